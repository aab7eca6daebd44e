"""Relative value iteration as in the textbooks, with which the paper compares its own."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.objective import Objective
from enter_gym.planning.sweeps import Effort, apply_changes, best_action


@compiled
def plain_rvi(
    objective: Objective,
    miss: Floats,
    spend: Floats,
    values: Floats,
    policy: Ints,
    tolerance: float,
    budget: float,
) -> Effort:
    """Try every action in every state. The arguments are those of `bound_based_rvi`."""
    states = len(values)
    ages, changes = np.arange(1.0, states + 1), np.empty(states)
    sweeps = work = 0
    while work < budget:
        sweeps += 1
        for state in range(states):
            ahead = values[min(state + 1, states - 1)]
            policy[state], loss = best_action(objective, miss, spend, 0, ages[state], ahead)
            changes[state] = loss - values[state]
        work += states * len(miss)
        if apply_changes(values, changes, tolerance):
            return Effort(sweeps, work, True)
    return Effort(sweeps, work, False)
