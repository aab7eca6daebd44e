"""Fines for an age past a deadline, as tables that NumPy, Numba and JAX can all search.

A fine is due in every slot that ends with an age above its deadline. Several lists of fines, such
as those of a network's sites, stand one after another in one table. Each list has its own stretch
of the number line, so that one search serves a whole array of sites.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints, Value

LATEST_DEADLINE = 10**10

_STRETCH = 2.0**35  # for one list; with 2^17 lists every key is still a whole double
_NEVER = _STRETCH / 2  # the deadline of the entry that ends each list


class Fines(NamedTuple):
    """One list of fines, within a table that may hold others.

    Attributes:
        keys: Each list's origin plus each of its deadlines, rising.
        amounts: The fine for each deadline.
        earlier: The sum of the fines for the list's earlier deadlines.
        origin: Which list this is. An array of origins stands for one list for each row.
    """

    keys: Floats
    amounts: Floats
    earlier: Floats
    origin: float | Floats


def tabulate(lists: Sequence[Sequence[tuple[int, float]]]) -> Fines | None:
    """The table with one row for each list of `(deadline, fine)`; None if all are empty."""
    if not any(lists):
        return None
    origins = {each: _STRETCH * k for k, each in enumerate(dict.fromkeys(lists))}
    parts = []
    for fines, origin in origins.items():
        deadlines, amounts = np.array([*fines, (_NEVER, 0.0)]).T
        parts.append((origin + deadlines, amounts, np.append(0.0, amounts[:-1].cumsum())))
    keys, amounts, earlier = map(np.concatenate, zip(*parts, strict=True))
    return Fines(keys, amounts, earlier, np.array([origins[each] for each in lists]))


# Every function below takes None for no fines. Numba then compiles nothing else of it.


def of_row(fines: Fines | None, row: int | np.integer | Ints) -> Fines | None:
    """The list of one row, or the lists of an array of rows."""
    if fines is None:
        return None
    return Fines(fines.keys, fines.amounts, fines.earlier, fines.origin[row])  # type: ignore[index]


def position(fines: Fines, age: Value | Ints | float) -> Ints:
    """Where in the table the first deadline stands that `age` has not passed."""
    within = age * (age <= _NEVER) + _NEVER * (age > _NEVER)  # NumPy's minimum fails in JAX
    found: Ints = np.searchsorted(fines.keys, fines.origin + within)
    return found


def due(fines: Fines | None, age: Value | Ints | float) -> Value:
    """The sum of the fines whose deadlines are below `age`."""
    if fines is None:
        return 0.0 * age  # type: ignore[return-value]
    return fines.earlier[position(fines, age)]  # type: ignore[return-value]


def listed(fines: Fines | None) -> tuple[Floats, Floats]:
    """The deadlines and the amounts of one list."""
    if fines is None:
        return np.zeros(0), np.zeros(0)
    own = slice(position(fines, 1.0), position(fines, _NEVER))
    return fines.keys[own] - fines.origin, fines.amounts[own]


def over_stretch(
    fines: Fines | None, start: float, ages: float, success: float, miss: float
) -> float:
    """The sum of `miss^k` times what is due at age `start + k`, over `k < ages`.

    `ages` may be infinite if `success` is above 0. Each deadline within the stretch adds its fine
    times the chance of passing it, times the expected slots from there on.
    """
    if fines is None:
        return 0.0
    first, end = position(fines, start), position(fines, min(start + ages - 1.0, _NEVER))
    if miss == 0:
        return float(fines.earlier[first])
    waits, amounts = fines.keys[first:end] - fines.origin + 1.0 - start, fines.amounts[first:end]
    if success == 0:
        return float(fines.earlier[first] * ages + (amounts * (ages - waits)).sum())
    decay = math.log1p(-success) if success < 0.5 else math.log(miss)
    total = fines.earlier[first] * math.expm1(ages * decay)
    if end > first:
        total += (amounts * np.exp(waits * decay) * np.expm1((ages - waits) * decay)).sum()
    return float(-total / success)


def break_even(fines: Fines | None, age: float, success: float) -> float:
    """The fines' part of `Objective.break_even_cost`, before its weights.

    A deadline that `age` has reached counts its fine `deadline` times. A later one counts it `age`
    times, multiplied by the chance that sending from now on still gets there.
    """
    if fines is None:
        return 0.0
    total = 0.0
    for k in range(position(fines, 1.0), position(fines, _NEVER)):
        deadline = fines.keys[k] - fines.origin
        total += fines.amounts[k] * min(age, deadline) * (1.0 - success) ** max(deadline - age, 0.0)
    return float(total)
