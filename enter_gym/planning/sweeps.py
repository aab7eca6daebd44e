"""The compiled loop that RVI, structural RVI and bound-based RVI (Algorithm 2) all run."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.objective import Objective
from enter_gym.model.rules import Floats, Ints

# Undamped, the iteration never converges on a periodic chain.
DAMPING = 0.6

_ROUNDING = 8 * np.finfo(np.float64).eps


@compiled
def relative_value_iteration(
    objective: Objective,
    miss: Floats,
    spend: Floats,
    lowest: Ints,
    structural: bool,
    tolerance: float,
    budget: float,
    values: Floats,
    choice: Ints,
) -> tuple[int, int, bool]:
    """Sweep `values` and `choice` in place, until they converge or `budget` is spent.

    Actions are sorted by rising success. State `s` tries those from `lowest[s]` on (the bounded
    feasible set) and, if `structural`, none below the choice of the state before it (Lemma 3).
    Returns the sweeps done, the state-action pairs tried, and whether it converged.
    """
    states, last = len(values), len(miss) - 1
    ages, changes = np.arange(1.0, states + 1), np.empty(states)
    sweeps = work = 0
    while work < budget:
        sweeps += 1
        state = floor = 0
        while state < states and floor < last:
            age = ages[state]
            ahead = values[min(state + 1, states - 1)]  # values[0] is held at 0
            action = first = max(lowest[state], floor)
            best = objective.slot_loss(age, miss[first], spend[first]) + miss[first] * ahead
            for other in range(first + 1, last + 1):
                total = objective.slot_loss(age, miss[other], spend[other]) + miss[other] * ahead
                if total < best:
                    best, action = total, other
            work += last + 1 - first
            choice[state], changes[state] = action, best - values[state]
            if structural:
                floor = action
            state += 1
        if state < states:
            _tail(objective, miss[last], spend[last], ages[state:], values[state:], changes[state:])
            work += states - state
        shift = changes[0]
        for k in range(states):
            values[k] += DAMPING * (changes[k] - shift)
        # Values rise with the age, and the rounding of the largest limits the span.
        if _span_within(changes, max(tolerance, _ROUNDING * abs(values[-1]))):
            choice[state:] = last
            return sweeps, work, True
    return sweeps, work, False


@compiled
def _tail(
    objective: Objective, miss: float, spend: float, ages: Floats, values: Floats, out: Floats
) -> None:
    """The changes where one action is left. With no search, several are computed at once."""
    for k in range(len(ages) - 1):
        out[k] = objective.slot_loss(ages[k], miss, spend) + miss * values[k + 1] - values[k]
    out[-1] = objective.slot_loss(ages[-1], miss, spend) + miss * values[-1] - values[-1]


@compiled
def _span_within(changes: Floats, tolerance: float) -> bool:
    least = most = changes[-1]
    for change in changes:
        least, most = min(least, change), max(most, change)
        if most - least > tolerance:
            return False
    return True
