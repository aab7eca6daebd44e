"""Chooses the columns of the time, the class, the vehicle and the filters."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from enter_gym.model import checks
from enter_gym.traffic.log import Remarks, value_key
from enter_gym.traffic.options import Column, Reading, option
from enter_gym.traffic.reading.sanity_checks import NOT_A_LOG, CountsError
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Table
from enter_gym.traffic.reading.times import strptime
from enter_gym.traffic.reading.times.numeric import unit_in

_START = re.compile(r"(?i)start|begin|from|^von\b|d.but|inicio|^fra\b")
_MOST_CLASSES = 40  # in the sample; more, and the column is likelier to hold identities


def time_columns(
    table: Table, reading: Reading, remarks: Remarks, of_counts: bool = False
) -> list[int]:
    """The positions of the columns that hold the time: as given, or else as found.

    A time `of_counts` may be a date and an hour, or a date alone.
    """
    if reading.time is None:
        found = _fitting(table, reading.time_format) or _obvious_time(table, remarks, of_counts)
    else:
        found = table.positions(reading.time)
    if not found:
        raise ValueError(f"{option('time')} names no column")
    if empty := [k for k in found if not any(table.sample[k])]:
        raise ValueError(
            f"{table.title(empty[0])} is empty, so it holds no time; {table.listing()}"
        )
    kinds = [cell_types.usual_shape(table.sample[k]) for k in found]
    if len(found) == 2 and kinds[0] == cell_types.CLOCK and not reading.time_format:
        is_seconds = kinds[1] == cell_types.NUMBER and max(map(len, table.sample[found[1]])) < 5
        found = found if is_seconds else found[::-1]
    remarks.note(f"time from {', '.join(map(table.title, found))}")
    return found


def _fitting(table: Table, pattern: str | None) -> list[int]:
    """The one column, or the one run of columns, that a format reads."""
    for count in range(1, len((pattern or "").split()) + 1):
        runs = [list(range(k, k + count)) for k in range(min(len(table.names), 64) - count + 1)]
        texts = (map(" ".join, zip(*(table.sample[k][:9] for k in r), strict=False)) for r in runs)
        fits = [bool(np.isfinite(strptime.parse([*each], pattern or "")).any()) for each in texts]
        if sum(fits) == 1:
            return runs[fits.index(True)]
    return []


def named_class(table: Table, taken: Collection[int]) -> int | None:
    """A column that is plainly called the class."""
    others = [k for k in range(len(table.names)) if k not in taken]
    return next(iter(_named(table, "class", others)), None)


def _obvious_time(table: Table, remarks: Remarks, of_counts: bool) -> list[int]:
    kinds = [_time_shape(cells) for cells in table.sample]
    stamps, dates, clocks, numbers = (
        [k for k, kind in enumerate(kinds) if kind == wanted]
        for wanted in (cell_types.STAMP, cell_types.DATE, cell_types.CLOCK, cell_types.NUMBER)
    )
    if of_counts and (starts := [k for k in (*stamps, *clocks) if _START.search(table.names[k])]):
        return [*dates[:1] * (starts[0] in clocks), starts[0]]
    if len(stamps) > 1 and (stamps := _named(table, "time", stamps)[:1] or stamps)[1:]:
        raise ValueError(
            f"{' and '.join(map(table.title, stamps[:5]))} each hold a time; choose one with "
            f"{option('time')}"
        )
    if stamps:
        if kinds.count(cell_types.STAMP) > 1:
            remarks.warn(f"several columns hold a time; {option('time')} chooses another")
        return stamps
    year, month, day, ordinal, compact, hour, minute, second = (
        _named(table, role, numbers)[:1]
        for role in ("year", "month", "date", "day of year", "clock", "hour", "minute", "second")
    )
    date = dates or (year + month + day if year and month and day else day)
    if year and not (dates or month) and (ordinal or day):
        date = year + (ordinal or day)
    clock = _named(table, "time", clocks)[:1] or clocks
    if len(clock) == 1 and len(dates) < 2:
        return date + clock
    # A time written 06.00.01 looks like a date.
    if len(dates) == 2 and _named(table, "time", dates) == dates[1:]:
        return dates
    if len(dates) < 2 and (compact or (hour and minute)):
        return date + (compact or hour + minute) + second
    if len(dates) == 1 and not table.has_header:
        following = list(range(dates[0] + 1, dates[0] + 4))
        if set(following) <= set(numbers) and _is_clock([table.sample[k] for k in following]):
            return dates + following
    if found := _numeric_time(table, numbers, date):
        return found
    hour = hour or _named(table, "hour of a count", numbers)[:1]
    if of_counts and date and not clocks and len(dates) < 2:
        return date + hour
    if date and hour and not clocks:
        raise CountsError(f"its rows go by {table.title(hour[0])} and no finer, and {NOT_A_LOG}")
    undated = f". If it has only dates: {NOT_A_LOG}" if dates and not clocks else ""
    raise (CountsError if undated and not of_counts else ValueError)(
        f"cannot tell which columns hold the time; name them with {option('time')}, as a date and "
        f"a clock in one or more columns or as elapsed time, and describe any other form with "
        f"{option('time_format')}; {table.listing()}{undated}"
    )


def _numeric_time(table: Table, numbers: list[int], date: list[int]) -> list[int]:
    """Unix time; or a number that is plainly named as the time, with any date."""
    unix = [k for k in numbers if _is_instant(table.sample[k])]
    named = [k for k in unix if re.search("time|epoch|unix|date|^ts?$", table.names[k].lower())]
    if len(choice := named if table.has_header else unix) == 1 and set(date) <= set(choice):
        return choice
    plain = re.compile(r"(elapsed|sim(ulation)?)?(time(stamp)?|t|elapsed)")
    for k in numbers:
        words = cell_types.name_words(table.names[k])
        if plain.fullmatch("".join(words[: -1 if unit_in(table.names[k]) else None])):
            return [*date, k]
    return []


def _time_shape(cells: list[str]) -> str:
    """A column of midnights is a column of dates, as workbooks and pandas store them."""
    kind = cell_types.usual_shape(cells)
    midnights = all(re.search(r"[ T]00:00:00(\.0*)?$", cell) for cell in cells if cell)
    return cell_types.DATE if kind == cell_types.STAMP and midnights else kind


def _is_instant(cells: list[str]) -> bool:
    """Unix time, or a spreadsheet's days with a fraction."""
    return all(re.fullmatch(r"\d{9,19}([.,]\d*)?|[34]\d{4}[.,]\d{4,}", c) for c in cells[1:20] if c)


