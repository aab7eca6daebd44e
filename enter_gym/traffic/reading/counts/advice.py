"""What to tell a user whose table of counts was refused as a vehicle log.

A command is suggested only where the values leave one reading, and a trial of it raises no doubt. A
column's name can stop a command, or confirm one, but never chooses among columns that the values
leave open. Otherwise the columns are described, and the choice is the user's.
"""

import os
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields

from enter_gym.model import checks
from enter_gym.traffic.log import HOUR, CountTable, LogSources
from enter_gym.traffic.options import Columns, Counting, Reading, flag, option
from enter_gym.traffic.reading.columns import evidence
from enter_gym.traffic.reading.counts.checks import names_a_rate
from enter_gym.traffic.reading.counts.read import count_columns
from enter_gym.traffic.reading.counts.survey import MOST_ROWS, Survey, differences, examples, survey
from enter_gym.traffic.reading.sanity_checks import day_columns, names_a_count
from enter_gym.traffic.reading.tables.table import Table

Trial = Callable[[Counting, Columns | None], CountTable]

_A_MEASURE = re.compile(
    r"(?i)speed|km.?h|mph|occup|temp|humid|rain|wind|percent|%|mean|av(era)?ge?"
)
_A_PLACE = re.compile(
    r"(?i)site|station|road|street|junction|gate|loc|lane|dir|sensor|det|counter|point|link|id$"
)
_INTERVALS_A_DAY = (24, 48, 96, 144, 288)
_MOST_SHOWN = 30  # columns


def advice(
    table: Table, given: LogSources, reading: Reading, site: Columns | None, trial: Trial
) -> str:
    """The end of the message. Its last line is a command, if there is one to suggest."""
    day = _day_columns(table) if reading.time is None else []
    try:
        found = survey(table, reading, site, day)
    except ValueError:
        return (
            f"Name its columns of counts with {option('count')} or {option('day_counts')}, and "
            f"those of the time with {option('time')}; {table.listing()}"
        )
    with suppress(ValueError):
        counting = _by_day(table, day) if day else _only_count(table, found)
        site = _only_site(table, found) if site is None else site
        read = trial(counting, site)
        # A rate needs the evidence of both its name and its values.
        if counting.per_hour and not _is_a_rate(read):
            raise ValueError("it is named as a rate, and its values do not show that")
        return f"To read it as counts:\n    {_command(given, reading, counting, site)}"
    return _description(table, found, day)


def about_repeats(table: Table, reading: Reading, counting: Counting, site: Columns | None) -> str:
    """The end of the message that refuses repeated times: what those rows differ in."""
    with suppress(ValueError):
        if found := differences(table, reading, site, count_columns(table, counting)):
            return f". The rows that repeat differ in {', '.join(map(table.title, found[:4]))}"
    return ""


def _day_columns(table: Table) -> list[int]:
    """The one set of neighbouring columns, named alike, that are as many as a day's intervals."""
    alike = defaultdict(list)
    for k in day_columns(table):
        alike[re.sub(r"\d+", "0", table.names[k])].append(k)
    days = [run for run in alike.values() if len(run) >= _INTERVALS_A_DAY[0]]
    is_one = len(days) == 1 and len(days[0]) == days[0][-1] - days[0][0] + 1
    return days[0] if is_one and len(days[0]) in _INTERVALS_A_DAY else []


def _by_day(table: Table, day: list[int]) -> Counting:
    if _A_MEASURE.search(table.names[day[0]]):
        raise ValueError("the columns are named as something else")
    return Counting(day_counts=f"{_name(table, day[0])}:{_name(table, day[-1])}")


def _only_count(table: Table, found: Survey) -> Counting:
    """The one column that could count vehicles."""
    possible = [each for each in found.numbers if not each.pattern]
    # Fractions are no counts, but they may be estimates of some, so a name must confirm the rest.
    whole = [each for each in possible if each.is_whole]
    named = [each for each in found.numbers if names_a_count(table.names[each.column])]
    if len(whole) != 1 or named not in ([], whole) or (possible[1:] and not named):
        raise ValueError("no column is the only one that could count")
    name = table.names[whole[0].column]
    if _A_MEASURE.search(name):
        raise ValueError("the column is named as something else")
    return Counting(_name(table, whole[0].column), per_hour=names_a_rate(name))


