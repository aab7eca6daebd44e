"""The ENTER vehicle-recruitment problem: environments, exact planners and exact scores."""

from enter_gym.envs import registration as _registration
from enter_gym.model.distributions import Samples, Uniform
from enter_gym.model.frontier import Frontier
from enter_gym.model.policy import Policy, RegimePolicy
from enter_gym.model.regimes import Traffic
from enter_gym.model.scenario import Scenario
from enter_gym.model.vehicles import VehicleType
from enter_gym.planning.comparison import FleetScore, Score
from enter_gym.planning.cycle import Evaluation
from enter_gym.planning.evaluation import evaluate
from enter_gym.planning.solving import Solution, frontier, solve, threshold_bounds
from enter_gym.scoring import score
from enter_gym.scoring.simulation import Simulation, simulate
from enter_gym.traffic.fitting import Fit, fit
from enter_gym.traffic.replaying import replay

__version__ = "0.1.0"

__all__ = [
    "Evaluation",
    "Fit",
    "FleetScore",
    "Frontier",
    "Policy",
    "RegimePolicy",
    "Samples",
    "Scenario",
    "Score",
    "Simulation",
    "Solution",
    "Traffic",
    "Uniform",
    "VehicleType",
    "evaluate",
    "fit",
    "frontier",
    "replay",
    "score",
    "simulate",
    "solve",
    "threshold_bounds",
]

_registration.register()
