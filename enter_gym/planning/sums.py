"""Closed forms for a stretch of ages over which the action stays the same.

With miss `m = 1 - q`, a stretch of `n` ages needs the sums over `k < n` of `m^k`, `k m^k` and
`k^2 m^k`. They cost the same for any `n`, and keep their accuracy for any `q`.
"""

import math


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
        return (*_series(success, miss, ages), past)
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
