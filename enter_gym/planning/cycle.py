"""The exact long-run averages of a policy in steady traffic.

Every update restarts the process at age 1, so a long-run average is the expected total over one
cycle divided by the cycle's expected length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from enter_gym.model.actions import Outcome
from enter_gym.model.objective import Objective
from enter_gym.model.sums import cycle_sums


@dataclass(frozen=True)
class Evaluation:
    """Averages per slot.

    Attributes:
        payoff: Minus the mean loss; `-inf` if updates can stop for ever.
        mean_age: The mean age of the map.
        mean_cost: The mean payment, in money, not weighted.
        stalls_from: The age from which no update ever comes, if the policy can reach it.
    """

    payoff: float
    mean_age: float
    mean_cost: float
    stalls_from: int | None


def evaluate_cycle(
    objective: Objective, starts: Sequence[int], outcomes: Sequence[Outcome]
) -> Evaluation:
    """Evaluate segments given by their first ages and their (success, miss, spend)."""
    success, miss, spend = zip(*outcomes, strict=True)
    if success[-1] == 0 and min(miss) > 0:
        # Decided from the structure: the probability of getting there can underflow.
        hopeless = max((k + 1 for k, each in enumerate(success) if each > 0), default=0)
        return Evaluation(-math.inf, math.inf, spend[-1], starts[hopeless])
    length, spent, ages, penalties = cycle_sums(objective, starts, success, miss, spend)
    if math.isinf(length):
        return Evaluation(-math.inf, math.inf, spend[-1], None)
    # Over a whole cycle, the ages after each slot are the ages before each slot.
    loss = objective.loss(spent / length, penalties / length)
    return Evaluation(-loss, ages / length, spent / length, None)
