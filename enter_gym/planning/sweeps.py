"""The compiled loop that RVI, structural RVI and bound-based RVI (Algorithm 2) all run."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.rules import Floats, Ints, slot_loss

# Undamped, the iteration never converges on a periodic chain.
DAMPING = 0.6

_ROUNDING = 8 * np.finfo(np.float64).eps


@compiled
def relative_value_iteration(
    beta: float,
    unit: float,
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
    sweeps = work = 0
    while work < budget:
        sweeps += 1
        floor = 0
        least, most, shift = np.inf, -np.inf, 0.0
        for state in range(states):
            age = state + 1.0
            ahead = values[min(state + 1, states - 1)]  # values[0] is held at 0
            action = first = max(lowest[state], floor)
            best = slot_loss(beta, unit, age, miss[first], spend[first]) + miss[first] * ahead
            for other in range(first + 1, last + 1):
                total = slot_loss(beta, unit, age, miss[other], spend[other]) + miss[other] * ahead
                if total < best:
                    best, action = total, other
            work += last + 1 - first
            choice[state] = action
            if structural:
                floor = action
            change = best - values[state]
            least, most = min(least, change), max(most, change)
            if state == 0:
                shift = change
            values[state] += DAMPING * (change - shift)
        # Values rise with the age, and the rounding of the largest limits the span.
        if most - least <= max(tolerance, _ROUNDING * abs(values[-1])):
            return sweeps, work, True
    return sweeps, work, False
