"""What an environment of one site remembers of its recent slots, for rendering."""

from typing import NamedTuple

from enter_gym.model.actions import members
from enter_gym.model.rules import Floats

HISTORY = 90


class Slot(NamedTuple):
    """The age after one slot, three bitmasks of vehicle types, and the price that each asked."""

    age: int
    recruited: int
    responded: int
    qualified: int
    prices: Floats

    @property
    def payment(self) -> float:
        """What was paid in all."""
        return float(self.prices[members(self.responded)].sum())
