"""Agents for enter-gym: the oracle, the paper's baselines, and learners."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from enter_agents.catalogue import make
from enter_agents.fixed.baselines import Auction, Averaged, Draim, Random, ZeroWait
from enter_agents.fixed.hidden import AgeOnly
from enter_agents.fixed.oracle import Oracle
from enter_agents.fixed.sites import Index, Myopic, OldestFirst, Whittle
from enter_agents.training.learner import Learner
from enter_agents.training.loading import load
from enter_agents.training.run import train
from enter_gym._extras import needs_extra
from enter_gym._moved import redirect as _redirect

if TYPE_CHECKING:
    from enter_agents.sb3.callback import ExactGapCallback
    from enter_agents.sb3.vec_env import SB3VecEnv

__all__ = [
    "AgeOnly",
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
    "make",
    "train",
]

_NEED_SB3 = {"ExactGapCallback": "callback", "SB3VecEnv": "vec_env"}


def __getattr__(name: str) -> Any:
    if name not in _NEED_SB3:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needs_extra("train", name):
        return getattr(import_module(f"enter_agents.sb3.{_NEED_SB3[name]}"), name)


_redirect(
    __name__,
    {
        "oracle": "fixed.oracle",
        "baselines": "fixed.baselines",
        "sites.fixed": "fixed.sites",
        "sites.knapsack": "fixed.knapsack",
        "learners.learner": "training.learner",
        "learners.recipe": "training.config",
        "average.dqn": "learners.average.dqn_average",
        "average.ppo": "learners.average.ppo_average",
        "average.ages": "learners.average.ages",
        "average.learner": "learners.average.learner",
        "sites.ppo": "learners.sites.shared_ppo",
        "sites.lanes": "learners.sites.lanes",
        "sites.thompson": "learners.sites.index_sampling",
    },
    Recipe="TrainingConfig",
)
