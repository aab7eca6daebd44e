"""`HDMapRecruitFleets-v0`: every episode draws a fleet and a beta, and shows them."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from enter_gym.envs.registration import FLEETS
from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.vector import RecruitVectorEnv
from enter_gym.envs.world import Cues, Flow, Planner, World
from enter_gym.envs.worlds import fleet_sets
from enter_gym.envs.worlds.steady import ScenarioWorld
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Ints
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score, over_fleets

# The smallest power of two at which the optimum of every held-out fleet is within reach.
MAX_AGE = 128


@cache
def _held_out() -> list[ScenarioWorld]:
    return [ScenarioWorld(fleet_sets.to_scenario(cue)) for cue in fleet_sets.held_out()]


class FleetWorld(World):
    """The situations are the held-out fleets: first those inside the ranges, then those outside."""

    countable = False

    def __init__(self) -> None:
        self.situations = fleet_sets.held_out()
        self.scenario = fleet_sets.to_scenario(self.situations[0])

    def flow(self, lanes: int) -> Flow:
        return _FleetFlow(self, lanes)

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

    def situation(self, cue: Cues) -> tuple[Scenario, int]:
        return fleet_sets.to_scenario(cue), 0


class _FleetFlow(Flow):
    """Each lane has a row of its own, which a new episode rewrites."""

    row_per_lane = True

    def __init__(self, world: FleetWorld, lanes: int) -> None:
        cues = np.tile(world.situations[0], (lanes, 1))
        super().__init__(world.scenario, lanes, fleet_sets.parameters(cues)[0], cues)
        self.rows = np.arange(lanes)

    def scenario(self) -> Scenario:
        return fleet_sets.to_scenario(self.cues[0])

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, Any]) -> None:
        self._set(lanes, fleet_sets.for_training(rng, len(lanes)))

    def enter(self, situation: int) -> None:
        self._set(self.rows, fleet_sets.held_out()[[situation]])

    def _set(self, lanes: Ints, cues: Cues) -> None:
        self.cues[lanes] = cues
        self.means[lanes], self.beta[lanes] = fleet_sets.parameters(cues)


class Env(RecruitEnv):
    make_world = FleetWorld


class VectorEnv(RecruitVectorEnv):
    make_world = FleetWorld
