"""`HDMapRecruitReplay-v0`: arrivals come from a vehicle log."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from enter_gym.envs.registration import REPLAY
from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.vector import RecruitVectorEnv
from enter_gym.envs.world import Flow
from enter_gym.envs.worlds.steady import ScenarioWorld
from enter_gym.model import checks, scenario_file
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Ints
from enter_gym.model.scenario import ScenarioLike
from enter_gym.planning.comparison import Score, compare
from enter_gym.traffic.log import READING_OPTIONS, SIMULATED, Reading
from enter_gym.traffic.replaying import Recording, record


class ReplayWorld(ScenarioWorld):
    """A score covers the whole log once, and compares with the optimum in hindsight."""

    def __init__(
        self,
        log: Any = SIMULATED,
        scenario: ScenarioLike = "highway",
        beta: float | None = None,
        slot: float | None = None,
        **reading: Any,
    ) -> None:
        super().__init__(scenario_file.load(scenario, beta=beta))
        self.scenario.require_steady(REPLAY, "use replay, or the scenario's averaged()")
        self.recording = record(log, self.scenario, slot, Reading.of(reading))

    def flow(self, lanes: int) -> Flow:
        return _ReplayFlow(self.recording, lanes)

    @cached_property
    def optimal_payoff(self) -> float:
        return self.recording.hindsight_payoff()

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        return compare(self.recording.evaluate(behaviours), self.optimal_payoff)


class _ReplayFlow(Flow):
    """An episode starts at a random slot, and after the log's last slot comes its first."""

    def __init__(self, recording: Recording, lanes: int) -> None:
        super().__init__(recording.scenario, lanes, recording.means)
        self._sequence = recording.rows
        self._now = np.zeros(lanes, np.int64)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, Any]) -> None:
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

    def _move(self, slots: int) -> None:
        self._now += slots
        if self._now.max() >= len(self._sequence):
            self._now[self._now >= len(self._sequence)] %= len(self._sequence)
        self.rows = self._sequence.take(self._now)


class Env(RecruitEnv):
    make_world = ReplayWorld
    more_options = READING_OPTIONS


class VectorEnv(RecruitVectorEnv):
    make_world = ReplayWorld
    more_options = READING_OPTIONS
