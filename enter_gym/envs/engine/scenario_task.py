"""`HDMapRecruit-v0`: the paper's problem, with independent Bernoulli arrivals."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import ArrivalProcess, World
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.meters import OptimalValues, Yardstick
from enter_gym.envs.engine.vector import GymVectorEnv, RecruitVectorEnv
from enter_gym.envs.registration import BASE, REGIMES
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.frontier import action_order
from enter_gym.model.rules import Floats
from enter_gym.model.scenario import Scenario, ScenarioLike, load_scenario
from enter_gym.planning.comparison import Score, compare
from enter_gym.planning.evaluation import evaluate_behaviours
from enter_gym.planning.relative_values import values
from enter_gym.planning.saturation import default_max_age
from enter_gym.planning.solving import solve


class ScenarioWorld(World):
    """A world that is exactly its scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def means(self) -> Floats:
        return np.array([self.scenario.means(k) for k in range(self.scenario.regime_count)])

    def arrivals(self, lanes: int) -> ArrivalProcess:
        return ArrivalProcess(self.scenario, lanes, self.means())

    def default_max_age(self) -> int:
        return default_max_age(self.scenario)

    def frontier_actions(self) -> Sequence[int]:
        orders = (action_order(means).actions for means in self.means().tolist())
        return tuple(dict.fromkeys(bitmask for order in orders for bitmask in order))

    @cached_property
    def optimal_payoff(self) -> float:
        return solve(self.scenario).payoff

    @cached_property
    def yardstick(self) -> Yardstick:
        return OptimalValues(values(self.scenario))

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        return compare(evaluate_behaviours(self.scenario, behaviours), self.optimal_payoff)


def steady_world(scenario: ScenarioLike = "paper", beta: float | None = None) -> World:
    loaded = load_scenario(scenario, beta=beta)
    loaded.require_steady(BASE, f"use {REGIMES}")
    return ScenarioWorld(loaded)


DECLARATION = Declaration(
    BASE,
    steady_world,
    Trait.ONE_SITE | Trait.ONE_FLEET | Trait.ONE_REGIME | Trait.MODELLED,
    examples=("paper", "highway"),
    home_of=Trait.ONE_REGIME,
)


class Env(RecruitEnv):
    declaration = DECLARATION


class VectorEnv(RecruitVectorEnv, GymVectorEnv):
    declaration = DECLARATION
    single = Env
