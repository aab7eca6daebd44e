"""The compiled optimum of a recorded log. `rows[t]` says which conditions hold in slot `t`."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.fines import due
from enter_gym.model.objective import Objective


@compiled
def least_loss(
    objective: Objective, rows: Ints, misses: Floats, spends: Floats, sizes: Ints, ages: int
) -> float:
    """The least expected total loss for one who knows every slot's traffic, by backward induction.

    Each row's frontier has `sizes[row]` actions, with `misses[row]` and `spends[row]`. Beyond
    `ages` the last action is always best and no deadline can be reached, so there the loss to
    come is `a age^2 + b age + c`.
    """
    value = np.zeros(ages + 2)
    a = b = c = 0.0
    weight, (own_a, own_b, own_c) = objective.loss(0.0, 1.0), objective.polynomial(1.0, 0.0, 0.0)
    own_c += due(objective.fines, ages + 1.0)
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
