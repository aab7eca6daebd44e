"""A vehicle log once it is read, and the options for reading one."""

import os
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from pandas import DataFrame

SECOND = 10**6  # times are microseconds since 1970
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND

MAX_ROWS, MAX_BYTES = 50_000_000, 2**34  # of a table, once it is unpacked
SAMPLES = ("simulated", "simulated-sites", "simulated-counts")  # in this package
SIMULATED, SIMULATED_SITES, SIMULATED_COUNTS = SAMPLES
DATE_ORDERS = ("day-first", "month-first", "year-first")
TIME_UNITS = {
    "s": SECOND, "cs": 10_000, "ms": 1000, "us": 1, "ns": 0.001, "min": MINUTE, "h": HOUR, "d": DAY,
}  # fmt: skip

Column = str | int
Columns = Column | Sequence[Column]
Where = Mapping[Any, object] | Sequence[str]  # the keys are columns
LogSource: TypeAlias = "StrPath | DataFrame"
LogSources: TypeAlias = "LogSource | Sequence[StrPath]"  # a path may be a folder

_NO_VALUE = re.compile(r"nan|null|#?n/a|#[a-z/0]+[!?]", re.IGNORECASE)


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

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Reading":
        """From a caller's keywords. An unknown one gets a suggestion."""
        for name in options:
            checks.one_of("reading option", name, READING_OPTIONS)
        return Reading(**options)


READING_OPTIONS = tuple(each.name for each in fields(Reading))


@dataclass(frozen=True)
class Counting:
    """How to read a table whose rows are not vehicles, but count them.

    Attributes:
        count: A row is an interval that starts at its time, and these columns count its vehicles:
            a list, or names joined by commas. Several columns are several classes.
        day_counts: A row is a day, and the columns "FIRST:LAST" count its intervals in order.
        interval: An interval's seconds, where the times do not show them.
    """

    count: Columns | None = None
    day_counts: str | None = None
    interval: float | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.day_counts is not None:
            raise ValueError(f"give {option('count')} or {option('day_counts')}, not both")
        if self.interval is not None:
            checks.number("interval", self.interval, 1e-3, 31 * 86_400)
            if not self:
                raise ValueError(f"{option('interval')} is for counts, and needs {option('count')}")

    def __bool__(self) -> bool:
        return self.count is not None or self.day_counts is not None


@dataclass
class Remarks:
    """What the reader chose, and what it doubts."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Record a choice that the reader made. Several files may lead to the same."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Record a doubt, and warn of it at once."""
        if text not in self.warnings:
            self.warnings.append(text)
            warnings.warn(text, stacklevel=2)


class SharedRemarks(Remarks):
    """Those of several files, whose dates must all be read in one order."""


@dataclass(frozen=True, eq=False)
class VehicleLog:
    """One entry per readable row, in the file's order.

    Attributes:
        times: On a clock that never jumps, and that shows local time at the log's start.
        kept: False for rows that `where` drops, and for a vehicle's later rows. They still show
            that the counter was running.
        classes: Positions in `labels`; None without a class column.
        tick: The resolution of the log's clock.
        sites: Positions in `site_names`; None without a site column.
        shifts: What to add to each time for the local time of day; None where that is nothing.
    """

    times: Ints
    kept: Bools
    classes: Ints | None
    labels: tuple[str, ...]
    tick: int
    rows_skipped: int
    remarks: Remarks
    sites: Ints | None = None
    site_names: tuple[str, ...] = ()
    shifts: Ints | None = None

    @property
    def rows_read(self) -> int:
        """The rows with a readable time."""
        return len(self.times)

    @cached_property
    def labels_seen(self) -> dict[str, int]:
        """The classes of the kept vehicles, each with its position in `labels`."""
        if self.classes is None:
            return {}
        seen = np.flatnonzero(np.bincount(self.classes[self.kept]))
        return {self.labels[k]: int(k) for k in seen if self.labels[k]}


@dataclass(frozen=True, eq=False)
class CountTable:
    """One entry for each interval at each site, in the order of the sites and then of time.

    Attributes:
        times: When it starts, in local time.
        lengths: How long it is.
        counts: `counts[interval, class]`, with NaN where that class was not counted.
        sites: Positions in `site_names`; None without a site column.
    """

    times: Ints
    lengths: Ints
    counts: Floats
    labels: tuple[str, ...]
    rows_read: int
    rows_skipped: int
    remarks: Remarks
    sites: Ints | None = None
    site_names: tuple[str, ...] = ()

    @property
    def labels_seen(self) -> dict[str, int]:
        """The classes, each with its position in `labels`."""
        return {label: k for k, label in enumerate(self.labels) if label}


def option(name: str) -> str:
    """An option as both the command and Python spell it."""
    return f"--{name.strip('_').replace('_', '-')} ({name}= in Python)"


def is_no_value(text: str) -> bool:
    """Whether a cell is blank, or is a mark for that, such as `n/a`."""
    return not text.strip() or bool(_NO_VALUE.fullmatch(text.strip()))


def tidy(value: str) -> str:
    """A cell without its padding, with `2.0`, `02` and `2e+00` as `2`, and `NaN` as empty."""
    text = " ".join(value.replace("\0", "").split()).strip("\"'")
    if _NO_VALUE.fullmatch(text):
        return ""
    if re.fullmatch(r"\d(\.\d*)?[eE]\+0\d", text):
        text = repr(float(text))
    whole = re.fullmatch(r"\+?(\d{1,30})(?:[.,]0*)?", text)
    return str(int(whole[1])) if whole else text


def value_key(value: object) -> str:
    """What two spellings of one class have in common."""
    return tidy(unicodedata.normalize("NFKC", str(value))).casefold().removesuffix(".")


def log_path(log: StrPath) -> Path:
    """The file of a log, or of one of the samples in this package."""
    if log in SAMPLES:
        return Path(__file__).with_name(f"{log}.csv")
    path = Path(log).expanduser()
    if not path.is_file():
        raise ValueError(f"the vehicle log {os.fspath(log)!r} is not a file")
    return path
