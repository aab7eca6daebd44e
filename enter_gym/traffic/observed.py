"""Each site's traffic as a fleet sees it, from a log or from counts, for fitting and for replay."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.network import MAX_SITES
from enter_gym.model.scenario import SLOT_SECONDS
from enter_gym.model.vehicles import VehicleType
from enter_gym.traffic import outages
from enter_gym.traffic.log import HOUR, SECOND, CountTable, VehicleLog, value_key
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.slots import (
    MAX_SLOTS,
    Sightings,
    Timeline,
    check_slot,
    classes_of,
    distinct_slots,
    note_the_unclaimed,
    rows_by_type,
    seen_at,
    timeline,
)

LONGEST_INTERVAL = 3 * HOUR  # that still shows the night


class ByHour(NamedTuple):
    """Some hours of local time, counted from 1970.

    Attributes:
        slots: `slots[type, hour]` is how many slots of it that type was counted in.
        presence: The sum of the type's presence over those slots.
    """

    hours: Ints
    slots: Floats
    presence: Floats

    def summed(self, groups: Ints, count: int) -> "ByHour":
        """The sums over the hours of each of `count` groups, such as the 24 hours of the day."""
        slots, presence = (
            np.array([np.bincount(groups, row, count) for row in each], float) for each in self[1:]
        )
        return ByHour(np.arange(count), slots, presence)


class Playback(NamedTuple):
    """A site's slots in their order, in parts that each start in one of `hours`.

    Attributes:
        presence: `presence[row, type]` is the probability that the type is there.
        rows: Each slot's row.
        edges: Each part's first slot, and then the end.
    """

    presence: Floats
    rows: Ints
    edges: Ints
    hours: Ints


@dataclass(frozen=True, eq=False)
class Observed(ABC):
    """One site. `vehicles` are all that were kept, whether or not they belong to a type."""

    name: str
    vehicles: int

    @property
    @abstractmethod
    def by_hour(self) -> ByHour:
        """Its traffic in each hour that was observed."""

    @property
    def shows_hours(self) -> bool:
        """Whether the data is fine enough to tell the hours of the day apart."""
        return True

    @property
    def slots(self) -> int:
        """The slots in which some type was counted."""
        return round(float(self.by_hour.slots.sum(axis=1).max()))

    @property
    def arrival(self) -> list[float]:
        """Each type's mean presence."""
        _, slots, presence = self.by_hour
        return list(np.minimum(presence.sum(axis=1) / slots.sum(axis=1).clip(1e-300), 1).tolist())

    @abstractmethod
    def playback(self) -> Playback:
        """Its slots, without the time in which it was not observed."""


@dataclass(frozen=True, eq=False)
class Logged(Observed):
    """A site of a vehicle log. From each of `changes` on, local time is so many `shifts` ahead."""

    line: Timeline
    seen: Sequence[Sightings]
    changes: Ints
    shifts: Ints
    was_quiet: bool

    def _hours(self) -> tuple[Ints, Ints]:
        hours, edges = self.line.hours()
        latest = np.maximum(self.changes.searchsorted((hours + 1) * HOUR) - 1, 0)
        return hours + self.shifts[latest] // HOUR, edges

    @cached_property
    def by_hour(self) -> ByHour:
        """Every type was counted in every observed slot."""
        hours, edges = self._hours()
        parts = (edges.searchsorted(each.slots, "right") - 1 for each in self.seen)
        presence = [
            np.bincount(p, s.presence, len(hours)) for p, s in zip(parts, self.seen, strict=True)
        ]
        return ByHour(hours, np.tile(np.diff(edges) * 1.0, (len(presence), 1)), np.array(presence))

    @property
    def arrival(self) -> list[float]:
        """Summed as for a single scenario, to the last digit."""
        return [min(1.0, float(each.presence.sum()) / self.line.slots) for each in self.seen]

    def playback(self) -> Playback:
        """The log says who is present in each slot."""
        presence, _, rows = distinct_slots(self.seen, np.zeros(self.line.slots, np.int64), 1)
        hours, edges = self._hours()
        return Playback(presence, rows, edges, hours)


