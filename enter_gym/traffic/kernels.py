"""The compiled passes over a recorded log. `rows[t]` says which conditions hold in slot `t`."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.objective import Objective
from enter_gym.model.rules import Floats, Ints

_NEGLIGIBLE = 1e-30  # a probability


@compiled
def carry_ages(
    objective: Objective, rows: Ints, starts: Ints, outcomes: Floats
) -> tuple[float, float, float, float]:
    """From age 1, the expected totals of spend, age before each slot, and penalty after it; and
    the mean age at an update.

    `outcomes[row, segment]` is success, miss and spend. `fresh[t]` is the probability that the
    age was 1 in slot `t` and no update has come since. Ages in the last segment are all treated
    alike, so three moments stand for them.
    """
    slots, last = len(rows), len(starts) - 1
    fresh = np.zeros(slots + 1)
    fresh[0] = 1.0
    oldest = 0
    mass = first = second = 0.0
    spent = ages = penalties = updates = peaks = 0.0
    for now in range(slots):
        while oldest <= now and (now - oldest + 1 >= starts[last] or fresh[oldest] < _NEGLIGIBLE):
            age, part = now - oldest + 1.0, fresh[oldest]
            mass, first, second = mass + part, first + part * age, second + part * age * age
            oldest += 1
        table = outcomes[rows[now]]
        success, miss, spend = table[last]
        renewed, paid, aged = mass * success, mass * spend, first
        peaks += first * success
        mass, first, second = miss * mass, miss * (first + mass), miss * (second + 2 * first + mass)
        penalty, segment = objective.penalty_sum(0.0, mass, first, second), 0
        for birth in range(now, oldest - 1, -1):
            age, part = now - birth + 1.0, fresh[birth]
            if age >= starts[segment + 1]:
                segment += 1
            renewed += part * table[segment, 0]
            peaks += part * table[segment, 0] * age
            paid += part * table[segment, 2]
            aged += part * age
            fresh[birth] = part * table[segment, 1]
            penalty += fresh[birth] * objective.penalty(age + 1)
        fresh[now + 1] = renewed
        spent, ages, updates = spent + paid, ages + aged, updates + renewed
        penalties = penalties + penalty + renewed * objective.penalty(1.0)
    return spent, ages, penalties, peaks / updates if updates else np.inf


@compiled
def least_loss(
    objective: Objective, rows: Ints, misses: Floats, spends: Floats, sizes: Ints, ages: int
) -> float:
    """The least expected total loss for one who knows every slot's traffic, by backward induction.

    Each row's frontier has `sizes[row]` actions, with `misses[row]` and `spends[row]`. Beyond
    `ages` the last action is always best, and there the loss to come is `a age^2 + b age + c`.
    """
    value = np.zeros(ages + 2)
    a = b = c = 0.0
    weight, (own_a, own_b, own_c) = objective.loss(0.0, 1.0), objective.polynomial(1.0, 0.0, 0.0)
    for now in range(len(rows) - 1, -1, -1):
        miss, spend, last = misses[rows[now]], spends[rows[now]], sizes[rows[now]] - 1
        value[ages + 1] = (a * (ages + 1) + b) * (ages + 1) + c
        restart, k = value[1], 0
        for age in range(1, ages + 1):
            stake = value[age + 1] - restart
            best = objective.slot_loss(age, miss[k], spend[k]) + miss[k] * stake
            while k < last:
                other = objective.slot_loss(age, miss[k + 1], spend[k + 1]) + miss[k + 1] * stake
                if other >= best:
                    break
                best, k = other, k + 1
            value[age] = best + restart
        # After a miss come the penalty of the next age, and the loss from that age on.
        a, b, c = a + weight * own_a, b + weight * own_b, c + weight * own_c
        success = 1 - miss[last]
        updated = objective.loss(spend[last], success * objective.penalty(1.0)) + success * restart
        a, b, c = miss[last] * a, miss[last] * (2 * a + b), updated + miss[last] * (a + b + c)
    return float(value[1])
