"""The command that reads a table of counts, for the message that refuses it as a vehicle log."""

import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields

import numpy as np

from enter_gym.traffic.log import Columns, LogSources, Reading, Remarks, option
from enter_gym.traffic.reading.columns import roles
from enter_gym.traffic.reading.counts.cells import is_a_total
from enter_gym.traffic.reading.sanity_checks import day_columns, is_count, names_a_count
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Table

_NO_COUNT = re.compile(
    r"(?i)speed|^v_|vitesse|km_?/?h|mph|qualit|occup|status|flag|^id|_id$|lane|dir|year|month|day"
    r"|week|hour|zip|code|lat|lon"
)
_PLAIN_COUNT = re.compile(r"(traffic|vehicle|total)?(counts?|volume|flow|total|vehicles)|n")
_PLACE = re.compile(r"(?i)site|station|loc|lane|direction|id$")
_INTERVALS_A_DAY = (288, 144, 96, 48, 24)
_LOOKED_AT = 50_000  # rows


def advice(table: Table, given: LogSources, reading: Reading, site: Columns | None) -> str:
    """The end of the message. Its last line is a command, if the columns can be guessed."""
    flags = _by_day(table) if reading.time is None else {}
    with suppress(ValueError):
        when = roles.time_columns(table, reading, _Unheard(), of_counts=True)
        places = [] if site in (None, "file", "none") else table.positions(site or ())
        flags = flags or _by_interval(table, [*when, *places])
        if flags and site is None:
            site = _site_of(table, when, flags)
    if not flags:
        return f". Name its columns of counts with {option('count')} or {option('day_counts')}"
    flags |= {} if site is None else {"--site": _joined(site)}
    paths = given if isinstance(given, list | tuple) else [given]
    words = [os.fspath(each) if isinstance(each, str | os.PathLike) else "FILE" for each in paths]
    words += [*_flags_of(reading), *(word for pair in flags.items() for word in pair)]
    return (
        f". To read it as counts, if these are its columns:\n    enter-gym fit {shlex.join(words)}"
    )


class _Unheard(Remarks):
    def warn(self, text: str) -> None:
        """A guess for advice draws no warning."""


def _name(table: Table, column: int) -> str:
    name = table.names[column]
    is_clear = name and "," not in name and table.names.count(name) == 1
    return name if is_clear else str(column + 1)


def _joined(given: object) -> str:
    return ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)


def _flags_of(reading: Reading) -> list[str]:
    words = []
    for each in fields(Reading):
        flag, value = option(each.name).split()[0], getattr(reading, each.name)
        if value == each.default or (each.name == "where" and not value):
            continue
        if each.name == "where":
            pairs = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value
            words += [
                w for pair in ([pairs] if isinstance(pairs, str) else pairs) for w in (flag, pair)
            ]
        else:
            words += [flag] if value is True else [flag, _joined(value)]
    return words


def _by_day(table: Table) -> dict[str, str]:
    run = [
        k for k in day_columns(table) if re.search(r"\d", table.names[k]) or not table.has_header
    ]
    count = next((count for count in _INTERVALS_A_DAY if count <= len(run)), 0)
    return {"--day-counts": f"{_name(table, run[-count])}:{_name(table, run[-1])}"} if count else {}


def _by_interval(table: Table, taken: Sequence[int]) -> dict[str, str]:
    found = [
        k
        for k, cells in enumerate(table.sample)
        if k not in taken and len(set(cells)) >= min(2, len(cells)) and all(map(is_count, cells))
    ]
    found = [
        k for k in found if names_a_count(table.names[k]) or not _NO_COUNT.search(table.names[k])
    ]
    if not table.has_header and len(found) > 3:
        return {}
    parts = [k for k in found if not _is_the_total(table, k, found)]
    named = [k for k in found if _PLAIN_COUNT.fullmatch(cell_types.name_key(table.names[k]))]
    chosen = named[:1] if named and parts == found else parts
    return {"--count": ",".join(_name(table, k) for k in chosen)} if chosen else {}


def _is_the_total(table: Table, column: int, among: Sequence[int]) -> bool:
    if len(among) < 3 or len({len(table.sample[k]) for k in among}) > 1:
        return False
    values = np.array([[int(re.sub(r"\D", "", c) or 0) for c in table.sample[k]] for k in among])
    return is_a_total(values.T, among.index(column))


def _site_of(table: Table, when: Sequence[int], flags: dict[str, str]) -> str:
    """The one or two columns that tell the rows of one time apart, or "none"."""
    counted = table.positions(flags["--count"]) if "--count" in flags else day_columns(table)[-24:]
    named = [k for k, name in enumerate(table.names) if _PLACE.search(name)]
    worded = [
        k
        for k, cells in enumerate(table.sample)
        if cell_types.usual_shape(cells) == cell_types.TEXT
    ]
    others = [k for k in dict.fromkeys([*named, *worded]) if k not in (*when, *counted)][:12]
    cells = {k: c.to_pylist() for k, c in table.rows([*when, *others], _LOOKED_AT).columns.items()}

    def distinct(*more: int) -> int:
        return len(set(zip(*(cells[k] for k in (*when, *more)), strict=True)))

    chosen: list[int] = []
    for gain in (1.3, 1.001):  # a first column must add sites, and a second may split a few of them
        best = max(others, key=lambda k: distinct(*chosen, k), default=None)
        if best is None or distinct(*chosen, best) <= gain * distinct(*chosen):
            break
        chosen.append(best)
    return ",".join(_name(table, k) for k in chosen) or "none"
