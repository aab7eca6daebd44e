"""How sure an arrival probability is, and how far the traffic is from independent slots."""

import math
from dataclasses import dataclass

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.slots import Sightings, Timeline

WINDOW = 60  # slots
SIGNIFICANCE = 0.001

_Z = 1.959964
_LEAST_WINDOWS = 10
_LEAST_EXPECTED = 5  # occupied slots in an hour, for the chi-squared law to hold


@dataclass(frozen=True)
class TypeFit:
    """What a log says of one type.

    Attributes:
        vehicles: Its vehicles in the log.
        occupied: The slots with at least one of them.
        arrival: The fitted probability per slot.
        interval: Wilson's 95% interval for it, widened by any burstiness.
        burstiness: The variance of its arrivals from one window of 60 slots to the next, over
            what independent slots would give; None if the log is too short to tell.
        bursty: Whether that is above 1 by more than chance.
        by_hour: The probability in each observed hour of the day.
        varies_by_hour: Whether those differ by more than chance; None if it cannot be told.
    """

    name: str
    vehicles: int
    occupied: int
    arrival: float
    interval: tuple[float, float]
    burstiness: float | None
    bursty: bool | None
    by_hour: dict[int, float]
    varies_by_hour: bool | None


def diagnose(name: str, seen: Sightings, line: Timeline) -> TypeFit:
    """One type's arrival probability, and how well steady, independent arrivals describe it."""
    presence = seen.presence
    arrival = min(1.0, float(presence.sum()) / line.slots)
    variance = float(presence @ presence) / line.slots - arrival**2
    burstiness, bursty = _burstiness(seen.slots, presence, line.slots, variance)
    widening = max(1.0, burstiness or 1.0)
    hours, totals, slots = _by_hour(seen.slots, presence, line)
    return TypeFit(
        name,
        vehicles=int(seen.vehicles.sum()),
        occupied=len(seen.slots),
        arrival=arrival,
        interval=_wilson(arrival, line.slots / widening),
        burstiness=burstiness,
        bursty=bursty,
        by_hour=dict(zip(hours.tolist(), (totals / slots).tolist(), strict=True)),
        varies_by_hour=_differ(totals, slots, len(seen.slots), variance * widening),
    )


def diagnose_counts(name: str, vehicles: float, totals: Floats, slots: Floats) -> TypeFit:
    """The same from the presence and the slots in each hour of the day, which show no bursts."""
    arrival, hours = float(totals.sum() / slots.sum()), np.flatnonzero(slots)
    occupied, variance = round(totals.sum()), arrival * (1 - arrival)
    return TypeFit(
        name,
        vehicles=round(vehicles),
        occupied=occupied,
        arrival=arrival,
        interval=_wilson(arrival, float(slots.sum())),
        burstiness=None,
        bursty=None,
        by_hour=dict(zip(hours.tolist(), (totals[hours] / slots[hours]).tolist(), strict=True)),
        varies_by_hour=_differ(totals[hours], slots[hours], occupied, variance),
    )


def _wilson(share: float, trials: float) -> tuple[float, float]:
    pull = _Z**2 / trials
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * margin) / (1 + pull) for side in (-1, 1))
    return max(0.0, min(low, share)), min(1.0, max(high, share))


def _burstiness(
    slots: Ints, presence: Floats, total: int, variance: float
) -> tuple[float | None, bool | None]:
    """From differences of neighbouring windows, to which a slow daily swing adds little."""
    from scipy import stats

    windows = total // WINDOW
    if min(windows, len(slots)) < _LEAST_WINDOWS or variance < 1e-15:
        return None, None
    sums = np.bincount(slots // WINDOW, presence, minlength=windows)[:windows]
    index = float(np.mean(np.diff(sums) ** 2) / (2 * WINDOW * variance))
    # Under independence its variance is about 3 / windows, and more if arrivals are few.
    freedom = 2 / (3 / windows + 1 / len(slots))
    return index, bool(stats.chi2.sf(index * freedom, freedom) < SIGNIFICANCE)


def _by_hour(slots: Ints, presence: Floats, line: Timeline) -> tuple[Ints, Floats, Floats]:
    """The observed hours of the day, with the type's presence and the slots in each."""
    hours, edges = line.hours()
    running = np.append(0, np.cumsum(presence))[slots.searchsorted(edges)]
    totals, observed = (np.bincount(hours % 24, np.diff(c), 24) for c in (running, edges))
    present = np.flatnonzero(observed)
    return present, totals[present].astype(float), observed[present].astype(float)


def _differ(totals: Floats, slots: Floats, occupied: int, variance: float) -> bool | None:
    from scipy import stats

    enough = slots * occupied / slots.sum() >= _LEAST_EXPECTED
    if enough.sum() < 2 or variance < 1e-15:
        return None
    totals, slots = totals[enough], slots[enough]
    statistic = ((totals - slots * totals.sum() / slots.sum()) ** 2 / (slots * variance)).sum()
    return bool(stats.chi2.sf(statistic, len(slots) - 1) < SIGNIFICANCE)
