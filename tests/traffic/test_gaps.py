"""An empty road, a gap and a dead counter; chosen days; and stamps that are a little off."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from enter_gym import allocate, fit, replay
from support.command import answer, run
from support.counts import CASES, hourly, quietly

FLEET = CASES / "fleet.toml"


def minutes_old(name, budget, **options):
    """The replayed mean age, and the warnings, which `fit` and `replay` share."""
    fitted = quietly(fit, CASES / name, FLEET, count="vehicles", **options)
    plan = allocate(fitted.network, budget)
    found = quietly(replay, CASES / name, fitted.network, plan, count="vehicles", **options)
    assert found.warnings == fitted.warnings
    return found.mean_age / 60, " ".join(found.warnings)


def test_zeros_that_were_left_out():
    written, quiet = minutes_old("zeros_written.csv", "5/day", site="none")
    age, said = minutes_old("zeros_left_out.csv", "5/day", site="none")
    assert (age, quiet) == (written, "")
    assert "22 hours at 1 site ('zeros_left_out')" in said
    assert "--absent (absent= in Python) as missing" in said
    assert minutes_old("zeros_left_out.csv", "5/day", site="none", absent="zero") == (age, "")
    missing, _ = minutes_old("zeros_left_out.csv", "5/day", site="none", absent="missing")
    assert missing < 0.8 * age


def test_a_dead_counter():
    blank, _ = minutes_old("dead_counter_blank.csv", "20/day", site="road")
    age, said = minutes_old("dead_counter.csv", "20/day", site="road")
    assert age == blank
    assert ("72 hours at 1 site ('west')" in said, "--zeros" in said) == (True, True)
    believed, quiet = minutes_old("dead_counter.csv", "20/day", site="road", zeros="real")
    assert (believed > 25 * age, quiet) == (True, "")


def test_an_outage_in_a_table_without_zeros_stays_missing():
    table = hourly(14, scale=0.1)
    outage = table.time.between("2031-06-04", "2031-06-05 23:00")
    result = quietly(fit, table[(table.n > 0) & ~outage], count="n")
    assert 11.7 * 24 <= result.seconds / 3600 <= 12 * 24
    assert "left out as not counted" in " ".join(result.notes)


def test_gaps_at_a_busy_road_are_missing_unless_told():
    table = hourly(3).drop(index=[12, 13, 40])
    result = fit(table, count="n")
    assert (result.seconds, "3 hours have no rows" in " ".join(result.notes)) == (69 * 3600, True)
    assert fit(table, count="n", absent="zero").seconds == 72 * 3600


def test_a_road_that_is_shut_each_weekend_has_no_dead_counter():
    table = hourly(21)
    table.loc[table.time.dt.day_of_week >= 5, "n"] = 0
    assert fit(table, count="n").seconds == 21 * 86_400


def test_the_hour_that_the_clocks_skip_is_not_absent():
    table = hourly(3, start="2031-03-29")
    table = table[table.time != "2031-03-30 02:00"]
    assert fit(table, count="n", absent="zero").seconds == 71 * 3600


def test_the_nights_of_a_quiet_street():
    with pytest.warns(UserWarning, match=r"may have been empty.*--max-gap .* as \d+$") as caught:
        fit(CASES / "quiet_street_log.csv", site="none", class_="none")
    hours = float(str(caught[0].message).split()[-1])
    result = fit(CASES / "quiet_street_log.csv", site="none", class_="none", max_gap=hours)
    assert list(result.slots.values()) == [568_044]


def test_an_outage_at_a_quiet_site_is_no_empty_road():
    rng, start = np.random.default_rng(0), pd.Timestamp("2031-06-02")
    main, side = (
        start + pd.to_timedelta(rng.integers(8 * 86_400, size=n), "s") for n in (9000, 900)
    )
    side = side[(side < "2031-06-05") | (side > "2031-06-07")]
    log = pd.DataFrame({"time": [*main, *side], "site": ["main"] * 9000 + ["side"] * len(side)})
    result = fit(log, site="site")
    assert result.slots["side"] == pytest.approx(6 * 86_400, rel=0.02)
    assert "hours at 1 site ('side') are in silences" in " ".join(result.notes)


@pytest.mark.parametrize("kind", ["counts", "log"])
@pytest.mark.parametrize(
    "options, kept",
    [
        ({"start": "2031-06-04", "end": datetime.date(2031, 6, 9)}, range(4, 10)),
        ({"days": "mon-fri", "start": "2031-06-05"}, [5, 6, 9, 10, 11, 12, 13]),
        ({"days": "Saturday-mon", "max_gap": 500}, [2, 7, 8, 9, 14, 15]),
    ],
)
def test_chosen_days_are_as_a_file_of_only_those(kind, options, kept):
    table, reading = hourly(14, scale=0.3), {"count": "n", "site": "none"}
    if kind == "log":
        seconds = np.random.default_rng(0).integers(3600, size=table.n.sum())
        times = np.repeat(table.time.to_numpy(), table.n) + pd.to_timedelta(seconds, "s")
        table, reading = pd.DataFrame({"time": times}), {"site": "none"}
    chosen, cut = (
        fit(table, **reading, **options),
        fit(table[table.time.dt.day.isin(kept)], **reading),
    )
    assert (chosen.network, chosen.slots, chosen.vehicles) == (cut.network, cut.slots, cut.vehicles)
    assert not any("outage" in note or "no rows" in note for note in chosen.notes)


def test_days_in_the_commands():
    hourly(14).to_csv("counts.csv", index=False)
    run(f"fit counts.csv --count n --site none --to 2031-06-08 --fleet {FLEET} --out roads.toml")
    line = "replay counts.csv roads.toml --count n --budget 5/day --from 2031-06-09 --days sat,sun"
    assert list(answer(line)["days"]) == ["2031-06-14", "2031-06-15"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"start": "06/04/2031"}, "--from .* takes a date such as"),
        ({"start": "2031-06-05", "end": "2031-06-04"}, "after --to"),
        ({"start": "2032-01-01"}, "no day is left.*from 2031-06-02 to 2031-06-04"),
        ({"days": "mon-fry"}, "'fry' is no day"),
        ({"absent": "zeros"}, "did you mean 'zero'"),
        ({"count": None, "per_hour": True}, "--per-hour .* is for counts"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fit(hourly(3), **{"count": "n"} | options)


def test_one_repeated_day_among_good_ones():
    options = {"day_counts": "h00:h23", "site": "road"}
    with pytest.raises(ValueError, match=r"2025-05-06 00:00:00 at 'c'.*--skip-bad-rows"):
        fit(CASES / "one_day_twice.csv", **options)
    with pytest.warns(UserWarning, match="repeat a time and disagree"):
        result = fit(CASES / "one_day_twice.csv", skip_bad_rows=True, **options)
    good = pd.read_csv(CASES / "one_day_twice.csv").drop_duplicates(["road", "date"], keep=False)
    assert result.network == fit(good, **options).network
    assert fit(CASES / "one_day_twice.csv", start="2025-05-07", **options).slots["c"] == 86_400


@pytest.mark.parametrize("interval", [900, None])
def test_stamps_at_the_end_with_one_a_minute_early(interval):
    path = CASES / "period_ending.csv"
    result = quietly(fit, path, count="volume", site="none", interval=interval)
    exact = pd.read_csv(path)[["volume"]]
    exact["time"] = pd.date_range("2025-05-05", periods=len(exact), freq="15min")
    assert (list(result.vehicles.values()), len(result.warnings)) == ([27_436], 2)
    assert (
        result.network.sites[0].hourly == fit(exact, count=1, site="none").network.sites[0].hourly
    )


def test_stamps_that_are_some_seconds_late():
    table = hourly(3)
    late = table.time + pd.to_timedelta(np.random.default_rng(0).integers(-9, 40, 72), "s")
    with pytest.warns(UserWarning, match="off the grid of 3600 s"):
        result = fit(table.assign(time=late), count="n", site="none")
    assert result.network == fit(table, count="n", site="none").network


def test_intervals_with_both_ends_say_their_own_length():
    table = hourly(3)
    ends = table.time + pd.Timedelta("20min")
    for form in ("[{},{})", "{}/{}", "{} - {}"):
        written = table.assign(time=list(map(form.format, table.time, ends)))
        assert fit(written, count="n").seconds == 72 * 1200


def test_times_that_a_spreadsheet_has_filled_down():
    table = hourly(110, start="2024-04-01")

    def network(rows, formats):
        book = openpyxl.Workbook()
        book.active.append(["date", "time", "n"][-len(rows[0]) :])
        for number, row in enumerate(rows, 2):
            book.active.append(row)
            for column, form in enumerate(formats, 1):
                book.active.cell(number, column).number_format = form
        book.save("all.xlsx")
        return fit("all.xlsx", count="n", site="none").network

    steps = np.append(0, np.full(len(table) - 1, 1 / 24))
    drifted = np.cumsum(np.append(45_383, steps[1:]))
    exact = fit(table, count="n", site="none").network
    assert network(list(zip(drifted, table.n, strict=True)), ["yyyy-mm-dd hh:mm"]) == exact
    clocks = zip(45_383 + np.arange(len(table)) // 24, steps.cumsum(), table.n, strict=True)
    assert network(list(clocks), ["yyyy-mm-dd", "hh:mm"]) == exact


def test_a_quiet_season_is_no_dead_counter():
    days = pd.date_range("2031-01-01", periods=120)
    counts = np.where(days.month < 3, np.arange(120) % 3 * 2, 900 + np.arange(120) * 7 % 31)
    assert fit(pd.DataFrame({"time": days, "n": counts}), count="n").seconds == 120 * 86_400


def test_one_dead_channel_draws_a_warning():
    table = hourly(14, lane=hourly(14, 1).n)
    table.loc[200:, "lane"] = 0
    with pytest.warns(UserWarning, match="'lane' has only zeros for 136 hours from 2031-06-10"):
        fit(table, count="n,lane")


def test_a_counter_that_is_dead_for_most_of_the_time():
    """The run's own zeros must not count as what is usual."""
    table = hourly(5).assign(n=lambda rows: (rows.index % 2) * (rows.index < 24))
    table.loc[:23, "n"] += np.arange(24) % 5 == 0
    with pytest.warns(UserWarning, match="96 hours have only zeros.*first at 2031-06-03"):
        fit(table, count="n")


