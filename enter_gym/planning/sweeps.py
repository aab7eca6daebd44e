"""The parts of one sweep of relative value iteration (RVI), which all three of its forms share.

State `s` is the age `s + 1`, and the last state also stands for every older age. Actions are sorted
by rising success, and are given by their `miss` and their `spend`. `values[0]` is held at 0.
"""

from typing import NamedTuple

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats
from enter_gym.model.objective import Objective

# Undamped, the iteration never converges on a periodic chain.
DAMPING = 0.6

_ROUNDING = 8 * np.finfo(np.float64).eps


class Effort(NamedTuple):
    """What a run of sweeps has done. `work` counts the pairs of a state and an action tried."""

    sweeps: int
    work: int
    converged: bool


@compiled
def best_action(
    objective: Objective, miss: Floats, spend: Floats, first: int, age: float, ahead: float
) -> tuple[int, float]:
    """The best action from `first` on, and its loss, if a miss leads to the value `ahead`."""
    action = first
    least = objective.slot_loss(age, miss[first], spend[first]) + miss[first] * ahead
    for other in range(first + 1, len(miss)):
        loss = objective.slot_loss(age, miss[other], spend[other]) + miss[other] * ahead
        if loss < least:
            action, least = other, loss
    return action, least


@compiled
def changes_under(miss: float, losses: Floats, values: Floats, out: Floats) -> None:
    """The changes of the last states' values under one action, which has these `losses` there."""
    for k in range(len(values) - 1):
        out[k] = losses[k] + miss * values[k + 1] - values[k]
    out[-1] = losses[-1] + miss * values[-1] - values[-1]


@compiled
def apply_changes(values: Floats, changes: Floats, tolerance: float) -> bool:
    """Move `values` in place, and say whether the span of the changes is within `tolerance`."""
    shift = changes[0]
    for k in range(len(values)):
        values[k] += DAMPING * (changes[k] - shift)
    # Values rise with the age, and the rounding of the largest limits the span.
    tolerance = max(tolerance, _ROUNDING * abs(values[-1]))
    least = most = changes[-1]
    for change in changes:
        least, most = min(least, change), max(most, change)
        if most - least > tolerance:
            return False
    return True
