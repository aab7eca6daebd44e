"""The agents by name."""

from collections.abc import Callable
from typing import Any

from enter_agents.agent import Agent
from enter_agents.baselines import Auction, Averaged, Draim, Random, ZeroWait
from enter_agents.learners.recipe import LEARNERS
from enter_agents.oracle import Oracle

FIXED: dict[str, Callable[[Any], Agent]] = {
    "oracle": Oracle,
    "zero-wait": ZeroWait,
    "draim": Draim,
    "auction": Auction,
    "random": Random,
    "averaged": Averaged,
}

DESCRIPTIONS = {
    **{name: (kind.__doc__ or "").partition("\n")[0] for name, kind in FIXED.items()},
    **{name: kind.description for name, kind in LEARNERS.items()},
}
