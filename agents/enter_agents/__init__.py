"""Agents for enter-gym: the oracle, the paper's baselines, and learners."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from enter_agents.baselines import Auction, Averaged, Draim, Random, ZeroWait
from enter_agents.learners.learner import Learner
from enter_agents.learners.loading import load
from enter_agents.learners.training import train
from enter_agents.oracle import Oracle
from enter_agents.sites.fixed import Index, Myopic, OldestFirst, Whittle
from enter_gym._extras import needs_extra

if TYPE_CHECKING:
    from enter_agents.sb3.callback import ExactGapCallback
    from enter_agents.sb3.vec_env import SB3VecEnv

__all__ = [
    "Auction",
    "Averaged",
    "Draim",
    "ExactGapCallback",
    "Index",
    "Learner",
    "Myopic",
    "OldestFirst",
    "Oracle",
    "Random",
    "SB3VecEnv",
    "Whittle",
    "ZeroWait",
    "load",
    "train",
]

_NEED_SB3 = {"ExactGapCallback": "callback", "SB3VecEnv": "vec_env"}


def __getattr__(name: str) -> Any:
    if name not in _NEED_SB3:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needs_extra("train", name):
        return getattr(import_module(f"enter_agents.sb3.{_NEED_SB3[name]}"), name)