@dataclass(frozen=True, eq=False)
class Tallied(Observed):
    """A site of a table of counts. `counts[interval, type]` is NaN where one is missing."""

    times: Ints
    lengths: Ints
    counts: Floats
    shares: Floats
    slot: int

    @cached_property
    def _presence(self) -> Floats:
        """Within an interval the vehicles are taken to come at random."""
        return -np.expm1(-self.shares * self.counts * (self.slot / self.lengths[:, None]))

    @property
    def shows_hours(self) -> bool:
        """Longer intervals hide the night."""
        return bool(self.lengths.max() <= LONGEST_INTERVAL)

    @cached_property
    def _pieces(self) -> tuple[Ints, Ints, Ints]:
        """The intervals, cut where an hour ends: each piece's interval, hour and length."""
        first, ends = self.times // HOUR, self.times + self.lengths
        spans = (ends - 1) // HOUR - first + 1
        interval = np.repeat(np.arange(len(first)), spans)
        hours = first[interval] + np.arange(len(interval)) - (spans.cumsum() - spans)[interval]
        starts = np.maximum(hours * HOUR, self.times[interval])
        return interval, hours, np.minimum((hours + 1) * HOUR, ends[interval]) - starts

    @cached_property
    def by_hour(self) -> ByHour:
        """An interval is shared among the hours that it overlaps."""
        interval, hours, lengths = self._pieces
        presence = self._presence[interval].T
        slots = lengths / self.slot * ~np.isnan(presence)
        return ByHour(hours, slots, slots * np.nan_to_num(presence))

    def playback(self) -> Playback:
        """The intervals in which every type was counted."""
        whole = ~np.isnan(self._presence.sum(axis=1))
        interval, hours, lengths = (each[whole[self._pieces[0]]] for each in self._pieces)
        edges = np.append(0, lengths.cumsum()) // self.slot
        if edges[-1] > MAX_SLOTS:
            raise ValueError(
                f"{self.name!r} has {edges[-1]:,} slots, past the limit of {MAX_SLOTS:,}"
            )
        rows = np.repeat(interval, np.diff(edges))
        return Playback(np.nan_to_num(self._presence), rows, edges, hours)


def observe(
    data: VehicleLog | CountTable, fleet: Sequence[VehicleType], slot: float, reading: Reading
) -> Iterator[Observed]:
    """The sites, in the order of their names. Without a site column there is one, called "all"."""
    if len(data.site_names) > MAX_SITES:
        raise ValueError(
            f"the column of {option('site')} has {len(data.site_names):,} values, past the limit "
            f"of {MAX_SITES:,} sites"
        )
    spellings: dict[str, str] = {}
    for name in filter(None, data.site_names):
        if (first := spellings.setdefault(value_key(name), name)) != name:
            data.remarks.warn(
                f"the sites {checks.show(first)} and {checks.show(name)} differ only in spelling, "
                "and were kept apart; if they are one site, give it one name"
            )
            break
    if isinstance(data, VehicleLog):
        sites: Iterator[Observed] = _logged(data, fleet, slot, reading)
    else:
        sites = _tallied(data, fleet, slot, reading)
    for site in sites:
        if site.name:
            yield site
        else:
            data.remarks.warn(f"{site.vehicles:,} vehicles have no site, and were left out")


def _groups(data: VehicleLog | CountTable) -> list[tuple[str, Ints]]:
    if data.sites is None:
        return [("all", np.arange(len(data.times)))]
    ends = np.bincount(data.sites, minlength=len(data.site_names)).cumsum()
    groups = zip(
        data.site_names, np.split(np.argsort(data.sites, kind="stable"), ends[:-1]), strict=True
    )
    return sorted((each for each in groups if len(each[1])), key=lambda each: each[0])


def _logged(
    log: VehicleLog, fleet: Sequence[VehicleType], slot: float, reading: Reading
) -> Iterator[Logged]:
    check_slot(log, slot)
    types = list(zip(fleet, rows_by_type(log, fleet, reading), strict=True))
    beats, silences = outages.heartbeats(log.times), outages.Outages(reading)
    for name, rows in _groups(log):
        if not (count := int(log.kept[rows].sum())):
            continue  # `where` has dropped the whole site
        rows = rows[np.argsort(log.times[rows], kind="stable")]
        times = log.times[rows]
        quiet = outages.quiet_times(times, beats, reading.max_gap * HOUR)
        silences.add(name, times, quiet)
        line = timeline(np.append(times, quiet), slot, reading)
        seen = [seen_at(times[chosen[rows]], line, kind.share) for kind, chosen in types]
        shifts = np.zeros(1, np.int64) if log.shifts is None else log.shifts[rows]
        changes = np.append(0, np.flatnonzero(np.diff(shifts)) + 1)
        yield Logged(name, count, line, seen, times[changes], shifts[changes], len(quiet) > 0)
    silences.tell(log.remarks)


def _tallied(
    table: CountTable, fleet: Sequence[VehicleType], slot: float, reading: Reading
) -> Iterator[Tallied]:
    length = round(checks.number("slot", slot, *SLOT_SECONDS) * SECOND)
    if length > table.lengths.min():
        raise ValueError(
            f"a slot of {slot:g} s is longer than an interval of {table.lengths.min() / SECOND:g} "
            f"s; make {option('slot')} that or less"
        )
    everyone = list(range(len(table.labels)))
    found = (classes_of(table, k, k.name or f"type {n}", reading) for n, k in enumerate(fleet, 1))
    classes = [everyone if each is None else each for each in found]
    counts = np.stack([table.counts[:, each].sum(axis=1) for each in classes], axis=1)
    by_class = np.nansum(table.counts, axis=0)
    claimed = sorted({k for each in classes for k in each})
    note_the_unclaimed(by_class[claimed].sum(), by_class.sum(), table.remarks)
    shares = np.array([kind.share for kind in fleet])
    for name, rows in _groups(table):
        vehicles = round(np.nansum(table.counts[rows]))
        yield Tallied(
            name, vehicles, table.times[rows], table.lengths[rows], counts[rows], shares, length
        )
