"""Regimes from a log. A slot's regime is a band of the traffic level in the slots before it."""

from collections.abc import Sequence

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.regimes import Traffic
from enter_gym.traffic.options import option
from enter_gym.traffic.slots import Sightings

DEFAULT_WINDOW = 600


def trailing_level(seen: Sequence[Sightings], slots: int, window: int) -> Floats:
    """The fleet's vehicles per slot over the last `window` slots. It never looks ahead."""
    passed = np.zeros(slots + 1, np.int64)
    for each in seen:
        passed[each.slots + 1] += each.vehicles
    passed, now = passed.cumsum(), np.arange(slots)
    level: Floats = (passed[:-1] - passed[np.maximum(now - window, 0)]) / np.clip(now, 1, window)
    return level


def regimes_of(seen: Sequence[Sightings], slots: int, traffic: Traffic) -> Ints:
    """The regime of each slot of a log, by the levels that `traffic` states."""
    if traffic.window is None or traffic.levels is None:
        raise ValueError(
            "to be replayed, a scenario with regimes must say how to tell them in a log: give "
            "window and levels in its [traffic] table, as fit --regimes does"
        )
    return np.searchsorted(traffic.levels, trailing_level(seen, slots, traffic.window), "right")


def fit_regimes(
    seen: Sequence[Sightings], slots: int, count: int, window: int
) -> tuple[Traffic, list[list[float]]]:
    """Bands that hold about equal shares of the slots; and each type's arrival in each."""
    level = trailing_level(seen, slots, window)
    cuts = np.quantile(level, np.arange(1, count) / count, method="higher")
    regimes = np.searchsorted(cuts, level, "right")
    sizes = np.bincount(regimes, minlength=count)
    if not sizes.all():
        raise ValueError(
            f"the traffic over {window:,} slots has too few distinct levels for {count} regimes; "
            f"ask for fewer {option('regimes')} or a longer {option('window')}"
        )
    # The last slot leads back to the first, so that the chain's law is the log's own.
    moves = np.bincount(regimes * count + np.roll(regimes, -1), minlength=count**2)
    transition = moves.reshape(count, count) / sizes[:, None]
    names = [f"level {k + 1}" for k in range(count)]
    arrivals = [np.bincount(regimes[s.slots], s.presence, count) / sizes for s in seen]
    traffic = Traffic(names, transition.tolist(), window, cuts.tolist())
    return traffic, np.minimum(arrivals, 1).tolist()
