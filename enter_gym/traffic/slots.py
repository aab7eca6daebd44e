"""A log cut into slots, and each type's vehicles in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.scenario import SLOT_SECONDS
from enter_gym.model.vehicles import VehicleType
from enter_gym.traffic import outages
from enter_gym.traffic.log import HOUR, SECOND, CountTable, Remarks, VehicleLog, value_key
from enter_gym.traffic.options import Reading, option

MAX_SLOTS = 2**27


@dataclass(frozen=True, eq=False)
class Timeline:
    """The observed slots, numbered from 0 without the gaps between stretches.

    Attributes:
        slot: A slot's length.
        firsts: The first slot of each stretch, counted from 1970.
        before: The observed slots before each stretch, and then all of them.
    """

    slot: int
    firsts: Ints
    before: Ints

    @property
    def slots(self) -> int:
        """The number of observed slots."""
        return int(self.before[-1])

    def position(self, times: Ints) -> Ints:
        """The number of observed slots before the one that holds each time."""
        absolute = times // self.slot
        stretch = np.maximum(self.firsts.searchsorted(absolute, side="right") - 1, 0)
        within = np.clip(absolute - self.firsts[stretch], 0, np.diff(self.before)[stretch])
        position: Ints = self.before[stretch] + within
        return position

    def hours(self) -> tuple[Ints, Ints]:
        """The observed hours, counted from 1970; and each one's first slot, and then the end."""
        lasts = self.firsts + np.diff(self.before) - 1
        spans = zip(self.firsts * self.slot // HOUR, lasts * self.slot // HOUR, strict=True)
        hours = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in spans]))
        edges = self.position(hours * HOUR + self.slot - 1)  # a slot goes to the hour of its start
        observed = np.diff(edges, append=self.slots) > 0
        return hours[observed], np.append(edges[observed], self.slots)


@dataclass(frozen=True, eq=False)
class Sightings:
    """The slots in which a type's vehicles passed, how many did, and its `share`."""

    slots: Ints
    vehicles: Ints
    share: float

    @property
    def presence(self) -> Floats:
        """The probability that at least one of them takes part."""
        presence: Floats = 1 - (1 - self.share) ** self.vehicles
        return presence


def check_slot(log: VehicleLog, seconds: float) -> None:
    """Refuse a slot that the log's clock cannot resolve."""
    slot = round(checks.number("slot", seconds, *SLOT_SECONDS) * SECOND)
    tick = f"{log.tick / SECOND:g} s"
    if slot < log.tick:
        example = np.datetime64(int(log.times[0]), "us").item()
        raise ValueError(
            f"a slot of {seconds:g} s is finer than the log's clock, whose times, such as "
            f"{example}, are all multiples of {tick}; make {option('slot')} at least that"
        )
    if slot % log.tick and slot < 50 * log.tick:
        log.remarks.warn(
            f"a slot of {seconds:g} s is no multiple of the log's clock of {tick}, so slots hold "
            f"unequal numbers of ticks; see {option('slot')}"
        )


