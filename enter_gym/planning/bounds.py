"""What the paper proves about the optimal policy's shape: Lemma 2 and Corollary 1."""

import math
import sys

import numpy as np

from enter_gym.model import fines
from enter_gym.model.frontier import Frontier
from enter_gym.model.objective import Objective
from enter_gym.model.scenario import Scenario


def bounds_of(frontier: Frontier, objective: Objective) -> tuple[int, ...]:
    """Lemma 2, corrected: entry `k` bounds the age from which action `k + 1` or a later is best."""
    weight = (1 - objective.beta) / (objective.beta * objective.unit)
    # An update pays for itself within its own slot once the next age would have these penalties.
    levels = [objective.penalty(1.0) + weight * gamma for gamma in frontier.marginal_cost]
    if objective.fines is None:
        ages = [objective.age_with_penalty(level) for level in levels]
    else:
        ages = [_with_fines(objective, level) for level in levels]
    return tuple(max(1, math.ceil(min(age, sys.float_info.max) - 1)) for age in ages)


def _with_fines(objective: Objective, level: float) -> float:
    """The age from which the penalty is at least `level`."""
    deadlines, amounts = fines.listed(objective.fines)
    passed = int(np.searchsorted(objective.penalty(deadlines), level))
    age = objective.age_with_penalty(level - float(amounts[:passed].sum()))
    return max(age, float(deadlines[passed - 1]) + 1) if passed else age


def two_type_structure(scenario: Scenario) -> str | None:
    """Corollary 1's name for the action order, where it applies. Type L senses worse than H."""
    if len(scenario.fleet) != 2 or scenario.traffic:
        return None
    (p_low, r_low, c_low), (p_high, r_high, c_high) = sorted(scenario.means(), key=lambda t: t[1])
    if p_low * r_low == 0 or p_high * r_high == 0:
        return None
    # The corollary's ratios, multiplied out so that free and certain types divide nothing by 0.
    low, high = c_low * r_high, c_high * r_low
    low_wasted, high_wasted = low * (1 - p_low * r_low), high * (1 - p_high * r_high)
    if low < high and low_wasted > high_wasted:
        return "LH"
    if low > high and low_wasted < high_wasted:
        return "HL"
    return "None-L" if low >= high and low_wasted >= high_wasted else "None-H"
