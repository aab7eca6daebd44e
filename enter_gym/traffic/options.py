"""How a user wants traffic data to be read."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Ints
from enter_gym.model.week import Days, falls_on, named_days
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND

DATE_ORDERS = ("day-first", "month-first", "year-first")
TIME_UNITS = {
    "s": SECOND, "cs": 10_000, "ms": 1000, "us": 1, "ns": 0.001, "min": MINUTE, "h": HOUR, "d": DAY,
}  # fmt: skip

Column = str | int
Columns = Column | Sequence[Column]
Where = Mapping[Any, object] | Sequence[str]  # the keys are columns
Date = str | datetime.date

ABSENT, ZEROS = ("zero", "missing"), ("real",)


@dataclass(frozen=True)
class Reading:
    """How to read a log. Columns are named by header, or by position from 1.

    Attributes:
        time: The column or columns of the time: a list, or names joined by commas.
        class_: The column of the vehicle's class, or "none".
        where: Keep only vehicles with these values, as a mapping or as "COLUMN=VALUE" texts.
            Several values for one column are alternatives.
        date_order: "day-first", "month-first" or "year-first".
        timezone: The zone of times that have no offset, such as "Europe/Helsinki".
        encoding: The encoding of a text file.
        sheet: The sheet of a workbook.
        max_gap: Hours without any record, beyond which the counter is taken to have been off.
        skip_bad_rows: Leave out rows that cannot be read.
        allow_missing_classes: Accept a class of the fleet that never appears.
        vehicle: The column that identifies a vehicle, so that each passage counts once, at its
            first row; or "none" to count every row.
        time_unit: The unit of a numeric time: "s", "cs", "ms", "us", "ns", "min", "h" or "d".
        time_format: A `strptime` format for the columns of the time, joined by spaces.
        start: The first date to keep, such as "2024-05-20".
        end: The last date to keep.
        days: The days of the week to keep, such as "mon-fri".
    """

    time: Columns | None = None
    class_: Column | None = None
    where: Where | None = None
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    max_gap: float = 6.0
    skip_bad_rows: bool = False
    allow_missing_classes: bool = False
    vehicle: Column | None = None
    time_unit: str | None = None
    time_format: str | None = None
    start: Date | None = None
    end: Date | None = None
    days: Days | None = None

    def __post_init__(self) -> None:
        checks.number("max_gap", self.max_gap, 0, float("inf"))
        if self.date_order is not None:
            checks.one_of("date_order", self.date_order, DATE_ORDERS)
        if self.time_unit is not None:
            checks.one_of("time_unit", self.time_unit, TIME_UNITS)
        if self.time_format is not None:
            checks.text("time_format", self.time_format)
            if self.time_unit is not None:
                raise ValueError(f"give {option('time_unit')} or {option('time_format')}, not both")
        if self.days is not None:
            named_days(option("days"), self.days)
        if _day("start", self.start or datetime.date.min) > _day(
            "end", self.end or datetime.date.max
        ):
            raise ValueError(
                f"{option('start')} is {self.start}, after {option('end')}, {self.end}"
            )

    @property
    def chooses_days(self) -> bool:
        """Whether only some days are kept."""
        return (self.start, self.end, self.days) != (None, None, None)

    def keeps(self, times: Ints) -> Bools:
        """Whether each of these local times is on a day that is kept."""
        days = times // DAY
        kept = days >= _day("start", self.start or datetime.date.min)
        kept &= days <= _day("end", self.end or datetime.date.max)
        if self.days is not None:
            kept &= falls_on(days, self.days)
        return kept

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Reading":
        """From a caller's keywords. An unknown one gets a suggestion."""
        for name in options:
            checks.one_of("reading option", name, READING_OPTIONS)
        return Reading(**options)


def _day(name: str, date: object) -> int:
    """The days from 1970 to a date that the option `name` gives."""
    if isinstance(date, str):
        with suppress(ValueError):
            date = datetime.date.fromisoformat(date.strip())
    if not isinstance(date, datetime.date):
        raise ValueError(f"{option(name)} takes a date such as 2024-05-20, not {checks.show(date)}")
    return date.toordinal() - datetime.date(1970, 1, 1).toordinal()


READING_OPTIONS = tuple(each.name for each in fields(Reading))


@dataclass(frozen=True)
class Counting:
    """How to read a table whose rows are not vehicles, but count them.

    Attributes:
        count: A row is an interval that starts at its time, and these columns count its vehicles:
            a list, names joined by commas, or "FIRST:LAST". Several columns are several classes.
        day_counts: A row is a day, and the columns "FIRST:LAST" count its intervals in order.
        interval: An interval's seconds, where the times do not show them.
        absent: What an interval with no row is: "zero" or "missing".
        zeros: "real" believes every run of zeros.
        per_hour: The numbers are vehicles an hour, whatever the interval.
    """

    count: Columns | None = None
    day_counts: str | None = None
    interval: float | None = None
    absent: str | None = None
    zeros: str | None = None
    per_hour: bool = False

    def __post_init__(self) -> None:
        if self.count is not None and self.day_counts is not None:
            raise ValueError(f"give {option('count')} or {option('day_counts')}, not both")
        if self.interval is not None:
            checks.number("interval", self.interval, 1e-3, 31 * 86_400)
        for name, allowed in (("absent", ABSENT), ("zeros", ZEROS)):
            if getattr(self, name) is not None:
                checks.one_of(f"value of {option(name)}", getattr(self, name), allowed)
        checks.flag("per_hour", self.per_hour)
        for each in fields(self) if not self else ():
            if getattr(self, each.name) != each.default:
                raise ValueError(f"{option(each.name)} is for counts, and needs {option('count')}")

    def __bool__(self) -> bool:
        return self.count is not None or self.day_counts is not None


COUNTING_OPTIONS = tuple(each.name for each in fields(Counting))


def flag(name: str) -> str:
    """A keyword of `fit` as the command spells it."""
    return "--" + {"start": "from", "end": "to"}.get(name, name).strip("_").replace("_", "-")


def option(name: str) -> str:
    """An option as both the command and Python spell it."""
    return f"{flag(name)} ({name}= in Python)"
