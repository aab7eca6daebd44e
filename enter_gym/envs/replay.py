"""`HDMapRecruitReplay-v0`: arrivals come from a vehicle log."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import Arrivals
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.core import checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.task import Modes, Task
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.envs.registration import BASE, REPLAY
from enter_gym.model import checks
from enter_gym.model.arrays import Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.scenario import ScenarioLike, load_scenario
from enter_gym.model.week import Days
from enter_gym.planning.comparison import Score, compare
from enter_gym.traffic.log import SIMULATED, LogSource
from enter_gym.traffic.options import Column, Date, Reading, Where
from enter_gym.traffic.recording import Recording, record


class ReplayEnv(RecruitEnv):
    """`RecruitEnv` on recorded traffic. It needs the `train` extra.

    ## Description

    A vehicle log says who is present in each slot. Costs, sensing and each type's `share` stay
    random. `score` plays the whole log once, and compares the agent with a planner that knows all
    arrivals in advance. No agent knows those, so even `enter_agents.Oracle` has a gap.

        env = gym.make("HDMapRecruitReplay-v0", log="counter.csv", scenario="road.toml")

    ## Action Space

    As in `RecruitEnv`. The scenario's own arrivals decide which subsets `"frontier"` offers.

    ## Observation Space

    As in `RecruitEnv`. The agent does not see who is present.

    ## Rewards

    As in `RecruitEnv`, with each type's presence in the slot in place of its arrival probability.
    `info` is the same too.

    ## Starting State

    The age is 1, at a random slot of the log. `reset` takes `options={"age": k, "start": slot}`.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.
    Time that was not observed is skipped, and the log's first slot follows its last.

    ## Arguments

    - `log`: a path, a pandas DataFrame, or `"simulated"` for the sample in the package.
    - `scenario`: gives each type's classes, share, cost and sensing. It cannot have regimes.
    - `slot`: the seconds in a slot. By default those that the scenario was fitted to, or else 1.
    - `beta`, `penalty`, `action_mode`, `observation_mode`, `reward_mode`, `max_age`,
      `render_mode` and `unaided`: as in `RecruitEnv`.
    - `time`, `time_unit`, `time_format`, `date_order` and `timezone`: where the log has its times,
      and how they are written. These and the rest are as for `enter_gym.fit`.
    - `class_`, `vehicle` and `where`: the columns of the class and of a vehicle's id, and a filter.
    - `start`, `end` and `days`: keep only those dates, and those days of the week.
    - `encoding` and `sheet`: a text file's encoding, or a workbook's sheet.
    - `max_gap`: the hours of silence beyond which the counter is taken to have been off.
    - `skip_bad_rows`: leave out rows that cannot be read, instead of raising an error.
    - `allow_missing_classes`: accept a class of the fleet that never appears in the log.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        REPLAY,
        Trait.ONE_SITE | Trait.ONE_FLEET | Trait.ONE_REGIME,
        examples=("highway",),
        stand_in=BASE,
        note="Here the optimum knows the whole log in advance, so no agent can reach it.",
    )

    @checks_keywords
    def __init__(
        self,
        log: LogSource = SIMULATED,
        scenario: ScenarioLike = "highway",
        *,
        beta: float | None = None,
        penalty: PenaltyLike | None = None,
        slot: float | None = None,
        action_mode: str = "subset",
        observation_mode: str = "scaled",
        reward_mode: str = "expected",
        max_age: int | None = None,
        render_mode: str | None = None,
        time: Column | Sequence[Column] | None = None,
        class_: Column | None = None,
        where: Where | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        max_gap: float = 6.0,
        skip_bad_rows: bool = False,
        allow_missing_classes: bool = False,
        vehicle: Column | None = None,
        time_unit: str | None = None,
        time_format: str | None = None,
        unaided: bool = False,
        start: Date | None = None,
        end: Date | None = None,
        days: Days | None = None,
    ) -> None:
        modes = Modes(action_mode, observation_mode, reward_mode, max_age, unaided)
        reading = Reading(
            time=time,
            class_=class_,
            where=where,
            date_order=date_order,
            timezone=timezone,
            encoding=encoding,
            sheet=sheet,
            max_gap=max_gap,
            skip_bad_rows=skip_bad_rows,
            allow_missing_classes=allow_missing_classes,
            vehicle=vehicle,
            time_unit=time_unit,
            time_format=time_format,
            start=start,
            end=end,
            days=days,
        )
        loaded = load_scenario(scenario, beta=beta, penalty=penalty)
        loaded.require_steady(REPLAY, "use replay, or the scenario's averaged()")
        self._set_up(ReplayTask(record(log, loaded, slot, reading), modes), render_mode)


class ReplayVectorEnv(ScenarioVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruitReplay-v0`."""

    single = ReplayEnv


class ReplayTask(ScenarioTask):
    """A recorded log, with its optimum in hindsight."""

    def __init__(self, recording: Recording, modes: Modes) -> None:
        self.recording = recording
        super().__init__(recording.scenario, modes)

    def arrivals(self, lanes: int) -> Arrivals:
        """One row of conditions for each distinct slot of the log."""
        return _ReplayArrivals(self.recording, lanes)

    def has_same_problem(self, other: Task) -> bool:
        """The log must be the same too."""
        return (
            isinstance(other, ReplayTask)
            and super().has_same_problem(other)
            and np.array_equal(self.recording.rows, other.recording.rows)
            and np.array_equal(self.recording.means, other.recording.means)
        )

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The expected payoff of one pass over the whole log."""
        return compare(self.recording.evaluate(behaviours), self._hindsight_payoff)

    @cached_property
    def _hindsight_payoff(self) -> float:
        return self.recording.hindsight_payoff()

    @property
    def comparator(self) -> Comparator:
        """A log has no optimal values."""
        raise ValueError(
            f"regret has no meaning in {REPLAY}: recorded traffic follows no law, so it has no "
            "optimal values; use score, which compares with the optimum in hindsight"
        )


class _ReplayArrivals(Arrivals):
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
