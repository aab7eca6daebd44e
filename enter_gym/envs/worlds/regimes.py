"""`HDMapRecruitRegimes-v0`: a Markov chain of regimes sets the arrival probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from enter_gym.envs.registration import BASE, REGIMES
from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.vector import RecruitVectorEnv
from enter_gym.envs.world import Flow
from enter_gym.envs.worlds.steady import ScenarioWorld
from enter_gym.model import checks, scenario_file
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.scenario import ScenarioLike


class RegimeWorld(ScenarioWorld):
    """The cue is the present regime, one-hot."""

    def __init__(self, scenario: ScenarioLike = "bursts", beta: float | None = None) -> None:
        super().__init__(scenario_file.load(scenario, beta=beta))
        if self.scenario.traffic is None:
            raise ValueError(f"{REGIMES} needs a scenario with a [traffic] table; use {BASE}")
        self.traffic = self.scenario.traffic
        self.situations = np.eye(self.scenario.regime_count, dtype=np.float32)

    def flow(self, lanes: int) -> Flow:
        return _RegimeFlow(self, lanes)


class _RegimeFlow(Flow):
    def __init__(self, world: RegimeWorld, lanes: int) -> None:
        super().__init__(world.scenario, lanes, world.means(), world.situations)
        self._first = _cumulative(world.traffic.stationary)
        self._next = _cumulative(world.traffic.matrix)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, Any]) -> None:
        if "regime" in options:
            self.rows[lanes] = checks.integer("regime", options["regime"], 0, len(self._first) - 1)
        else:
            self.rows[lanes] = self._first.searchsorted(rng.random(len(lanes)), side="right")

    def advance(self, rng: np.random.Generator) -> None:
        from enter_gym.envs.kernels import move_regimes

        move_regimes(self.rows, rng.random(len(self.rows)), self._next)

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        rows = [self.rows[0]]
        for draw in rng.random(slots):
            rows.append(self._next[rows[-1]].searchsorted(draw, side="right"))
        self.rows[0] = rows[-1]
        return np.array(rows)

    def enter(self, situation: int) -> None:
        self.rows[0] = situation


def _cumulative(laws: Floats) -> Floats:
    """Running sums that end at exactly 1, so that no draw picks a regime of probability 0."""
    sums = np.cumsum(laws, axis=-1)
    return sums / sums[..., -1:]


class Env(RecruitEnv):
    make_world = RegimeWorld


class VectorEnv(RecruitVectorEnv):
    make_world = RegimeWorld
