"""A vehicle log or a table of counts once it is read, and the remarks that reading it drew."""

import os
import re
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from pandas import DataFrame

SECOND = 10**6  # times are microseconds since 1970
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND

FIRST_DATED = 10**8 * SECOND  # earlier times are those of data without dates

MAX_ROWS, MAX_BYTES = 50_000_000, 2**34  # of a table, once it is unpacked
SAMPLES = ("simulated", "simulated-sites", "simulated-counts")  # in this package
SIMULATED, SIMULATED_SITES, SIMULATED_COUNTS = SAMPLES
LogSource: TypeAlias = "StrPath | DataFrame"
LogSources: TypeAlias = "LogSource | Sequence[StrPath]"  # a path may be a folder

_NAMES_SHOWN = 20
_NO_VALUE = re.compile(r"nan|null|#?n/a|#[a-z/0]+[!?]", re.IGNORECASE)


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

    def doubt_total(self, text: str) -> None:
        """Warn that the number of vehicles may be wrong."""
        self.warn(text)


class Unheard(Remarks):
    """Those of a trial reading, which the user is not told."""

    def warn(self, text: str) -> None:
        """Only record it."""
        self.warnings.append(text)

    def doubt_total(self, text: str) -> None:
        """End the trial."""
        raise ValueError(text)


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

    def place(self, row: int) -> str:
        """An interval's time and site, for messages."""
        site = "" if self.sites is None else f" at {self.site_names[self.sites[row]]!r}"
        return f"{show_time(self.times[row])}{site}"

    def only(self, rows: Ints | Bools) -> "CountTable":
        """The same table with only those intervals."""
        sites = None if self.sites is None else self.sites[rows]
        times, lengths, counts = self.times[rows], self.lengths[rows], self.counts[rows]
        return replace(self, times=times, lengths=lengths, counts=counts, sites=sites)


def show_time(time: int) -> str:
    """A time in microseconds as a date and a time of day, for messages."""
    return str(np.datetime64(int(time), "us").astype("datetime64[s]")).replace("T", " ")


def listed(names: Sequence[str]) -> str:
    """Such as "2 sites ('a', 'b'):", with the first names of many."""
    shown = ", ".join(
        [*map(checks.show, names[:_NAMES_SHOWN]), *["..."] * (len(names) > _NAMES_SHOWN)]
    )
    return f"{len(names):,} site{'s' * (len(names) > 1)} ({shown}):"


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
