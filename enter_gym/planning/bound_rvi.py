"""The paper's Algorithm 2. `value_iteration.py` prepares its inputs and checks its result."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.objective import Objective
from enter_gym.planning.sweeps import Effort, apply_changes, best_action, changes_under


@compiled
def bound_based_rvi(
    objective: Objective,
    miss: Floats,
    spend: Floats,
    lowest: Ints,
    values: Floats,
    policy: Ints,
    tolerance: float,
    budget: float,
) -> Effort:
    """Algorithm 2 of the paper: bound-based relative value iteration.

    `miss` and `spend` describe the actions in the order of Algorithm 1. By Lemma 2's bounds, state
    `s` needs only those from `lowest[s]` on: its bounded feasible set. It sweeps `values` and
    `policy` in place, until they converge or `budget` pairs of a state and an action are tried.
    """
    states, last = len(values), len(miss) - 1
    ages, changes = np.arange(1.0, states + 1), np.empty(states)
    last_losses = objective.slot_loss(ages, miss[last], spend[last])
    sweeps = work = 0
    while work < budget:
        sweeps += 1
        state = action = 0
        while state < states and action < last:
            # The reduced feasible set: by Lemma 3, nothing below the choice at the age before.
            first = max(lowest[state], action)
            ahead = values[min(state + 1, states - 1)]
            action, loss = best_action(objective, miss, spend, first, ages[state], ahead)
            policy[state], changes[state] = action, loss - values[state]
            work += last + 1 - first
            state += 1
        if state < states:  # at all older ages, only the last action is left
            changes_under(miss[last], last_losses[state:], values[state:], changes[state:])
            work += states - state
        if apply_changes(values, changes, tolerance):
            policy[state:] = last
            return Effort(sweeps, work, True)
    return Effort(sweeps, work, False)
