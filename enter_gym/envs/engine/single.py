"""What every single environment shares: its life cycle, and the hooks by which it is scored."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.core import RENDER_FPS, RENDER_MODES, Core
from enter_gym.envs.engine.meters import Meter
from enter_gym.envs.engine.task import Task
from enter_gym.model import checks
from enter_gym.model.schema import JsonObject

Step = tuple[Any, float, bool, bool, JsonObject]

# A subclass that replaces one of these changes the dynamics where no check can watch.
DYNAMICS = ("_recruit", "_draw", "_outcome", "_subset", "_begin", "_place")


class SingleEnv(Core, gym.Env[Any, Any]):
    """One environment. Every action becomes a bitmask, which `_recruit` plays."""

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    _meters: tuple[Meter, ...]
    _one_life = False
    _played = 0  # slots, over all episodes

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        self._set_up(self._make_task(render_mode, options), render_mode)

    @classmethod
    def of(cls, task: Task) -> Self:
        """A new environment for an existing task."""
        env = cls.__new__(cls)
        env._set_up(task, None)
        return env

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        self.task, self._arrivals = task, task.world.arrivals(1)
        self.metadata = dict(self.metadata)
        self.render_mode = render_mode
        self.action_space = task.actions.space
        self.observation_space = task.observations.space
        self._bitmask = task.actions.bitmask

    def reset(
        self, *, seed: int | None = None, options: JsonObject | None = None
    ) -> tuple[Any, JsonObject]:
        if not self._one_life:
            options = options or {}
            age = self._checked_age(options.get("age", 1))
            super().reset(seed=None if seed is None else checks.integer("seed", seed, 0))
            self._begin(age, options)
            for meter in self._meters:
                meter.note_reset()
        if self.render_mode == "human":
            self.render()
        return self._observe(), self._blank_info()

    def step(self, action: Any) -> Step:
        return self._recruit(self._bitmask(action))

    def _new_meter(self, limit: float = math.inf) -> Meter:
        return Meter(self.task.world.yardstick, limit)

    def _begin_life(self, seed: int, slots: int) -> Meter:
        """Start the one life of the online track, after which `reset` changes nothing."""
        meter = self._new_meter(slots)
        self.reset(seed=seed)
        self._meters, self._one_life = (*self._meters, meter), True
        return meter

    def _follows_task(self) -> bool:
        """Whether the parameters of the dynamics are still those of the task."""
        fresh, own = self.task.world.arrivals(1), self._arrivals
        if self.context < 0:  # its conditions were drawn, and no table holds them
            return True
        fresh.enter(self.context)
        names = ("means", "beta", "unit")
        return all(np.array_equal(getattr(fresh, name), getattr(own, name)) for name in names)

    @property
    @abstractmethod
    def age(self) -> Any:
        """The true age."""

    @property
    def context(self) -> int:
        """The position of the present conditions among the world's `contexts`."""
        return self._arrivals.context(self._present_row())

    @abstractmethod
    def _checked_age(self, given: object) -> Any: ...

    @abstractmethod
    def _begin(self, age: Any, options: Mapping[str, object]) -> None:
        """Start an episode."""

    @abstractmethod
    def _place(self, age: Any, context: int) -> None:
        """Jump to a state, so that a score can see what wrappers and agents make of it."""

    @abstractmethod
    def _state(self) -> object:
        """A value that only `_begin`, `_place` and `_recruit` change."""

    @abstractmethod
    def _recruit(self, bitmask: int) -> Step: ...

    @abstractmethod
    def _observe(self) -> Any: ...

    @abstractmethod
    def _blank_info(self) -> JsonObject: ...
