"""The wrappers that `record_regret` returns. The counting is done by meters in the core."""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorWrapper

from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.meters import RegretTotals, SlotLog
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.model import checks
from enter_gym.model.arrays import Floats, Ints
from enter_gym.planning.comparison import Simulation
from enter_gym.scoring.env.wrapper_stack import GymEnv, lane_of
from enter_gym.scoring.errors import warn_user
from enter_gym.scoring.simulation import BATCHES, estimate, has_peeked, warn_if_short

REMADE = (
    "a wrapper has replaced the environment on which regret was counted; put record_regret around "
    "each single environment, and replace it only in reset"
)


class Recorder:
    """What every recorder offers. For a vector, each number is an array with one entry a lane."""

    _read: Callable[[], RegretTotals]

    def _totals(self) -> RegretTotals:
        total = self._read()
        if total.broken:
            warn_user(
                "the environment was reset during the run, which makes the map fresh for free, so "
                "this regret is too low; make it with max_episode_steps=-1, and reset it only once"
            )
        return total

    def _keep_totals(self) -> None:
        """Read the meters for the last time, since other processes take theirs with them."""
        with suppress(ValueError, OSError, EOFError):
            self._read = partial(copy.deepcopy, self._read())

    @property
    def regret(self) -> float | Floats:
        """The sum of minus the advantages so far."""
        return self._totals().regret

    @property
    def steps(self) -> int | Ints:
        """The slots played so far."""
        return self._read().steps

    @property
    def relative_regret(self) -> float | Floats:
        """`regret / (steps * |optimal payoff|)`, and 0 before the first step."""
        total = self._totals()
        share = total.regret / (np.maximum(total.steps, 1) * abs(total.payoff))
        return share if np.ndim(share) else float(share)

    @property
    def history(self) -> list[tuple[int | Ints, float | Floats]]:
        """`(steps, regret)` at geometrically spaced steps, and at the present one."""
        return self._totals().history

    @property
    def against(self) -> str:
        """What regret is measured against: "optimum", or "bound" on a large network."""
        return self._read().against

    def summary(self, skip: int = 0) -> Simulation:
        """Only the recorder of a single environment has one."""
        raise ValueError("a vector has no summary; put record_regret around a single environment")


class RegretRecorder(Recorder, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """For a single environment."""

    def __init__(self, env: GymEnv) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        core = lane_of(env).core
        number = core.start_meter()
        self._meter = core.hooks.meters[number]
        self._meter.log = SlotLog()

    def summary(self, skip: int = 0) -> Simulation:
        """The averages and the gap of the slots so far, after the first `skip`, with intervals."""
        total, core, log = self._totals().steps, lane_of(self.env).core, self._meter.log
        rows = (log or SlotLog()).rows()  # a recorder that 0.3.0 pickled has no log
        rows = rows[rows[:, 0].cumsum() - rows[:, 0] >= checks.integer("skip", skip, 0)]
        slots, *_, updates, peaks = rows.sum(axis=0).tolist()
        if len(rows) < BATCHES:
            raise ValueError(f"{slots:,.0f} of the {total:,} slots are too few for a summary")
        batches = (rows[:, 0].cumsum() - 1) * BATCHES // slots
        parts = np.add.reduceat(rows[:, :5], np.unique(batches, return_index=True)[1])
        warn_if_short(updates >= 2 * BATCHES, updates, int(slots), core.task)
        peak_age = peaks / updates if updates and not core.task.age_shape else None
        how = f"the last {slots:,.0f} of the {total:,} slots that were played in this environment"
        return estimate(
            [parts], [] if has_peeked(core) else [self._meter.comparator], peak_age, how
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        """Reset as usual. If a wrapper makes a new environment, the meter moves to that one."""
        result = self.env.reset(seed=seed, options=options)
        core = lane_of(self.env).core
        if self._meter not in core.hooks.meters and core.hooks.probe is None:
            self._meter.switch_to(core.task.comparator)
            self._meter.note_reset()
            core.hooks.meters += (self._meter,)
        return result

    def _read(self) -> RegretTotals:
        if self._meter not in (hooks := lane_of(self.env).core.hooks).meters and not hooks.probe:
            raise ValueError(REMADE)
        return self._meter.read()


class VectorRegretRecorder(Recorder, VectorWrapper):
    """For one of Gymnasium's vector environments."""

    def __init__(self, env: GymVectorEnv, read: Callable[[], RegretTotals]) -> None:
        super().__init__(env)
        self._read = read

    def close(self, **keywords: object) -> None:
        """Close the environments, and keep their totals."""
        self._keep_totals()
        super().close(**keywords)