def _is_clock(parts: list[list[str]]) -> bool:
    limits = zip(parts, (24, 60, 60), strict=True)
    return all(c.isdecimal() and int(c) < limit for cells, limit in limits for c in cells)


def _named(table: Table, role: str, among: list[int]) -> list[int]:
    """The columns whose name says `role`, the plainest name first."""
    keys = {k: cell_types.name_key(table.names[k]) for k in among}
    return [k for name in cell_types.NAMES[role] for k in among if keys[k] == name]


def named_column(table: Table, given: Column | None) -> int | None:
    """The column that an option names; None if it is not given, or is "none"."""
    return None if given is None or is_none(table, given) else table.position(given)


def is_none(table: Table, given: Column | None) -> bool:
    """Whether the user said "none", and no column has that name."""
    return given == "none" and "none" not in table.names


def class_column(
    table: Table, reading: Reading, taken: Collection[int | None], remarks: Remarks
) -> int | None:
    """`taken` are the columns that have other roles."""
    if is_none(table, reading.class_):
        return None
    if reading.class_ is not None:
        found = [table.position(reading.class_)]
    else:
        others = [k for k, cells in enumerate(table.sample) if k not in taken and any(cells)]
        few = [k for k in others if _has_few_values(table.sample[k])]
        found = [
            k
            for k in _named(table, "class", others)
            if k in few or "class" in table.names[k].lower()
        ]
        found = found or [k for k in few if "class" in table.names[k].lower()]
        if not table.has_header and len(few) == 1:
            remarks.note(
                f"class from {table.title(few[0])}, which is a guess, since it has no header and "
                f"few values; {option('class_')} names another, or none"
            )
            return few[0]
        if not found and few:
            remarks.warn(f"no column is plainly the class; {option('class_')} names one")
    remarks.note(f"class from {table.title(found[0])}" if found else "no class column")
    return found[0] if found else None


def _has_few_values(cells: list[str]) -> bool:
    values = len(set(map(value_key, cells)))
    return values <= _MOST_CLASSES and (values < len(cells) or len(cells) < 10)


def filters(table: Table, reading: Reading) -> dict[int, set[str]]:
    """For each filtered column, the values that keep a row."""
    given: Any = reading.where or ()
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        texts = [given] if isinstance(given, str) else checks.items("where", given)
        pairs = [tuple(str(text).split("=", 1)) for text in texts]
    allowed: dict[int, set[str]] = {}
    for pair in pairs:
        if len(pair) != 2:
            raise ValueError(f"where takes COLUMN=VALUE, not {pair[0]!r}")
        values = pair[1] if checks.is_list(pair[1]) else [pair[1]]
        allowed.setdefault(table.position(pair[0]), set()).update(map(value_key, values))
    return allowed
