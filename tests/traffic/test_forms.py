"""One log, saved in the ways that publishers save them, always gives the same fit."""

import gzip
import io
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from enter_gym import fit
from enter_gym.traffic.reading.tables import table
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


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(name, content, mode):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as archive:
        (member := tarfile.TarInfo(name)).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def each_row(template):
    return "\n".join(template.format(time.isoformat(), kind) for time, kind in LOG.to_numpy())


LINES = each_row('{{"class": {1}, "time": "{0}", "box": [1, 2]}}')
ELEMENTS = each_row("<vehicle><time>{}</time><class>{}</class></vehicle>")

TEXTS = {
    "a legend": f"Key,Meaning\nT,time of passage\nC,class\n\n{CSV}",
    "a numbered legend": f"1,Cars\n2,Vans\n3,Lorries\n{CSV}",
    "JSON lines": LINES,
    "JSON lines, from Windows": LINES.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "a JSON list": LOG.to_json(orient="records", date_format="iso", indent=2),
    "XML elements": f"<log>{ELEMENTS}</log>",
    "XML attributes": f"""<?xml version="1.0"?><a:log xmlns:a="a"><site n="4">
        {each_row('<a:record time="{}" class="{}"/>')}</site></a:log>""",
    "XML steps": "<run>" + each_row('<step time="{}"><car class="{}"/></step>') + "</run>",
    "a zip with a note": zipped(**{"data/log.csv": CSV, "README.txt": "Counts of 2024"}),
    "a zip of gzip": zipped(**{"log.gz": gzip.compress(LINES.encode())}),
    "tar.xz": tarred("../log.csv", CSV.encode(), "w:xz"),
    "a tar of Parquet": tarred("log", LOG.to_parquet(), "w"),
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
    *("%A, %d %B %Y %H:%M:%S", "%a %b %d %H:%M:%S UTC %Y", "%d/%b/%Y:%H:%M:%S +0100"),
    *("%Y-%j %H:%M:%S", "%Y%j %H:%M:%S", "%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ"),
    *("%H:%M:%S", "%I:%M:%S %p", "%a %H:%M:%S"),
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
    "day of the year": with_time(Year=TIME.year, DOY=TIME.day_of_year, **CLOCK),
    "compact": with_time(YYMMDD=TIME.strftime("%y%m%d"), HHMMSS=TIME.strftime("%H%M%S")),
    "elapsed ms": with_time(**{"Time [ms]": (UNIX - UNIX[0]) * 1000 + 250}),
    "elapsed us": with_time(timestampUs=(UNIX - UNIX[0]) * 10**6),
    "elapsed s": with_time(sim_time=UNIX - UNIX[0] + 0.5),
    "float classes": LOG.astype({"class": float}),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(name):
    assert found(fit_bytes(TEXTS[name])) == RIGHT
    assert [path.name for path in Path().iterdir()] == ["log"]


@pytest.mark.parametrize("unit, ticks", [("cs", 100), ("ms", 1000), ("ns", 10**9)])
def test_a_number_whose_unit_is_in_doubt(unit, ticks):
    log = with_time(t=(UNIX - UNIX[0]) * ticks + np.arange(300) % 97)
    with pytest.warns(UserWarning, match="--time-unit"), suppress(ValueError):
        fit(log, max_gap=1e6)
    assert found(fit(log, time_unit=unit)) == RIGHT


@pytest.mark.parametrize("pattern", ["%Hh%Mm%Ss on %d.%m.%Y", "%S-%M-%H", "%Y|%j|%H|%M|%S"])
def test_any_other_time_is_read_by_its_format(pattern):
    text = with_time(when=TIME.strftime(pattern)).to_csv(index=False)
    with pytest.raises(ValueError, match="--time"):
        fit_bytes(text)
    assert found(fit_bytes(text, time="when", time_format=pattern)) == RIGHT
    with pytest.raises(ValueError, match="do not fit --time-format"):
        fit_bytes(text, time="when", time_format="%Y %H:%M")


def test_a_format_joins_its_columns_by_spaces():
    log = with_time(a=TIME.second, b=TIME.hour * 100 + TIME.minute, c=TIME.strftime("%b%d"))
    assert found(fit(log, time="c,b,a", time_format="%b%d %H%M %S")) == RIGHT


@pytest.mark.parametrize("pattern", ["%H:%M:%S", "%I:%M:%S %p", "%a %H:%M:%S"])
def test_a_clock_goes_on_past_midnight(pattern):
    log = clean_log("2024-03-17 23:50")
    assert found(fit(log.assign(time=log["time"].dt.strftime(pattern)))) == counted(log)


def workbook(change):
    LOG.to_excel(buffer := io.BytesIO(), index=False)
    with zipfile.ZipFile(buffer) as book:
        return zipped(**{name: change(name, book.read(name)) for name in book.namelist()})


def strict(_, content):
    old = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return content.replace(old, b"http://purl.oclc.org/ooxml/spreadsheetml/main")


REFUSED = {
    "cut short": workbook(lambda name, text: text[:5000] if "sheet1" in name else text),
    "damaged or cut": workbook(lambda name, text: text[:99] if "xl/workbook" in name else text),
    "Strict Open XML": workbook(strict),
    "entity 'a'": f'<!DOCTYPE log [<!ENTITY a "1">]><log>{ELEMENTS}</log>',
    "entity 'b'": f'<!DOCTYPE log [<!ENTITY b SYSTEM "other">]><log>&b;{ELEMENTS}</log>',
    "XML is damaged": f"<log>{ELEMENTS}",
    "2 files that could be tables": zipped(**{"a.csv": CSV, "b.csv": CSV}),
    "0 files": zipped(**{"README.md": CSV}),
    "is damaged": zipped(**{"a.csv": CSV})[:-40],
    "row 301": f"{LINES}\n{{cut\n{LINES}",
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_the_true_cause(words):
    with pytest.raises(ValueError, match=words):
        fit_bytes(REFUSED[words])


@pytest.mark.parametrize("name", ["gzip", "a zip with a note", "tar.xz", "XML elements"])
def test_the_size_limit_is_on_what_is_unpacked(name, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        fit_bytes(TEXTS[name])


@pytest.mark.parametrize("pattern", PATTERNS)
def test_ways_to_write_the_time(pattern):
    text = with_time(time=TIME.strftime(pattern)).to_csv(index=False)
    assert found(fit_bytes(text)) == RIGHT


@pytest.mark.parametrize("name", TABLES)
def test_tables_in_memory_and_in_every_format(name):
    frame = TABLES[name]
    frame.to_csv("log.csv", index=False)
    frame.to_parquet("log.parquet")
    for log in (frame, "log.csv", Path("log.parquet")):
        assert found(fit(log)) == RIGHT
    if name != "zoned":  # a workbook has no zones
        frame.to_excel("log.xlsx", index=False, startrow=2)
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
