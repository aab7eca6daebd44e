"""What cannot be read for certain is refused or announced, with the option that settles it."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from enter_gym import fit
from enter_gym.traffic.log import log_path
from enter_gym.traffic.reading.tables import table
from support.logs import clean_log, counted, fleet_of, found

LOG = clean_log()


def written(log, pattern):
    return log.assign(time=log["time"].dt.strftime(pattern))


def test_dates_that_read_both_ways():
    log = pd.concat([clean_log("2024-03-04 10:00"), clean_log("2024-05-06 10:00")])
    with pytest.raises(ValueError, match=r"'04/03/2024'.*day-first or month-first.*--date-order"):
        fit(written(log, "%d/%m/%Y %H:%M:%S"))
    assert found(fit(written(log, "%d/%m/%Y %H:%M:%S"), date_order="day-first")) == found(fit(log))


@pytest.mark.parametrize("pattern, order", [("%d/%m/%Y", "day-first"), ("%m/%d/%Y", "month-first")])
def test_consecutive_days_settle_the_order_aloud(pattern, order):
    log = clean_log("2024-11-06 23:50")
    with pytest.warns(UserWarning, match=f"took {order}"):
        assert found(fit(written(log, pattern + " %H:%M:%S"))) == counted(log)


def test_a_slot_finer_than_the_clock():
    with pytest.raises(ValueError, match=r"finer than the log's clock.*60 s.*--slot"):
        fit(written(LOG, "%Y-%m-%d %H:%M"))
    with pytest.raises(ValueError, match="finer"):
        fit(LOG, slot=0.5)
    assert fit(written(LOG, "%Y-%m-%d %H:%M"), slot=60).slots == 25


def test_a_class_that_never_appears():
    with pytest.raises(ValueError, match=r"class '9'.*1, 2, 3.*--allow-missing-classes"):
        fit(LOG, fleet_of([1], [9]))
    with pytest.warns(UserWarning, match="never appears"):
        assert fit(LOG, fleet_of([1], [9]), allow_missing_classes=True).arrival["type 2"] == 0


@pytest.mark.parametrize(
    "row",
    ["2024-03-13 25:00:00,1", "0001-01-01 00:00:00,1", "error,1", "2024-03-13 12:00:00,1,9", ",2"],
)
def test_an_unreadable_row_inside_the_table(row):
    lines = LOG.to_csv(index=False).splitlines()
    Path("log.csv").write_text("\n".join([*lines[:50], row, *lines[50:]]))
    with pytest.raises(ValueError, match=r"row 51.*--skip-bad-rows"):
        fit("log.csv")
    with pytest.warns(UserWarning, match="left out"):
        result = fit("log.csv", skip_bad_rows=True)
    assert (found(result), result.rows_skipped) == (counted(LOG), 1)


@pytest.mark.parametrize("columns", [{"volume": 7}, {"cars": 7, "lorries": 2}])
@pytest.mark.parametrize("slot", [1, 900])
def test_counts_per_quarter_hour_are_no_log(columns, slot):
    times = pd.date_range("2024-03-13", periods=96, freq="15min")
    with pytest.raises(ValueError, match="counts per interval is not a vehicle log"):
        fit(pd.DataFrame({"time": times, **columns}), class_="none", slot=slot)


@pytest.mark.parametrize("night", ["2024-03-30 23:00", "2024-10-26 23:00"])
def test_a_change_of_the_clocks_neither_invents_nor_loses_traffic(night):
    true = clean_log(night, seconds=4 * 3600, vehicles=2000)
    zoned = true["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Helsinki")
    local = true.assign(time=zoned.dt.tz_localize(None))
    assert found(fit(local, timezone="Europe/Helsinki")) == counted(true)
    assert found(fit(true.assign(time=zoned.astype(str)))) == counted(true)
    with pytest.warns(UserWarning, match=r"clocks changed.*--timezone"):
        fit(local)


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "no rows"),
        (b"time,class\n", "no rows"),
        (b"colour,class\nred,1\nblue,2\n", "--time"),
        (b"time,class\n2024-03-13,1\n2024-03-14,1\n", "only dates"),
        (gzip.compress(LOG.to_csv().encode())[:900], "damaged"),
        (b"PAR1 cut off", "damaged"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
    ],
    ids=range(7),
)
def test_files_that_are_no_log(content, message):
    Path("log").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        fit("log")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"time": "when"}, "no column 'when'.*1: time"),
        ({"where": {"class": 7}}, "no row is left"),
        ({"timezone": "Mars/Olympus"}, "unknown timezone"),
        ({"clas": "class"}, "did you mean 'class_'"),
        ({"slot": 0}, "slot"),
        ({"regimes": 200}, "too few distinct levels"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        fit(LOG, **options)


def test_the_row_limit(monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 100)
    clean_log(vehicles=900).to_csv("log.csv")
    LOG.to_parquet("log.parquet")
    for log in (LOG, "log.csv", "log.parquet"):
        with pytest.raises(ValueError, match="limit of 100 rows"):
            fit(log)


@pytest.mark.parametrize(
    "header, step, separator", [("time_ms", 1501, ","), ("time_ms", 977, "."), ("time_s", 7, ",")]
)
def test_separators_of_thousands_are_not_silently_decimals(header, step, separator):
    times = [f"{1000 + step * k + k % 3:,}".replace(",", separator) for k in range(40)]
    Path("log.csv").write_text("\n".join([f"{header};class", *(f"{time};car" for time in times)]))
    with pytest.warns(UserWarning, match="separates thousands"):
        fit("log.csv", time=header)


def test_a_damaged_last_record_is_no_footer():
    lines = [f'{{"time": "2025-05-14 08:00:{k * k % 59:02}", "class": "car"}}' for k in range(20)]
    Path("log.jsonl").write_text("\n".join(lines).removesuffix("}") + ",}")
    with pytest.raises(ValueError, match="row 20"):
        fit("log.jsonl")


def test_sites_that_differ_only_in_spelling_are_pointed_out():
    log = pd.read_csv(log_path("simulated-sites"), skiprows=1)
    log.loc[log.index[::2], "junction"] = log["junction"].str.upper()
    with pytest.warns(UserWarning, match="differ only in spelling"):
        assert len(fit(log, site="junction").network.sites) == 8


def test_json_lines_under_a_remark():
    Path("log.jsonl").write_text(
        "# exported\n" + LOG.astype(str).to_json(orient="records", lines=True)
    )
    with pytest.raises(ValueError, match=r"row 1: '# exported'.*--skip-bad-rows"):
        fit("log.jsonl")
    with pytest.warns(UserWarning, match="left out"):
        assert fit("log.jsonl", skip_bad_rows=True).vehicles == len(LOG)


def test_a_fleet_whose_sensing_has_regimes_of_its_own():
    with pytest.raises(ValueError, match="sensing differs between its regimes"):
        fit("simulated", "glare", regimes=2)
