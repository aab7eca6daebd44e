"""The ENTER vehicle-recruitment problem: environments, exact planners and exact scores."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from enter_gym import _moved
from enter_gym.envs import registration as _registration

if TYPE_CHECKING:
    from enter_gym.envs.base import RecruitEnv
    from enter_gym.envs.fleets import FleetsEnv
    from enter_gym.envs.hidden.env import HiddenEnv
    from enter_gym.envs.holding import HoldActions
    from enter_gym.envs.regimes import RegimesEnv
    from enter_gym.envs.replay import ReplayEnv
    from enter_gym.envs.sites.env import SitesEnv
    from enter_gym.model.distributions import Samples, Uniform
    from enter_gym.model.frontier import Frontier
    from enter_gym.model.network import Network
    from enter_gym.model.penalty import Penalty
    from enter_gym.model.policy import Policy, RegimePolicy
    from enter_gym.model.regimes import Traffic
    from enter_gym.model.scenario import Scenario
    from enter_gym.model.site import Site
    from enter_gym.model.vehicles import VehicleType
    from enter_gym.planning.comparison import FleetScore, Score, Simulation
    from enter_gym.planning.cycle import Evaluation
    from enter_gym.planning.evaluation import evaluate
    from enter_gym.planning.explanation import Explanation
    from enter_gym.planning.hardness import Hardness, hardness
    from enter_gym.planning.relative_values import Values, values
    from enter_gym.planning.sites.allocation import Allocation
    from enter_gym.planning.sites.allocator import allocate
    from enter_gym.planning.solving import (
        HiddenSolution,
        Solution,
        frontier,
        solve,
        threshold_bounds,
    )
    from enter_gym.scoring.assessment import assess
    from enter_gym.scoring.exact import score
    from enter_gym.scoring.explaining import explain
    from enter_gym.scoring.regret import record_regret
    from enter_gym.scoring.replaying import replay
    from enter_gym.scoring.simulation import simulate
    from enter_gym.traffic.fitting import Fit, NetworkFit, fit
    from enter_gym.traffic.plan_replay import PlanReplay

__version__ = "0.4.0"

__all__ = [
    "Allocation",
    "Evaluation",
    "Explanation",
    "Fit",
    "FleetScore",
    "FleetsEnv",
    "Frontier",
    "Hardness",
    "HiddenEnv",
    "HiddenSolution",
    "HoldActions",
    "Network",
    "NetworkFit",
    "Penalty",
    "PlanReplay",
    "Policy",
    "RecruitEnv",
    "RegimePolicy",
    "RegimesEnv",
    "ReplayEnv",
    "Samples",
    "Scenario",
    "Score",
    "Simulation",
    "Site",
    "SitesEnv",
    "Solution",
    "Traffic",
    "Uniform",
    "Values",
    "VehicleType",
    "allocate",
    "assess",
    "evaluate",
    "explain",
    "fit",
    "frontier",
    "hardness",
    "record_regret",
    "replay",
    "score",
    "simulate",
    "solve",
    "threshold_bounds",
    "values",
]

# Loaded on first use, so that importing the package does little more than register its ids.
_HOMES = {
    "envs.base": ("RecruitEnv",),
    "envs.fleets": ("FleetsEnv",),
    "envs.hidden.env": ("HiddenEnv",),
    "envs.holding": ("HoldActions",),
    "envs.regimes": ("RegimesEnv",),
    "envs.replay": ("ReplayEnv",),
    "envs.sites.env": ("SitesEnv",),
    "model.distributions": ("Samples", "Uniform"),
    "model.frontier": ("Frontier",),
    "model.network": ("Network",),
    "model.site": ("Site",),
    "model.penalty": ("Penalty",),
    "model.policy": ("Policy", "RegimePolicy"),
    "model.regimes": ("Traffic",),
    "model.scenario": ("Scenario",),
    "model.vehicles": ("VehicleType",),
    "planning.comparison": ("FleetScore", "Score", "Simulation"),
    "planning.cycle": ("Evaluation",),
    "planning.explanation": ("Explanation",),
    "planning.hardness": ("Hardness", "hardness"),
    "scoring.explaining": ("explain",),
    "planning.evaluation": ("evaluate",),
    "planning.sites.allocation": ("Allocation",),
    "planning.sites.allocator": ("allocate",),
    "planning.solving": ("HiddenSolution", "Solution", "frontier", "solve", "threshold_bounds"),
    "planning.relative_values": ("Values", "values"),
    "scoring.assessment": ("assess",),
    "scoring.exact": ("score",),
    "scoring.regret": ("record_regret",),
    "scoring.simulation": ("simulate",),
    "traffic.plan_replay": ("PlanReplay",),
    "traffic.fitting": ("Fit", "NetworkFit", "fit"),
    "scoring.replaying": ("replay",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_registration.register()
_moved.redirect(
    __name__,
    {
        "scoring.adapters.sb3_recorder": "scoring.sb3_recorder",
        "traffic.replaying": "traffic.recording",
    }
    | {
        f"envs.{module}": "envs.worlds.pickles"
        for module in (
            *("action_codes", "meters", "observation_codes", "one_site", "task", "world"),
            *("sites.codes", "sites.world", "sites.yardsticks"),
        )
    },
)