def _is_a_rate(read: CountTable) -> bool:
    length = int(read.lengths[0])
    rates = (read.counts * (HOUR / length)).round(6)
    return length == HOUR or bool(evidence.hourly_multiple(rates, length))


def _only_site(table: Table, found: Survey) -> str:
    """Rows of one time may be sites, classes or different measures. Only a name can tell."""
    places = [k for k in found.varying if _A_PLACE.search(table.names[k])]
    if found.keys is None or (table.has_header and not set(found.keys) <= set(places)):
        raise ValueError("the rows of one time are not plainly sites")
    numbers = [each.column for each in found.numbers if not each.pattern]
    if not found.keys and set(places) - set(numbers):
        raise ValueError("it may be of several sites that were counted at different times")
    return ",".join(_name(table, k) for k in found.keys) or "none"


def _name(table: Table, column: int) -> str:
    """The column as an option takes it."""
    name = table.names[column]
    with suppress(ValueError):
        is_plain = re.fullmatch(r"[^-,][^,]*", name) and name.isprintable()
        if is_plain and table.position(name) == column:
            return name
    return str(column + 1)


def _command(given: LogSources, reading: Reading, counting: Counting, site: Columns) -> str:
    paths = given if isinstance(given, list | tuple) else [given]
    words = [os.fspath(each) if isinstance(each, str | os.PathLike) else "FILE" for each in paths]
    for options in (reading, counting):
        for each in fields(options):
            value = getattr(options, each.name)
            if each.name == "where":
                words += [word for pair in _pairs(value) for word in (flag("where"), pair)]
            elif value != each.default:
                words += [flag(each.name)] if value is True else [flag(each.name), _joined(value)]
    return f"enter-gym fit {shlex.join([*words, flag('site'), _joined(site)])}"


def _pairs(where: object) -> list[str]:
    if isinstance(where, Mapping):
        listed = {k: v if checks.is_list(v) else [v] for k, v in where.items()}
        return [f"{column}={value}" for column, values in listed.items() for value in values]
    return [where] if isinstance(where, str) else list(checks.items("where", where or ()))


def _joined(given: object) -> str:
    return ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)


def _description(table: Table, found: Survey, day: list[int]) -> str:
    scope = f" in its first {MOST_ROWS:,} rows" * (found.rows >= MOST_ROWS)
    lines = [f"It can be read in more than one way. These are its columns of numbers{scope}:"]
    lines += [f"  {table.title(each.column)}: {each}" for each in found.numbers[:_MOST_SHOWN]]
    if found.numbers[_MOST_SHOWN:]:
        lines.append(f"  and {len(found.numbers) - _MOST_SHOWN:,} more")
    if day:
        lines.append(f"  {table.title(day[0])} to {table.title(day[-1])}: {len(day)} named alike")
    if day or day_columns(table):
        lines.append(
            f"If a row is a day, name its intervals with {option('day_counts')} as FIRST:LAST."
        )
    lines.append(
        f"Name those that count vehicles with {option('count')}: a total or its parts, and not "
        f"both. Several are classes of one site, unless {option('site')} is columns."
    )
    if any(names_a_rate(table.names[each.column]) for each in found.numbers):
        lines.append(
            f"For vehicles an hour in intervals of another length, add {option('per_hour')}."
        )
    if found.keys:
        keys = " and ".join(f"{table.title(k)} ({examples(v)})" for k, v in found.keys.items())
        lines.append(
            f"The rows of one time differ in {keys}. If their counts differ too, name sites with "
            f"{option('site')} and classes with {option('class_')}, or keep some rows with "
            f"{option('where')}."
        )
    return "\n    ".join(lines)
