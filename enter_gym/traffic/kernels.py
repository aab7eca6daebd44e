"""The compiled passes over a recorded log. `rows[t]` says which conditions hold in slot `t`."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.rules import Floats, Ints, slot_loss, weigh

_NEGLIGIBLE = 1e-30  # a probability


@compiled
def carry_ages(rows: Ints, starts: Ints, outcomes: Floats) -> tuple[float, float, float]:
    """Expected totals of spend, age before each slot, and squared age after it, from age 1.

    `outcomes[row, segment]` is success, miss and spend. `fresh[t]` is the probability that the
    age was 1 in slot `t` and no update has come since. Ages in the last segment are all treated
    alike, so three moments stand for them.
    """
    slots, last = len(rows), len(starts) - 1
    fresh = np.zeros(slots + 1)
    fresh[0] = 1.0
    oldest = 0
    mass = first = second = 0.0
    spent = ages = squares = 0.0
    for now in range(slots):
        while oldest <= now and (now - oldest + 1 >= starts[last] or fresh[oldest] < _NEGLIGIBLE):
            age, part = now - oldest + 1.0, fresh[oldest]
            mass, first, second = mass + part, first + part * age, second + part * age * age
            oldest += 1
        table = outcomes[rows[now]]
        success, miss, spend = table[last]
        renewed, paid, aged = mass * success, mass * spend, first
        mass, first, second = miss * mass, miss * (first + mass), miss * (second + 2 * first + mass)
        squared, segment = second, 0
        for birth in range(now, oldest - 1, -1):
            age, part = now - birth + 1.0, fresh[birth]
            if age >= starts[segment + 1]:
                segment += 1
            renewed += part * table[segment, 0]
            paid += part * table[segment, 2]
            aged += part * age
            fresh[birth] = part * table[segment, 1]
            squared += fresh[birth] * (age + 1) ** 2
        fresh[now + 1] = renewed
        spent, ages, squares = spent + paid, ages + aged, squares + squared + renewed
    return spent, ages, squares


@compiled
def least_loss(
    rows: Ints, frontiers: Floats, sizes: Ints, ages: int, beta: float, unit: float
) -> float:
    """The least expected total loss for one who knows every slot's traffic, by backward induction.

    `frontiers[row, k]` is miss and spend. Beyond `ages` the last action is always best, and there
    the loss to come is `a age^2 + b age + c`.
    """
    value = np.zeros(ages + 2)
    a = b = c = 0.0
    for now in range(len(rows) - 1, -1, -1):
        frontier, last = frontiers[rows[now]], sizes[rows[now]] - 1
        value[ages + 1] = (a * (ages + 1) + b) * (ages + 1) + c
        restart, k = value[1], 0
        for age in range(1, ages + 1):
            stake = value[age + 1] - restart
            best = (
                slot_loss(beta, unit, age, frontier[k, 0], frontier[k, 1]) + frontier[k, 0] * stake
            )
            while k < last:
                miss, spend = frontier[k + 1, 0], frontier[k + 1, 1]
                other = slot_loss(beta, unit, age, miss, spend) + miss * stake
                if other >= best:
                    break
                best, k = other, k + 1
            value[age] = best + restart
        miss, spend = frontier[last, 0], frontier[last, 1]
        a += beta * unit
        c = weigh(beta, unit, spend, 1 - miss) + (1 - miss) * restart + miss * (a + b + c)
        a, b = miss * a, miss * (2 * a + b)
    return float(value[1])