def test_winter_nights_are_judged_by_their_own_month():
    table = hourly(181, start="2031-01-01", scale=0.5)
    winter = table.time.dt.month < 3
    table.loc[winter, "n"] //= 25
    table.loc[winter & (table.time.dt.hour < 7), "n"] = 0
    assert fit(table, count="n").seconds == 181 * 86_400
    table.loc[24 * 150 : 24 * 150 + 6, "n"] = 0  # a night in May
    with pytest.warns(UserWarning, match="^7 hours have only zeros.*first at 2031-05-31"):
        fit(table, count="n")


@pytest.mark.parametrize(
    "days, hours, dead", [(90, range(24), 671), (90, range(7), 196), (35, range(8, 12), 16)]
)
def test_the_zeros_of_one_month_do_not_excuse_one_another(days, hours, dead):
    table = hourly(days, start="2031-01-01")
    table.loc[(table.time.dt.month == 2) & table.time.dt.hour.isin(hours), "n"] = 0
    table.loc[table.time == "2031-02-15 12:00", "n"] = 1  # a stray count
    with pytest.warns(UserWarning, match=f"^{dead} hours have only zeros"):
        fit(table, count="n")


def test_a_gap_is_no_empty_road_where_every_interval_lacks_some_class():
    table = hourly(6, kind=np.tile(["car", "van"], 72)).drop(range(48, 96))
    found = quietly(fit, table, count="n", class_="kind")
    assert found.seconds == 96 * 3600
    table.loc[0, "n"] = 0  # now an absent class is missing, and no interval has a total
    assert "among low counts" not in " ".join(
        quietly(fit, table, count="n", class_="kind").warnings
    )
