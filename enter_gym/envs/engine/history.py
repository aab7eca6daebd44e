"""What an environment remembers of its recent slots, for rendering."""

from enter_gym.model.actions import members
from enter_gym.model.rules import Floats

HISTORY = 90

# The age after the slot; the bitmasks of who was recruited, came and qualified; what each asked.
Slot = tuple[int, int, int, int, Floats]


def payment(slot: Slot) -> float:
    _, _, responded, _, prices = slot
    return float(prices[members(responded)].sum())
