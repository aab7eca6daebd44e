"""The law that a linear map of laws leaves as it is.

Repeating the map finds that slowly where updates come almost like clockwork. GMRES combines the
repeats that it has tried.
"""

import math
from collections.abc import Callable

import numpy as np

from enter_gym.model.arrays import Floats

_MOST_DAYS, _MOST_NUMBERS = 150, 2**25  # that are kept


def fixed_point(
    step: Callable[[Floats], Floats], start: Floats, moved: Floats, tolerance: float
) -> Floats:
    """The fixed point of `step`, which takes the law `start` to `moved`."""

    def change(law: Floats, after: Floats) -> Floats:
        # Rounding loses a little probability, and a law of zeros would be a fixed point too.
        return np.asarray((difference := after - law) - difference.sum() * start)

    most = min(_MOST_DAYS, _MOST_NUMBERS // len(start), len(start) - 1)
    basis, triangle = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    direction = change(start, moved)
    size = float(np.linalg.norm(direction))
    wanted, rotations, days = np.zeros(most + 1), np.zeros((most, 2)), 0
    wanted[0] = size
    while days < most and abs(wanted[days]) * math.sqrt(len(start)) > tolerance:
        basis[days] = direction / size
        direction, column = -change(basis[days], step(basis[days])), triangle[:, days]
        column[: days + 1] = basis[: days + 1] @ direction
        direction -= column[: days + 1] @ basis[: days + 1]
        column[days + 1] = size = float(np.linalg.norm(direction))
        # Givens rotations keep the least-squares problem triangular, and show its residual.
        for k, (cos, sin) in enumerate(rotations[:days].tolist()):
            upper, lower = column[k : k + 2]
            column[k : k + 2] = cos * upper + sin * lower, cos * lower - sin * upper
        if (length := math.hypot(column[days], size)) < 1e-14:  # only rounding is left
            break
        rotations[days] = cos, sin = column[days] / length, size / length
        column[days : days + 2] = length, 0
        wanted[days : days + 2] = cos * wanted[days], -sin * wanted[days]
        days += 1
    return np.asarray(start + np.linalg.solve(triangle[:days, :days], wanted[:days]) @ basis[:days])
