"""One environment."""

from collections import deque
from typing import Any, TypeVar

import gymnasium as gym
import numpy as np

from enter_gym.envs.rendering import HISTORY, Slot, render
from enter_gym.envs.task import OLDEST_START, RENDER_FPS, RENDER_MODES, Task, TaskHolder
from enter_gym.model import checks
from enter_gym.model.actions import outcome, to_bitmasks, to_flags
from enter_gym.model.rules import Bools, Floats, encounter, next_age, slot_loss

_Value = TypeVar("_Value")

_MEMO_SIZE = 8192
_ONLY_LANE = np.zeros(1, np.int64)


class RecruitEnv(TaskHolder, gym.Env[Any, Any]):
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

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        self._set_up(self._make_task(render_mode, options), render_mode)

    @staticmethod
    def of(task: Task) -> "RecruitEnv":
        """A new environment for an existing task."""
        env = RecruitEnv.__new__(RecruitEnv)
        env._set_up(task, None)
        return env

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        self.task, self._flow = task, task.world.flow(1)
        self.metadata = dict(self.metadata)
        self.render_mode = render_mode
        self.action_space = self.task.actions.space
        self.observation_space = self.task.observations.space
        self._bitmask = self.task.actions.bitmask
        self._max_age = self.task.max_age
        self._unit = self.task.world.scenario.unit
        self._realised = self.task.reward_mode == "realised"
        self._block = 256
        self._age = self._row = 0
        self._slots: list[tuple[int, int, int, Floats]] = []
        self._history: deque[Slot] = deque(maxlen=HISTORY)
        # Small memos in place of tables, which would have 2^N entries.
        self._subsets: dict[int, tuple[Bools, Floats]] = {}
        self._outcomes: dict[tuple[int, int], tuple[float, float, float]] = {}
        self._observations: dict[tuple[int, int], Any] = {}

    @property
    def age(self) -> int:
        """The true age."""
        return self._age

    def _present_row(self) -> int:
        return self._row

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        options = options or {}
        age = checks.integer("age", options.get("age", 1), 1, OLDEST_START)
        super().reset(seed=None if seed is None else checks.integer("seed", seed, 0))
        self._flow.restart(self.np_random, _ONLY_LANE, options)
        self._begin(age)
        flags, weights = self._subset(0)
        if self.render_mode == "human":
            self.render()
        return self._observe(), {
            "age": age,
            "updated": False,
            "responded": flags.copy(),
            "qualified": flags.copy(),
            "paid": weights.copy(),
        }

    def _place(self, age: int, situation: int) -> Any:
        """Jump to a state, so that a score can see what wrappers make of it."""
        self._block = 1
        self._flow.enter(situation)
        self._begin(age)
        return self._observe()

    def _begin(self, age: int) -> None:
        self._age, self._row = age, int(self._flow.rows[0])
        self._slots.clear()
        self._history.clear()
        if not self.task.world.countable:  # the same row now holds other conditions
            self._outcomes.clear()
            self._observations.clear()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self._recruit(self._bitmask(action))

    def _recruit(self, bitmask: int) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        following, arrived, delivers, prices = (self._slots or self._draw()).pop()
        arrived &= bitmask
        delivers &= bitmask
        responded, weights = self._subsets.get(arrived) or self._subset(arrived)
        qualified, _ = self._subsets.get(delivers) or self._subset(delivers)
        paid = prices * weights
        updated = delivers != 0
        beta, miss, spend = self._outcomes.get((self._row, bitmask)) or self._outcome(bitmask)
        if self._realised:
            miss, spend = 1.0 - updated, sum(paid.tolist())
        reward = -slot_loss(beta, self._unit, self._age, miss, spend)
        self._row = following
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
        rows = self._flow.path(rng, self._block)
        arrival, sensing, cost = self._flow.means.take(rows[:-1], axis=0).transpose(2, 0, 1)
        arrived, delivers = map(to_bitmasks, encounter(rng.random(cost.shape), arrival, sensing))
        prices = self._flow.prices(rng, rows[:-1])
        prices = np.ascontiguousarray(cost) if prices is None else prices
        self._slots = list(zip(rows[1:].tolist(), arrived, delivers, prices, strict=True))[::-1]
        return self._slots

    def _subset(self, bitmask: int) -> tuple[Bools, Floats]:
        flags = to_flags([bitmask], self.task.actions.types)[0]
        return _remember(self._subsets, bitmask, (flags, flags.astype(float)))

    def _outcome(self, bitmask: int) -> tuple[float, float, float]:
        _, miss, spend = outcome(self._flow.means[self._row].tolist(), bitmask)
        beta = float(self._flow.beta[self._row])
        return _remember(self._outcomes, (self._row, bitmask), (beta, miss, spend))

    def _observe(self) -> Any:
        key = (self._row, self._age if self._age < self._max_age else self._max_age)
        seen = self._observations.get(key)
        if seen is None:
            seen = _remember(self._observations, key, self.observation(self._age))
        return seen.copy() if seen.ndim else seen

    def render(self) -> Any:
        return render(self.render_mode, self.scenario, self._row, self._age, self._history)


def _remember(memo: dict[Any, _Value], key: Any, value: _Value) -> _Value:
    if len(memo) >= _MEMO_SIZE:
        memo.clear()
    memo[key] = value
    return value
