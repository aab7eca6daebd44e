"""A log cut into slots, and each type's vehicles in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from enter_gym.model import checks
from enter_gym.model.rules import Bools, Floats, Ints
from enter_gym.model.scenario import SLOT_SECONDS
from enter_gym.model.vehicles import VehicleType
from enter_gym.traffic.log import HOUR, SECOND, Reading, VehicleLog, option, value_key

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
    breaks = np.flatnonzero(np.diff(times) > reading.max_gap * HOUR)
    breaks = breaks[times[breaks] // slot < times[breaks + 1] // slot]
    firsts, lasts = times[np.append(0, breaks + 1)] // slot, times[np.append(breaks, -1)] // slot
    line = Timeline(slot, firsts, np.append(0, np.cumsum(lasts - firsts + 1)))
    if line.slots > MAX_SLOTS:
        raise ValueError(
            f"the log spans {line.slots:,} slots, past the limit of {MAX_SLOTS:,}; "
            f"use a longer {option('slot')} or a part of the log"
        )
    return line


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
    for position, kind in enumerate(fleet, 1):
        yield _rows_of(log, kind, kind.name or f"type {position}", reading)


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
    seen = log.labels_seen
    codes = {value_key(label): code for label, code in seen.items()}
    wanted = kind.classes or ([name] if value_key(name) in codes else [])
    if not wanted:
        if seen:
            log.remarks.warn(f"the type {name!r} lists no classes, so it counts every vehicle")
        return log.kept
    if log.classes is None:
        raise ValueError(
            f"the type {name!r} lists classes, but no class column was found; name it with "
            f"{option('class_')}"
        )
    if missing := [label for label in wanted if value_key(label) not in codes]:
        problem = f"the class {missing[0]!r} of the type {name!r} never appears in the log"
        if not reading.allow_missing_classes:
            raise ValueError(
                f"{problem}, which has {', '.join(sorted(seen)[:30])}; mend the fleet's classes, "
                f"check {option('class_')}, or accept it with {option('allow_missing_classes')}"
            )
        log.remarks.warn(problem)
    chosen = [codes[key] for key in map(value_key, wanted) if key in codes]
    rows: Bools = log.kept & np.isin(log.classes, chosen, kind="sort")
    return rows
