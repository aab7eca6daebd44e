"""The best thresholds in steady traffic, where the only penalty is a fine on each late slot.

With `g` the average loss, let `h(s)` be the least expected sum of `spend + fine - g` from age `s`
until an update. It is constant past the deadline, and falls towards age 1. An action pays for as
long as `h` of the next age is above its marginal cost, which a logarithm tells. Newton's method
then moves `g` until `h(1)` is 0.
"""

import math

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints

_MOST_ROUNDS = 100


@compiled
def fined_thresholds(actions: Floats, sizes: Ints, deadline: int, fine: float) -> Floats:
    """The age from which each action is played in each row, or infinity if it never is.

    `actions[row, k]` is success, miss, spend and marginal cost, for the `sizes[row]` actions of
    that row's frontier. Past the deadline someone is always recruited.
    """
    thresholds = np.full(actions.shape[:2], np.inf)
    for row in range(len(sizes)):
        loss = 0.0
        for _ in range(_MOST_ROUNDS if sizes[row] > 1 else 0):
            step = _improve(actions[row, : sizes[row]], deadline, fine, loss, thresholds[row])
            loss += step
            if abs(step) <= 1e-12 * loss:
                break
    return thresholds


@compiled
def _improve(actions: Floats, deadline: int, fine: float, loss: float, starts: Floats) -> float:
    """Fill in the best `starts` if the average loss were `loss`, and give that loss's error."""
    past = (actions[1:, 2] + fine - loss) / actions[1:, 0]
    last = int(past.argmin()) + 1
    value, slots, end = past[last - 1], 1 / actions[last, 0], deadline + 1.0
    starts[:] = np.inf
    for k in range(last, 0, -1):
        success, miss, spend, price = actions[k]
        if end > 1 and (value > price or not spend):
            floor, ages = (spend - loss) / success, end - 1
            decay = math.log1p(-success) if success < 0.5 else math.log(max(miss, 1e-300))
            if spend and price > floor:
                ages = min(np.ceil(math.log((price - floor) / (value - floor)) / decay), ages)
            kept, used = math.exp(ages * decay), -math.expm1(ages * decay)
            value, slots = used * floor + kept * value, used / success + kept * slots
            end -= ages
        starts[k] = end
    return float((value - loss * (end - 1)) / (slots + end - 1))
