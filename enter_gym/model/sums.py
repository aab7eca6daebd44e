"""Closed forms for a stretch of ages over which the action stays the same.

With miss `m = 1 - q`, a stretch of `n` ages needs the sums over `k < n` of `m^k`, `k m^k` and
`k^2 m^k`. They cost the same for any `n`, and keep their accuracy for any `q`.
"""

import math
from collections.abc import Sequence

from enter_gym.model.arrays import Floats, Value
from enter_gym.model.fines import listed, over_stretch
from enter_gym.model.objective import Objective

Column = Sequence[float] | Floats


def endless(success: Value, miss: Value) -> tuple[Value, Value, Value]:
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
    objective: Objective,
    loss: float,
    success: float,
    miss: float,
    spend: float,
    age: float,
    end: float,
    end_value: float,
) -> float:
    """The expected sum of `u - loss` from `age` until an update, if one action is played to `end`.

    An `end` of 0 is never. From `end` on the sum is `end_value`.
    """
    ages, fined = float(end - age) if end else math.inf, 0.0
    if objective.fines is not None:
        fined = over_stretch(objective.fines, age + 1.0, ages, success, miss)
    if not end:
        return objective.run_loss(age, success, miss, spend, loss, endless(success, miss), fined)
    zeroth, first, second, past = stretch(success, miss, ages)
    within = objective.run_loss(age, success, miss, spend, loss, (zeroth, first, second), fined)
    return within + past * end_value


def above_least(
    money: float, least: float, success: float, spend: float, cost: float, loss: float, tie: float
) -> tuple[float, float]:
    """An action's spend, and the stake from which it pays, less the `least` cost of an update.

    `cost` is its marginal cost, and `money` the weight of money. `tie` is the relative margin that
    goes to the cheaper action.
    """
    price = money * (cost - least)
    margin = tie * min(money * cost, price + 1e3 * loss / success)
    return max(spend - least * success, 0.0) if cost > least else 0.0, price + margin


def stay_loss(
    objective: Objective, age: int, success: Floats, miss: Floats, spend: Floats
) -> Floats:
    """The mean loss of a slot, while each of these actions is played from `age` until an update."""
    later = success * objective.smooth_sum(age + 1.0, *endless(success, miss))
    for deadline, amount in zip(*listed(objective.fines), strict=True):
        later = later + amount * miss ** max(deadline - age, 0)
    return objective.loss(spend, success * objective.penalty(1.0) + miss * later)


def cycle_sums(
    objective: Objective, starts: Column, success: Column, miss: Column, spend: Column
) -> tuple[float, float, float, float]:
    """One cycle's expected length, and its expected sums of spend, age and penalty.

    Each column has one entry for each segment of ages, and `starts` holds their first ages.
    """
    reach = 1.0
    length = spent = ages = penalties = 0.0
    last = len(starts) - 1
    for k in range(last + 1):
        start = float(starts[k])
        if k < last:
            span = float(starts[k + 1] - starts[k])
            zeroth, first, second, past = stretch(success[k], miss[k], span)
        else:
            (zeroth, first, second), past, span = endless(success[k], miss[k]), 0.0, math.inf
        length += reach * zeroth
        spent += reach * zeroth * spend[k]
        ages += reach * (start * zeroth + first)
        penalties += reach * objective.smooth_sum(start, zeroth, first, second)
        if objective.fines is not None:
            penalties += reach * over_stretch(objective.fines, start, span, success[k], miss[k])
        reach *= past
        if reach == 0:
            break
    return length, spent, ages, penalties
