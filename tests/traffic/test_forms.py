"""One log, saved in the ways that publishers save them, always gives the same fit."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from enter_gym import fit
from support.logs import clean_log, counted, found

LOG = clean_log()
RIGHT = counted(LOG)
TIME = LOG["time"].dt
CSV = LOG.to_csv(index=False)


def with_time(**columns):
    return pd.DataFrame({**columns, "class": LOG["class"]})


def fit_bytes(content, **options):
    Path("log").write_bytes(content.encode() if isinstance(content, str) else content)
    return fit("log", **options)


TEXTS = {
    "commas": CSV,
    "tabs": CSV.replace(",", "\t"),
    "semicolons": CSV.replace(",", ";"),
    "aligned": LOG.to_string(index=False),
    "aligned, date and time": with_time(
        Date=TIME.date, Time=TIME.strftime("%I:%M:%S %p")
    ).to_string(index=False),
    "quoted": LOG.to_csv(index=False, quoting=1),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "titles and totals": f"Station 4, north\nPrinted: 2024-03-20\n\n{CSV}\nTotal,300\n",
    "blank rows": CSV.replace(",2\n", ",2\n\n,\n"),
    "no header": CSV.partition("\n")[2],
    "other names": CSV.replace("time,class", " Time Stamp , VEHICLE_Class "),
    "classes as floats": CSV.replace(",2\n", ",2.0\n", 40).replace(",3\n", ", 3\n", 40),
    "classes as NumPy saves them": CSV.replace(",2\n", ",2.000000e+00\n"),
    "padded with NUL": CSV.replace(",2\n", ",2\0\n", 9),
    "unsorted": LOG.sample(frac=1, random_state=0).to_csv(index=False),
    "an index": LOG.to_csv(),
    "gzip": gzip.compress(CSV.encode()),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
}

PATTERNS = [
    *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S+02:00", "%Y-%m-%d %H:%M:%S.250", "%Y%m%d%H%M%S"),
    *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H.%M.%S", "%m/%d/%y %H:%M:%S"),
    *("%d-%b-%Y %H:%M:%S", "%a %B %d, %Y %I:%M:%S%p"),
]
UNIX = (LOG["time"] - pd.Timestamp(0)) // pd.Timedelta("1s")
CLOCK = {"hour": TIME.hour, "minute": TIME.minute, "second": TIME.second}
TABLES = {
    "typed": LOG,
    "zoned": with_time(time=TIME.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "date and time": with_time(date=TIME.date, time=TIME.time),
    "four columns": with_time(date=TIME.date, **CLOCK),
    "six columns": with_time(year=TIME.year, month=TIME.month, day=TIME.day, **CLOCK),
    "unix": with_time(timestamp=UNIX),
    "unix with fractions": with_time(timestamp=UNIX + 0.75),
    "unix milliseconds": with_time(epoch_ms=UNIX * 1000),
    "float classes": LOG.astype({"class": float}),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(name):
    assert found(fit_bytes(TEXTS[name])) == RIGHT


@pytest.mark.parametrize("pattern", PATTERNS)
def test_ways_to_write_the_time(pattern):
    text = with_time(time=TIME.strftime(pattern)).to_csv(index=False)
    assert found(fit_bytes(text)) == RIGHT


@pytest.mark.parametrize("name", TABLES)
def test_tables_in_memory_and_in_every_format(name):
    table = TABLES[name]
    table.to_csv("log.csv", index=False)
    table.to_parquet("log.parquet")
    for log in (table, "log.csv", Path("log.parquet")):
        assert found(fit(log)) == RIGHT
    if name != "zoned":  # a workbook has no zones
        table.to_excel("log.xlsx", index=False, startrow=2)
        assert found(fit("log.xlsx")) == RIGHT


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_a_legacy_code_page_keeps_its_accents_and_is_announced(encoding):
    with pytest.warns(UserWarning, match="not UTF-8"):
        result = fit_bytes(CSV.replace(",1\n", ",véhicule léger\n").encode(encoding))
    assert result.arrival["véhicule léger"] == RIGHT[2]["1"]


def test_spellings_of_one_class_are_merged():
    spellings = ["Léger", "Léger", "LÉGER", "Le\u0301ger", "léger.", "\uff2céger"] * 50
    assert list(fit(LOG.assign(**{"class": spellings})).arrival) == ["Léger"]


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#DIV/0!"])
def test_a_missing_class_is_announced_and_is_no_type(mark):
    with pytest.warns(UserWarning, match="3 vehicles have no class"):
        assert list(fit_bytes(CSV.replace(",2\n", f",{mark}\n", 3)).arrival) == ["1", "2", "3"]


def test_it_says_what_it_chose_and_what_it_left_out():
    result = fit_bytes(TEXTS["titles and totals"])
    assert (result.rows_read, result.rows_skipped) == (300, 1)
    assert {"time from 'time'", "class from 'class'"} <= set(result.notes)


def test_columns_by_name_or_position():
    text = LOG.assign(lane=1).rename(columns={"time": "wann", "class": "was"}).to_csv(index=False)
    assert found(fit_bytes(text, time="WANN", class_=2)) == RIGHT
    assert list(fit_bytes(text, class_="none").arrival) == ["all"]


def test_rows_that_where_drops_still_show_that_the_counter_ran():
    log = LOG.assign(lane=["north"] * 100 + ["South"] * 200)
    result = fit(log, where={"lane": "south"})
    assert (result.vehicles, result.slots) == (200, RIGHT[1])
    assert found(fit(log, where=["lane=north", "lane=south"])) == RIGHT
