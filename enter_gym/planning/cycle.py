"""The exact long-run averages of a policy in steady traffic.

Every update restarts the process at age 1, so a long-run average is the expected total over one
cycle divided by the cycle's expected length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from enter_gym.model.actions import Outcome
from enter_gym.model.objective import Objective
from enter_gym.model.sums import cycle_sums


@dataclass(frozen=True)
class Evaluation:
    """What a policy earns and spends per slot on average, and how fresh it keeps the map.

    `enter_gym.evaluate` returns one, and so does `replay` for a single site.

    Attributes:
        payoff: The average reward per slot, which is minus the mean loss. It is `-inf` if updates
            can stop for ever.
        mean_age: The mean age of the map, in slots.
        mean_cost: The mean payment per slot, in money. It is not weighted by `1 - beta`.
        stalls_from: The age from which no update ever comes, if the policy can reach such an age.
            Otherwise it is None.
        peak_age: The peak age of information: the mean age at an update, which is also the mean
            time between updates. It is None only in a value stored by a release before 0.3.
    """

    payoff: float
    mean_age: float
    mean_cost: float
    stalls_from: int | None
    peak_age: float | None = field(default=None, kw_only=True, compare=False)


def stalled(mean_cost: float, from_age: int | None) -> Evaluation:
    """The averages of a policy whose updates can stop for ever."""
    return Evaluation(-math.inf, math.inf, mean_cost, from_age, peak_age=math.inf)


def evaluate_cycle(
    objective: Objective, starts: Sequence[int], outcomes: Sequence[Outcome]
) -> Evaluation:
    """Evaluate segments given by their first ages and their (success, miss, spend)."""
    success, miss, spend = zip(*outcomes, strict=True)
    if success[-1] == 0 and min(miss) > 0:
        # Decided from the structure: the probability of getting there can underflow.
        hopeless = max((k + 1 for k, each in enumerate(success) if each > 0), default=0)
        return stalled(spend[-1], starts[hopeless])
    length, spent, ages, penalties = cycle_sums(objective, starts, success, miss, spend)
    if math.isinf(length):
        return stalled(spend[-1], None)
    # Over a whole cycle, the ages after each slot are the ages before each slot.
    loss = objective.loss(spent / length, penalties / length)
    return Evaluation(-loss, ages / length, spent / length, None, peak_age=length)
