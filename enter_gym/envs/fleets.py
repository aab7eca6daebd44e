"""`HDMapRecruitFleets-v0`: every episode draws a fleet and a beta, and shows them."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from enter_gym.envs import fleet_sets
from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import ArrivalProcess, Contexts, Planner, World
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.meters import Yardstick
from enter_gym.envs.engine.scenario_task import ScenarioWorld
from enter_gym.envs.engine.vector import GymVectorEnv, RecruitVectorEnv
from enter_gym.envs.registration import FLEETS
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Ints
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score, over_fleets

# The smallest power of two at which the optimum of every held-out fleet is within reach.
MAX_AGE = 128


@cache
def _held_out() -> list[ScenarioWorld]:
    return [ScenarioWorld(fleet_sets.to_scenario(context)) for context in fleet_sets.held_out()]


class FleetWorld(World):
    """The contexts are the held-out fleets: first those inside the ranges, then those outside."""

    trials = range(fleet_sets.SET_SIZE)

    def __init__(self) -> None:
        self.contexts = fleet_sets.held_out()
        self.scenario = fleet_sets.to_scenario(self.contexts[0])

    @property
    def fixed_scenario(self) -> None:
        return None

    @property
    def yardstick(self) -> Yardstick:
        raise ValueError(
            f"regret has no meaning in {FLEETS}: it needs one unbroken life, and a new fleet "
            "comes only with a reset; use score"
        )

    def yardstick_in(self, context: int) -> Yardstick:
        return _held_out()[context].yardstick

    def arrivals(self, lanes: int) -> ArrivalProcess:
        return _FleetArrivals(self, lanes)

    def default_max_age(self) -> int:
        return MAX_AGE

    def frontier_actions(self) -> Sequence[int]:
        raise ValueError(
            f'action_mode="frontier" does not apply to {FLEETS}, where each fleet has its own; '
            'use "subset" or "binary"'
        )

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        scores = [world.judge([each]) for world, each in zip(_held_out(), behaviours, strict=True)]
        inside, outside = scores[: fleet_sets.SET_SIZE], scores[fleet_sets.SET_SIZE :]
        return over_fleets(inside, over_fleets(outside))

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        return [world.behaviours(plan)[0] for world in _held_out()]

    def interpret(self, context: Contexts) -> tuple[Scenario, int]:
        return fleet_sets.to_scenario(context), 0


class _FleetArrivals(ArrivalProcess):
    """Each lane has a row of its own, which a new episode rewrites."""

    row_per_lane = True

    def __init__(self, world: FleetWorld, lanes: int) -> None:
        contexts = np.tile(world.contexts[0], (lanes, 1))
        super().__init__(world.scenario, lanes, fleet_sets.parameters(contexts)[0], contexts)
        self.rows = np.arange(lanes)
        self._entered = -1  # a fleet for training is none of the contexts

    def scenario(self) -> Scenario:
        return fleet_sets.to_scenario(self.contexts[0])

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        self._set(lanes, fleet_sets.for_training(rng, len(lanes)))
        self._entered = -1

    def enter(self, context: int) -> None:
        self._set(self.rows, fleet_sets.held_out()[[context]])
        self._entered = context

    def context(self, row: int) -> int:
        return self._entered

    def _set(self, lanes: Ints, contexts: Contexts) -> None:
        self.contexts[lanes] = contexts
        self.means[lanes], self.beta[lanes] = fleet_sets.parameters(contexts)


DECLARATION = Declaration(
    FLEETS,
    FleetWorld,
    Trait.ONE_SITE | Trait.MODELLED,
    examples=("fleets",),
    keyword=None,
    note='Efficiency is the mean over the held-out fleets, and "outside" is the set beyond the '
    "training ranges. A stall on one fleet makes the gap infinite. The policies are the first "
    "fleet's.",
)


class Env(RecruitEnv):
    declaration = DECLARATION


class VectorEnv(RecruitVectorEnv, GymVectorEnv):
    declaration = DECLARATION
    single = Env
