"""`HDMapRecruitReplay-v0`: arrivals come from a vehicle log."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import ArrivalProcess, World
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.meters import Yardstick
from enter_gym.envs.engine.scenario_task import ScenarioWorld
from enter_gym.envs.engine.vector import GymVectorEnv, RecruitVectorEnv
from enter_gym.envs.registration import BASE, REPLAY
from enter_gym.model import checks
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Ints
from enter_gym.model.scenario import ScenarioLike, load_scenario
from enter_gym.planning.comparison import Score, compare
from enter_gym.traffic.log import READING_OPTIONS, SIMULATED, LogSource, Reading
from enter_gym.traffic.replaying import Recording, record


class ReplayWorld(ScenarioWorld):
    """A score covers the whole log once, and compares with the optimum in hindsight."""

    def __init__(
        self,
        log: LogSource = SIMULATED,
        scenario: ScenarioLike = "highway",
        beta: float | None = None,
        slot: float | None = None,
        **reading: Any,
    ) -> None:
        super().__init__(load_scenario(scenario, beta=beta))
        self.scenario.require_steady(REPLAY, "use replay, or the scenario's averaged()")
        self.recording = record(log, self.scenario, slot, Reading.of(reading))

    def arrivals(self, lanes: int) -> ArrivalProcess:
        return _ReplayArrivals(self.recording, lanes)

    @cached_property
    def optimal_payoff(self) -> float:
        return self.recording.hindsight_payoff()

    @cached_property
    def yardstick(self) -> Yardstick:
        raise ValueError(
            f"regret has no meaning in {REPLAY}: recorded traffic follows no law, so it has no "
            "optimal values; use score, which compares with the optimum in hindsight"
        )

    def is_same(self, other: World) -> bool:
        return (
            isinstance(other, ReplayWorld)
            and super().is_same(other)
            and np.array_equal(self.recording.rows, other.recording.rows)
            and np.array_equal(self.recording.means, other.recording.means)
        )

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        return compare(self.recording.evaluate(behaviours), self.optimal_payoff)


class _ReplayArrivals(ArrivalProcess):
    """An episode starts at a random slot, and after the log's last slot comes its first."""

    moves = True

    def __init__(self, recording: Recording, lanes: int) -> None:
        super().__init__(recording.scenario, lanes, recording.means)
        self._sequence = recording.rows
        self._now = np.zeros(lanes, np.int64)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        slots = len(self._sequence)
        if "start" in options:
            self._now[lanes] = checks.integer("start", options["start"], 0, slots - 1)
        else:
            self._now[lanes] = rng.integers(slots, size=len(lanes))
        self._move(0)

    def advance(self, rng: np.random.Generator) -> None:
        self._move(1)

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        rows: Ints = self._sequence[(self._now[0] + np.arange(slots + 1)) % len(self._sequence)]
        self._move(slots)
        return rows

    def rewind(self, slots: int, row: int) -> None:
        self._move(-slots % len(self._sequence))

    def _move(self, slots: int) -> None:
        self._now += slots
        if self._now.max() >= len(self._sequence):
            self._now[self._now >= len(self._sequence)] %= len(self._sequence)
        self.rows = self._sequence.take(self._now)


DECLARATION = Declaration(
    REPLAY,
    ReplayWorld,
    Trait.ONE_SITE | Trait.ONE_FLEET | Trait.ONE_REGIME,
    examples=("highway",),
    more_options=READING_OPTIONS,
    stand_in=BASE,
    note="Here the optimum knows the whole log in advance, so no agent can reach it.",
)


class Env(RecruitEnv):
    declaration = DECLARATION


class VectorEnv(RecruitVectorEnv, GymVectorEnv):
    declaration = DECLARATION
    single = Env
