"""The paper's Algorithm 1: the order in which an optimal policy takes up actions.

That order is the lower convex hull of the points (success, spend), and the marginal
cost-effectiveness is its slope. Recruiting one more type maps every point by the same affine map,
so the new hull lies within the old hull and its image, and no subsets are enumerated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from enter_gym.model.actions import TypeMeans
from enter_gym.model.rules import add_type

MAX_FRONTIER = 100_000

# A smaller gain in success cannot move a payoff, and its threshold would overflow a double.
_LEAST_GAIN = 1e-200
# Equal subsets differ by rounding, according to the order in which their types were added.
_ROUNDING = 4e-15

_Point = tuple[float, float, float, int]  # spend, miss, success, bitmask


@dataclass(frozen=True)
class Frontier:
    """The subsets of vehicle types that are worth recruiting. `enter_gym.frontier` makes one.

    A subset is cost-effective if no other subset, and no mixture of others, gives the same chance
    of an update for less money. They are listed from recruiting nobody to the highest chance of an
    update. As the map ages, an optimal policy moves only forwards through this list.

    Attributes:
        actions: The subsets as bitmasks, in which bit `n` recruits the `n`-th type.
        success: For each subset, the probability that it updates the map in one slot.
        miss: For each subset, `1 - success`. It is accurate even where `success` rounds to 1.
        spend: For each subset, the expected payment per slot.
        marginal_cost: The paper's gamma. Entry `k` is the extra spend per unit of extra success in
            moving from action `k` to action `k + 1`.
    """

    actions: tuple[int, ...]
    success: tuple[float, ...]
    miss: tuple[float, ...]
    spend: tuple[float, ...]
    marginal_cost: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.actions)


def action_order(means: Sequence[TypeMeans]) -> Frontier:
    """Algorithm 1. Of equal subsets it keeps the lowest bitmask."""
    hull: list[_Point] = [(0.0, 1.0, 0.0, 0)]
    slopes: list[float] = []
    for n, (arrival, sensing, cost) in enumerate(means):
        bit = 1 << n
        points = hull[1:]
        for spend, miss, success, bitmask in hull:
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            points.append((spend, miss, success, bitmask | bit))
        points.sort()
        hull, slopes = _lower_hull(hull[0], points)
        if len(hull) > MAX_FRONTIER:
            raise ValueError(
                f"this fleet's frontier is past the limit of {MAX_FRONTIER:,} actions; merge "
                "types, or round their costs. An environment needs no frontier if you give "
                'max_age= and the action mode is not "frontier"'
            )
    spends, misses, successes, actions = zip(*hull, strict=True)
    return Frontier(actions, successes, misses, spends, tuple(slopes))


def _lower_hull(idle: _Point, points: list[_Point]) -> tuple[list[_Point], list[float]]:
    """One scan over points sorted by spend."""
    hull = [idle]
    slopes: list[float] = []
    for point in points:
        spend, miss, success, bitmask = point
        while True:
            last_spend, last_miss, last_success, last_bitmask = hull[-1]
            if success < 0.5:
                gain, noise = success - last_success, success * _ROUNDING
            else:
                gain, noise = last_miss - miss, miss * _ROUNDING
            if gain <= noise or gain < _LEAST_GAIN:
                equal = gain >= -noise and spend - last_spend <= spend * _ROUNDING
                if equal and bitmask < last_bitmask:
                    hull[-1] = point
                break
            slope = (spend - last_spend) / gain
            if not slopes or slope > slopes[-1] * (1 + _ROUNDING):
                hull.append(point)
                slopes.append(slope)
                break
            hull.pop()
            slopes.pop()
    return hull, slopes
