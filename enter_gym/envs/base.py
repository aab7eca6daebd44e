"""The single environment of one site, in plain Python. It draws its traffic in blocks."""

from collections import deque
from collections.abc import Mapping
from typing import Any, TypeVar

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.core import OLDEST_START
from enter_gym.envs.engine.history import HISTORY, Slot
from enter_gym.envs.engine.rendering import Frame, render
from enter_gym.envs.engine.single import SingleEnv, Step
from enter_gym.envs.engine.task import Task
from enter_gym.model import checks
from enter_gym.model.actions import outcome, to_bitmasks, to_flags
from enter_gym.model.rules import Bools, Floats, encounter, next_age, slot_loss
from enter_gym.model.schema import JsonObject

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

_BLOCK = 256
_MEMO_SIZE = 8192
_ONLY_LANE = np.zeros(1, np.int64)


class Memo(dict[_Key, _Value]):
    """A small cache of values that never change, in place of a table of 2^N entries."""

    def keep(self, key: _Key, value: _Value) -> _Value:
        if len(self) >= _MEMO_SIZE:
            self.clear()
        self[key] = value
        return value


class RecruitEnv(SingleEnv):
    """Keep a map fresh by paying passing vehicles for their sensor data.

    ## Action Space
    The subset of vehicle types to recruit: a bitmask, flags, or a position on the frontier.

    ## Observation Space
    The map's age, saturating at `max_age`, and whatever else the world shows.

    ## Rewards
    Minus the weighted sum of the payment and the squared age after the slot, expected or realised.

    ## Starting State
    Age 1, or `options={"age": k}`.

    ## Episode End
    Never terminated. The registered time limit truncates after 1,000 steps.

    ## Arguments
    `action_mode`, `observation_mode`, `reward_mode`, `max_age`, `render_mode` and the world's own.
    """

    _meters: tuple[Any, ...]
    _generator: np.random.Generator | None = None
    _slots: tuple[()] | list[tuple[int, int, int, Floats]] = ()

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        super()._set_up(task, render_mode)
        self._max_age = task.max_age
        self._unit = task.world.scenario.unit
        self._realised = task.reward_mode == "realised"
        self._block = _BLOCK
        self._age = self._row = 0
        self._history: deque[Slot] = deque(maxlen=HISTORY)
        self._subsets: Memo[int, tuple[Bools, Floats]] = Memo()
        self._outcomes: Memo[tuple[int, int], tuple[float, float, float]] = Memo()
        self._observations: Memo[tuple[int, int], Any] = Memo()

    @property
    def age(self) -> int:
        """The true age."""
        return self._age

    @property
    def _np_random(self) -> np.random.Generator | None:
        return self._generator

    @_np_random.setter
    def _np_random(self, generator: np.random.Generator | None) -> None:
        # The slots that the old generator drew are dropped, or a reseeded copy would foresee them.
        if self._slots and generator is not self._generator:
            self._arrivals.rewind(len(self._slots), self._row)
            self._slots = ()
        self._generator = generator

    def _present_row(self) -> int:
        return self._row

    def _checked_age(self, given: object) -> int:
        return checks.integer("age", given, 1, OLDEST_START)

    def _begin(self, age: int, options: Mapping[str, object]) -> None:
        self._arrivals.restart(self.np_random, _ONLY_LANE, options)
        self._history.clear()
        self._age, self._block = age, _BLOCK
        self._adopt_row()

    def _place(self, age: int, context: int) -> None:
        self._age = age
        if context != self.context:
            self._arrivals.enter(context)
            self._block = 4  # another jump is likely to drop the rest
            self._adopt_row()

    def _adopt_row(self) -> None:
        self._row, self._slots = int(self._arrivals.rows[0]), ()
        if self._arrivals.row_per_lane:  # the same row now holds other conditions
            self._outcomes.clear()
            self._observations.clear()

    def _state(self) -> object:
        return self._age, self._row, self._generator, self._unit, self._realised

    def _recruit(self, bitmask: int) -> Step:
        following, arrived, delivers, prices = (self._slots or self._draw()).pop()
        arrived &= bitmask
        delivers &= bitmask
        responded, weights = self._subsets.get(arrived) or self._subset(arrived)
        qualified, _ = self._subsets.get(delivers) or self._subset(delivers)
        paid = prices * weights
        updated = delivers != 0
        beta, miss, spend = self._outcomes.get((self._row, bitmask)) or self._outcome(bitmask)
        for meter in self._meters:
            meter.add(meter.yardstick.regret(self._row, self._age, miss, spend))
        if self._realised:
            miss, spend = 1.0 - updated, sum(paid.tolist())
        reward = -slot_loss(beta, self._unit, self._age, miss, spend)
        self._row = following
        self._played += 1
        self._age = age = next_age(self._age, updated)
        if self.render_mode is not None:
            self._history.append((age, bitmask, arrived, delivers, prices))
            if self.render_mode == "human":
                self.render()
        info = {
            "age": age,
            "updated": updated,
            "responded": responded.copy(),
            "qualified": qualified.copy(),
            "paid": paid,
        }
        return self._observe(), reward, False, False, info

    def _draw(self) -> list[tuple[int, int, int, Floats]]:
        """Draw the traffic of a block of slots, last first. It does not depend on any action."""
        if not self._age:
            raise gym.error.ResetNeeded("call reset before step")
        rng = self.np_random
        rows = self._arrivals.path(rng, self._block)
        self._block = min(4 * self._block, _BLOCK)
        arrival, sensing, cost = self._arrivals.means.take(rows[:-1], axis=0).transpose(2, 0, 1)
        arrived, delivers = map(to_bitmasks, encounter(rng.random(cost.shape), arrival, sensing))
        prices = self._arrivals.prices(rng, rows[:-1])
        prices = np.ascontiguousarray(cost) if prices is None else prices
        self._slots = list(zip(rows[1:].tolist(), arrived, delivers, prices, strict=True))[::-1]
        return self._slots

    def _subset(self, bitmask: int) -> tuple[Bools, Floats]:
        flags = to_flags([bitmask], self.task.actions.types)[0]
        return self._subsets.keep(bitmask, (flags, flags.astype(float)))

    def _outcome(self, bitmask: int) -> tuple[float, float, float]:
        _, miss, spend = outcome(self._arrivals.means[self._row].tolist(), bitmask)
        beta = float(self._arrivals.beta[self._row])
        return self._outcomes.keep((self._row, bitmask), (beta, miss, spend))

    def _observe(self) -> Any:
        key = (self._row, self._age if self._age < self._max_age else self._max_age)
        seen = self._observations.get(key)
        if seen is None:
            seen = self._observations.keep(key, self.observation(self._age))
        return seen.copy() if seen.ndim else seen

    def _blank_info(self) -> JsonObject:
        flags, weights = self._subset(0)
        return {
            "age": self._age,
            "updated": False,
            "responded": flags.copy(),
            "qualified": flags.copy(),
            "paid": weights.copy(),
        }

    def render(self) -> Any:
        frame: Frame = render(self.render_mode, self.scenario, self._row, self._age, self._history)
        return frame