def timeline(times: Ints, seconds: float, reading: Reading) -> Timeline:
    """The slots of a counter that made records at `times`."""
    times, slot = _in_order(times), round(seconds * SECOND)
    breaks = outages.breaks(times, reading)
    breaks = breaks[times[breaks] // slot < times[breaks + 1] // slot]
    firsts, lasts = times[np.append(0, breaks + 1)] // slot, times[np.append(breaks, -1)] // slot
    line = Timeline(slot, firsts, np.append(0, np.cumsum(lasts - firsts + 1)))
    if line.slots > MAX_SLOTS:
        raise ValueError(
            f"the log spans {line.slots:,} slots, past the limit of {MAX_SLOTS:,}; "
            f"use a longer {option('slot')} or a part of the log"
        )
    return line


def whole_timeline(log: VehicleLog, seconds: float, reading: Reading) -> Timeline:
    """The slots of a log that is all of one site."""
    check_slot(log, seconds)
    times, silences = _in_order(log.times), outages.Outages(reading)
    silences.add("", times, times[:0])
    silences.tell(log.remarks)
    return timeline(times, seconds, reading)


def sightings(
    log: VehicleLog, line: Timeline, fleet: Sequence[VehicleType], reading: Reading
) -> list[Sightings]:
    """For each type of `fleet`, the slots in which the log has it."""
    rows = rows_by_type(log, fleet, reading)
    return [seen_at(log.times[r], line, kind.share) for r, kind in zip(rows, fleet, strict=True)]


def rows_by_type(
    log: VehicleLog, fleet: Sequence[VehicleType], reading: Reading
) -> Iterator[Bools]:
    """For each type of `fleet`, which of the log's rows belong to it."""
    claimed = np.zeros_like(log.kept)
    for position, kind in enumerate(fleet, 1):
        yield (rows := _rows_of(log, kind, kind.name or f"type {position}", reading))
        claimed |= rows
    note_the_unclaimed(int(claimed.sum()), int(log.kept.sum()), log.remarks)


def note_the_unclaimed(claimed: float, vehicles: float, remarks: Remarks) -> None:
    """Say how many vehicles belong to no type of the fleet."""
    if (others := vehicles - claimed) > 0:
        remarks.note(
            f"{others:,.0f} of the {vehicles:,.0f} vehicles belong to no type of the fleet"
        )


def seen_at(times: Ints, line: Timeline, share: float) -> Sightings:
    """The slots of vehicles that passed at `times`, of which `share` take part."""
    times = _in_order(times)
    absolute = times // line.slot
    begins = np.ones(len(times), dtype=bool)
    np.not_equal(absolute[1:], absolute[:-1], out=begins[1:])
    firsts = np.flatnonzero(begins)
    return Sightings(line.position(times[firsts]), np.diff(firsts, append=len(times)), share)


def _in_order(times: Ints) -> Ints:
    """Most logs are in order, and checking takes a tenth of the time of sorting."""
    return times if (times[:-1] <= times[1:]).all() else np.sort(times)


def _rows_of(log: VehicleLog, kind: VehicleType, name: str, reading: Reading) -> Bools:
    chosen = classes_of(log, kind, name, reading)
    if chosen is None or log.classes is None:
        return log.kept
    return log.kept & np.isin(log.classes, chosen, kind="sort")


def classes_of(
    log: VehicleLog | CountTable, kind: VehicleType, name: str, reading: Reading
) -> list[int] | None:
    """The positions among the log's labels of a type's classes. None stands for every vehicle."""
    seen, is_log = log.labels_seen, isinstance(log, VehicleLog)
    codes = {value_key(label): code for label, code in seen.items()}
    wanted = kind.classes or ([name] if value_key(name) in codes else [])
    if not wanted:
        if len(seen) > (0 if is_log else 1):
            log.remarks.warn(f"the type {name!r} lists no classes, so it counts every vehicle")
        return None
    if not any(log.labels) and not (is_log and log.labels):
        raise ValueError(
            f"the type {name!r} lists classes, but no class column was found; name it with "
            f"{option('class_')}"
        )
    if missing := [label for label in wanted if value_key(label) not in codes]:
        problem = f"the class {missing[0]!r} of the type {name!r} never appears in the log"
        if not reading.allow_missing_classes:
            raise ValueError(
                f"{problem}, which has {', '.join(sorted(seen)[:30])}; mend the fleet's classes, "
                f"check {option('class_' if is_log else 'count')}, or accept it with "
                + option("allow_missing_classes")
            )
        log.remarks.warn(problem)
    return list(dict.fromkeys(codes[key] for key in map(value_key, wanted) if key in codes))


def distinct_slots(seen: Sequence[Sightings], rows: Ints, count: int) -> tuple[Floats, Ints, Ints]:
    """The distinct (presence, regime) pairs, and each slot's. Each type splits the rows so far."""
    table = np.zeros((count, len(seen) + 1))
    table[:, -1] = np.arange(count)
    for n, each in enumerate(seen):
        levels, level = np.unique(each.presence, return_inverse=True)
        pairs, pair = np.unique(rows[each.slots] * len(levels) + level, return_inverse=True)
        parents, level = np.divmod(pairs, max(len(levels), 1))
        split = table[parents]
        split[:, n] = levels[level]
        rows[each.slots] = len(table) + pair
        table = np.concatenate([table, split])
    used = np.bincount(rows, minlength=len(table)) > 0
    return table[used, :-1], table[used, -1].astype(np.int64), (np.cumsum(used) - 1)[rows]
