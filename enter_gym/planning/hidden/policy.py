"""The optimal policy over the age and the belief."""

from typing import TYPE_CHECKING

import numpy as np

from enter_gym.model import checks

if TYPE_CHECKING:
    from enter_gym.planning.hidden.optimum import HiddenOptimum


class BeliefPolicy:
    """What to recruit, given the age and the probability that the second regime holds."""

    def __init__(self, optimum: "HiddenOptimum") -> None:
        self._optimum = optimum

    def __repr__(self) -> str:
        return "BeliefPolicy()"

    def action(self, age: int, belief: float) -> int:
        """The bitmask to recruit at `age` with this `belief`."""
        ages = np.array([checks.integer("age", age, 1, 2**62)])
        beliefs = np.array([checks.number("belief", belief, 0, 1)])
        return int(self._optimum.action_losses(ages, beliefs).argmin())
