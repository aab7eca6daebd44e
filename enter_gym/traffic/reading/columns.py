"""Chooses the columns of the time, the class and the filters."""

import re
from collections.abc import Mapping
from typing import Any

from enter_gym.model import checks
from enter_gym.traffic.log import Reading, Remarks, option, value_key
from enter_gym.traffic.reading import shapes
from enter_gym.traffic.reading.table import Table

NOT_A_LOG = (
    "a table of counts per interval is not a vehicle log: it does not say in which slots the "
    "vehicles came. Export one row per vehicle, or write the arrivals into a scenario file"
)

_TIME_FORMS = (
    "one column; date and time; date, hour, minute and second; or year, month, day, hour, "
    "minute and second"
)
_MOST_CLASSES = 40  # in the sample; more, and the column is likelier to hold identities


def time_columns(table: Table, reading: Reading, remarks: Remarks) -> list[int]:
    given: Any = reading.time
    if given is None:
        found = _obvious_time(table, remarks)
    elif isinstance(given, str) and given not in table.names:
        found = [table.position(name) for name in given.split(",")]
    else:
        found = [table.position(name) for name in (given if checks.is_list(given) else [given])]
    if len(found) not in (1, 2, 3, 4, 6):
        raise ValueError(f"{option('time')} takes {_TIME_FORMS}, not {len(found)} columns")
    if len(found) == 2 and shapes.usual_shape(table.sample[found[0]]) == shapes.CLOCK:
        found.reverse()
    remarks.note(f"time from {', '.join(map(table.title, found))}")
    return found


def _obvious_time(table: Table, remarks: Remarks) -> list[int]:
    kinds = [_time_shape(cells) for cells in table.sample]
    stamps, dates, clocks = (
        [k for k, kind in enumerate(kinds) if kind == wanted]
        for wanted in (shapes.STAMP, shapes.DATE, shapes.CLOCK)
    )
    numbers = [k for k, kind in enumerate(kinds) if kind == shapes.NUMBER]
    year, month, day, *parts = (
        _named(table, role, numbers)[:1]
        for role in ("year", "month", "date", "hour", "minute", "second")
    )
    date = dates or (year + month + day if year and month and day else day)
    clock = [column for part in parts for column in part]
    if len(stamps) > 1:
        stamps = _named(table, "time", stamps)[:1] or stamps
        if len(stamps) == 1:
            remarks.warn(f"several columns hold a time; {option('time')} chooses another")
    if len(stamps) == 1:
        return stamps
    if not stamps and len(date) == 1:
        # A time written 06.00.01 looks like a date.
        clocks = _named(table, "time", clocks)[:1] or clocks
        if len(clocks) == 1:
            return date + clocks
    if not stamps and len(dates) == 2 and _named(table, "time", dates) == dates[1:]:
        return dates
    if not stamps and date and len(dates) < 2 and parts[0] and parts[1] and len(date + clock) != 5:
        return date + clock
    if not stamps and not dates:
        unix = [k for k in numbers if _is_instant(table.sample[k])]
        named = [k for k in unix if re.search("time|epoch|unix|date|^ts?$", table.names[k].lower())]
        if len(choice := named if table.has_header else unix) == 1:
            return choice
    if len(dates) == 1 and not table.has_header:
        following = list(range(dates[0] + 1, dates[0] + 4))
        if set(following) <= set(numbers) and _is_clock([table.sample[k] for k in following]):
            return dates + following
    hint = f". Also, {NOT_A_LOG}" if counts_columns(table) else ""
    raise ValueError(
        f"cannot tell which columns hold the date and time; give {option('time')} with "
        f"{_TIME_FORMS}; {table.listing()}{hint}"
    )


def _time_shape(cells: list[str]) -> str:
    """A column of midnights is a column of dates, as workbooks and pandas store them."""
    kind = shapes.usual_shape(cells)
    midnights = all(re.search(r"[ T]00:00:00(\.0*)?$", cell) for cell in cells if cell)
    return shapes.DATE if kind == shapes.STAMP and midnights else kind


def _is_instant(cells: list[str]) -> bool:
    """Unix time, or a spreadsheet's days with a fraction."""
    return all(re.fullmatch(r"\d{9,19}([.,]\d*)?|[34]\d{4}[.,]\d{4,}", c) for c in cells[1:20] if c)


def _is_clock(parts: list[list[str]]) -> bool:
    limits = zip(parts, (24, 60, 60), strict=True)
    return all(c.isdecimal() and int(c) < limit for cells, limit in limits for c in cells)


def _named(table: Table, role: str, among: list[int]) -> list[int]:
    """The columns whose name says `role`, the plainest name first."""
    keys = {k: shapes.name_key(table.names[k]) for k in among}
    return [k for name in shapes.NAMES[role] for k in among if keys[k] == name]


def counts_columns(table: Table) -> list[int]:
    numbers = [k for k, c in enumerate(table.sample) if shapes.usual_shape(c) == shapes.NUMBER]
    return _named(table, "count", numbers)


def class_column(table: Table, reading: Reading, times: list[int], remarks: Remarks) -> int | None:
    if reading.class_ == "none" and "none" not in table.names:
        return None
    if reading.class_ is not None:
        found = [table.position(reading.class_)]
    else:
        others = [k for k, cells in enumerate(table.sample) if k not in times and any(cells)]
        few = [k for k in others if _has_few_values(table.sample[k])]
        found = [
            k
            for k in _named(table, "class", others)
            if k in few or "class" in table.names[k].lower()
        ]
        found = found or [k for k in few if "class" in table.names[k].lower()]
        if not table.has_header and len(few) == 1:
            found = few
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
