"""Closed forms for a stretch of ages over which the action stays the same.

With miss `m = 1 - q`, a stretch of `n` ages needs the sums over `k < n` of `m^k`, `k m^k` and
`k^2 m^k`. They cost the same for any `n`, and keep their accuracy for any `q`.
"""

import math
from typing import Any

from enter_gym.model.rules import weigh


def endless(success: float, miss: float) -> tuple[float, float, float]:
    """The three sums for a stretch that never ends. `success` must be above 0."""
    wait = 1.0 / success
    first = miss * wait * wait
    return wait, first, first * (1.0 + miss) * wait


def stretch(success: float, miss: float, ages: float) -> tuple[float, float, float, float]:
    """The three sums over `ages` ages, and the probability of getting past them."""
    if ages == 1:
        return 1.0, 0.0, 0.0, miss
    past = math.exp(ages * math.log1p(-success)) if success < 0.5 else miss**ages
    if ages * success < 0.5:
        zeroth, first, second = _series(success, miss, ages)
        return zeroth, first, second, past
    zeroth, first, second = endless(success, miss)
    return (
        zeroth - past * zeroth,
        first - past * (ages * zeroth + first),
        second - past * (ages * (ages * zeroth + 2.0 * first) + second),
        past,
    )


def _series(success: float, miss: float, ages: float) -> tuple[float, float, float]:
    """Expand `(1 - q)^k` in powers of `q`, where a difference of endless sums would cancel."""
    zeroth = first = falling = 0.0
    term, order = ages, 1.0  # term = C(ages, order) (-q)^(order - 1)
    while True:
        pairs = term * (ages - order) / (order + 1.0)
        zeroth += term
        first += order * pairs
        falling += order * (order + 1.0) * pairs * (ages - order - 1.0) / (order + 2.0)
        term = -success * pairs
        order += 1.0
        if abs(term) <= 1e-18 * ages:
            return zeroth, miss * first, miss * (first + miss * falling)


def segment_value(
    beta: float,
    unit: float,
    loss: float,
    success: float,
    miss: float,
    spend: float,
    age: Any,
    end: Any,
    end_value: float,
) -> Any:
    """The expected sum of `u - loss` from `age` until an update, if one action is played to `end`.

    An `end` of 0 is never, and `age` may then be an array. From `end` on the sum is `end_value`.
    """
    if end:
        zeroth, first, second, past = stretch(success, miss, float(end - age))
    else:
        (zeroth, first, second), past = endless(success, miss), 0.0
    after = age + 1.0
    squares = after * (after * zeroth + 2.0 * first) + second
    # The slot's loss is `flat + beta unit miss (age + 1)^2`.
    flat = weigh(beta, unit, spend, success) - loss
    return flat * zeroth + beta * unit * miss * squares + past * end_value


def cycle_sums(starts: Any, outcomes: Any) -> tuple[float, float, float, float]:
    """One cycle's expected length, and its expected sums of spend, age and squared age.

    The segments are given by their first ages, and by rows that begin success, miss and spend.
    """
    reach = 1.0
    length = spent = ages = squares = 0.0
    for k in range(len(starts)):
        start, success, miss = float(starts[k]), outcomes[k][0], outcomes[k][1]
        if k + 1 < len(starts):
            zeroth, first, second, past = stretch(success, miss, float(starts[k + 1] - starts[k]))
        else:
            (zeroth, first, second), past = endless(success, miss), 0.0
        length += reach * zeroth
        spent += reach * zeroth * outcomes[k][2]
        ages += reach * (start * zeroth + first)
        squares += reach * (start * (start * zeroth + 2.0 * first) + second)
        reach *= past
        if reach == 0:
            break
    return length, spent, ages, squares


def rough_loss(beta: float, unit: float, first_cost: float, best_success: float) -> float:
    """A start for policy iteration, which would converge from any.

    It is the loss if an update could be had on demand at `first_cost`, plus that of the wait which
    even the best action leaves.
    """
    weight, wait = beta * unit, 1.0 / best_success
    on_demand: float = (1.5 * (1 - beta) * first_cost / weight) ** (2 / 3)
    return weight * (on_demand + wait * (2.0 * wait - 1.0))
