"""The old ages in Markov traffic, at which every regime plays its last action.

With `T = diag(miss) P`, the loss to come at age `s` is a quadratic in `s` for the smooth part of
the penalty. A fine adds `T^(deadline - s)` times what it costs from its deadline on.
"""

from typing import NamedTuple

import numpy as np

from enter_gym.model import fines
from enter_gym.model.arrays import Floats
from enter_gym.model.objective import Objective
from enter_gym.model.powers import Powers
from enter_gym.planning.regime_cycle import endless_sums


class Quadratic(NamedTuple):
    """`a y^2 + b y + c` in each regime, where `y` is the age plus 1."""

    a: Floats
    b: Floats
    c: Floats


class Tail:
    """The loss to come if `outcomes`, which are success, miss and spend by regime, hold for ever.

    `transition` holds the discount.
    """

    def __init__(
        self, objective: Objective, transition: Floats, outcomes: Floats, discount: float
    ) -> None:
        self._objective, self._transition, self._outcomes = objective, transition, outcomes
        success, miss, _ = outcomes
        self._sums = endless_sums(transition, success, miss, discount)
        self._weight = objective.beta * objective.unit
        self._powers = Powers(miss[:, None] * transition)
        self._deadlines, amounts = fines.listed(objective.fines)
        # What a fine of 1 costs once it is due; and at each deadline, it and the later ones.
        self._once_due = self._weight * self._sums[0] @ miss
        self._from_deadline = np.outer(np.append(amounts, 0.0), self._once_due)
        for k, gap in reversed(list(enumerate(np.diff(self._deadlines).tolist()))):
            self._from_deadline[k] += self._powers.times(int(gap), self._from_deadline[k + 1])

    def quadratic(self, loss: float, restart: Floats) -> Quadratic:
        """The smooth part, given the average loss and the value of an update in each regime."""
        objective, (success, miss, spend) = self._objective, self._outcomes
        flat = objective.loss(spend, success * objective.penalty(1.0)) - loss + success * restart
        a, b, c = (self._weight * each @ miss for each in objective.polynomial(*self._sums))
        return Quadratic(a, b, self._sums[0] @ flat + c)

    def losses(self, quadratic: Quadratic, ages: Floats) -> Floats:
        """`losses[age, regime]`, with the fines."""
        (a, b, c), after = quadratic, ages[:, None] + 1
        losses = (a * after + b) * after + c
        if self._objective.fines is not None:
            coming = self._deadlines.searchsorted(ages + 1)
            waits = np.maximum(np.append(self._deadlines, 0.0)[coming] - ages, 0).astype(np.int64)
            losses += fines.due(self._objective.fines, after) * self._once_due
            losses += self._powers.times_each(waits, self._from_deadline[coming])
        return losses

    def start(self, quadratic: Quadratic, restart: Floats, prices: Floats) -> float:
        """An age from which every regime's stake stays above its price. -inf is no price.

        Leaving out the fines that are not yet due can only lower a stake. So each stretch between
        deadlines gives such an age, and the least of those is taken.
        """
        objective, weight, active = self._objective, self._weight, prices > -np.inf
        moves = self._transition[active]
        a, b, c = (moves @ coefficient for coefficient in quadratic)
        # The stake less the price, as a polynomial in z = s + 2. The slot's own part is f(z - 1).
        own_a, own_b, own_c = objective.polynomial(1.0, -1.0, 1.0)
        c = c + weight * (own_c - objective.penalty(1.0)) - restart[active] - prices[active]
        firsts = np.append(0.0, self._deadlines)
        c = c + np.multiply.outer(
            fines.due(objective.fines, firsts + 1), weight + moves @ self._once_due
        )
        roots = _last_root(a + weight * own_a, b + weight * own_b, c).max(axis=-1)
        return float(np.maximum(roots, firsts).min())


def _last_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """From where each `a z^2 + b z + c` stays above 0. They rise without end."""
    root = np.sqrt(np.maximum(b * b - 4 * a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where the square's term is slight, the usual formula would cancel.
        return np.where((b > 0) & (root > 0), -2 * c / (b + root), (root - b) / (2 * a))
