"""`HDMapRecruitRegimes-v0`: a Markov chain of regimes sets the arrival probabilities."""

from collections.abc import Mapping

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import ArrivalProcess
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.scenario_task import ScenarioWorld
from enter_gym.envs.engine.vector import GymVectorEnv, RecruitVectorEnv
from enter_gym.envs.registration import BASE, REGIMES
from enter_gym.model import checks
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.scenario import ScenarioLike, load_scenario


class RegimeWorld(ScenarioWorld):
    """The context is the present regime, one-hot."""

    def __init__(self, scenario: ScenarioLike = "bursts", beta: float | None = None) -> None:
        super().__init__(load_scenario(scenario, beta=beta))
        if self.scenario.traffic is None:
            raise ValueError(f"{REGIMES} needs a scenario with a [traffic] table; use {BASE}")
        self.traffic = self.scenario.traffic
        self.contexts = np.eye(self.scenario.regime_count, dtype=np.float32)

    def arrivals(self, lanes: int) -> ArrivalProcess:
        return _RegimeArrivals(self, lanes)


class _RegimeArrivals(ArrivalProcess):
    moves = True

    def __init__(self, world: RegimeWorld, lanes: int) -> None:
        super().__init__(world.scenario, lanes, world.means(), world.contexts)
        self._first = _cumulative(world.traffic.stationary)
        self._next = _cumulative(world.traffic.matrix)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        if "regime" in options:
            self.rows[lanes] = checks.integer("regime", options["regime"], 0, len(self._first) - 1)
        else:
            self.rows[lanes] = self._first.searchsorted(rng.random(len(lanes)), side="right")

    def advance(self, rng: np.random.Generator) -> None:
        from enter_gym.envs.engine.kernels import move_regimes

        move_regimes(self.rows, rng.random(len(self.rows)), self._next)

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        rows = [self.rows[0]]
        for draw in rng.random(slots):
            rows.append(self._next[rows[-1]].searchsorted(draw, side="right"))
        self.rows[0] = rows[-1]
        return np.array(rows)

    def enter(self, context: int) -> None:
        self.rows[0] = context

    def context(self, row: int) -> int:
        return row


def _cumulative(laws: Floats) -> Floats:
    """Running sums that end at exactly 1, so that no draw picks a regime of probability 0."""
    sums = np.cumsum(laws, axis=-1)
    return sums / sums[..., -1:]


DECLARATION = Declaration(
    REGIMES,
    RegimeWorld,
    Trait.ONE_SITE | Trait.ONE_FLEET | Trait.MODELLED | Trait.REGIMES,
    examples=("bursts", "traffic-light"),
    home_of=Trait.REGIMES,
)


class Env(RecruitEnv):
    declaration = DECLARATION


class VectorEnv(RecruitVectorEnv, GymVectorEnv):
    declaration = DECLARATION
    single = Env
