"""What an environment of one site remembers of its recent slots, for rendering."""

from typing import NamedTuple

from enter_gym.model.actions import members
from enter_gym.model.arrays import Floats

HISTORY = 90


class Slot(NamedTuple):
    """The age after one slot, three bitmasks of vehicle types, and the price that each asked.

    Where the regime is hidden, it also has the belief before the slot and the true regime in it.
    """

    age: int
    recruited: int
    responded: int
    qualified: int
    prices: Floats
    belief: float = 0.0
    regime: int = 0

    @property
    def payment(self) -> float:
        """What was paid in all."""
        return float(self.prices[members(self.responded)].sum())
