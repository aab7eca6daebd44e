"""What every single environment shares: `reset`, and the interface by which it is scored."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeVar

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.core import RENDER_FPS, RENDER_MODES, Core, Info
from enter_gym.envs.engine.hooks import Hooks, State
from enter_gym.envs.engine.meters import Meter, RegretTotals
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.task import Ages, Task
from enter_gym.model import checks
from enter_gym.model.arrays import Array

Step = tuple[Array, float, bool, bool, Info]

_Result = TypeVar("_Result")


class SingleEnv(Core, gym.Env[Any, Any]):
    """One environment. Its constructor makes a task and calls `_set_up`.

    The scorer uses only `task`, `hooks`, `true_state`, `jump_to`, `current_observation`,
    `state_token`, `tampering` and `run_here`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    # A subclass that replaces one of these methods changes the dynamics where no check can watch.
    _DYNAMICS: ClassVar[tuple[str, ...]]

    @classmethod
    def for_task(cls, task: Task) -> Self:
        """Make a new environment with the same problem and modes as the one that has `task`."""
        env = cls.__new__(cls)
        env._set_up(task, None)
        return env

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        self._adopt(task, 1, render_mode)
        self.metadata = dict(self.metadata)
        self.action_space = task.actions.space
        self.observation_space = task.observations.space
        self.hooks = Hooks()
        self._decode = task.actions.bitmask

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Array, Info]:
        """Start an episode, and return the first observation and `info`.

        Args:
            seed: The seed of the traffic.
            options: `{"age": k}` starts at age `k` instead of 1. The class's section "Starting
                State" names any others. Unknown options are ignored. An unaided environment
                refuses an option that chooses the start.
        """
        hooks, options = self.hooks, options or {}
        is_chosen = self.task.chooses_start(options)
        if (probe := hooks.probe) is not None:
            probe.before_reset()
        elif ODOMETER.on_reset is not None:
            ODOMETER.on_reset()
        if not hooks.one_life:
            ODOMETER.chosen_starts += is_chosen and probe is None
            age = self._checked_age(options.get("age", 1))
            super().reset(seed=None if seed is None else checks.integer("seed", seed, 0))
            self._begin(age, options)
            for meter in hooks.meters:
                meter.note_reset()
            if probe is not None:
                probe.after_reset()
        if self.render_mode == "human" and probe is None:
            self.render()
        return self.current_observation(), {} if self.task.unaided else self._blank_info()

    @abstractmethod
    def step(self, action: object) -> Step:
        """Play one slot, and tell the `hooks` of it."""

    @abstractmethod
    def _checked_age(self, given: object) -> Ages: ...

    @abstractmethod
    def _begin(self, age: Ages, options: Mapping[str, object]) -> None:
        """Start an episode."""

    @abstractmethod
    def _blank_info(self) -> Info:
        """The `info` of a reset, in which nothing has happened."""

    @property
    @abstractmethod
    def age(self) -> Ages:
        """The true age."""

    # The scorer's interface.

    @abstractmethod
    def true_state(self) -> State:
        """The state that the environment is in, whatever its observation shows."""

    @abstractmethod
    def jump_to(self, state: State) -> None:
        """Go to a state, so that a score can see what wrappers and agents make of it."""

    @abstractmethod
    def current_observation(self) -> Array:
        """The observation of the present state."""

    @abstractmethod
    def state_token(self) -> object:
        """The state that a step may change. The scorer compares it to detect outside changes."""

    def tampering(self) -> str | None:
        """Say how a subclass or a patch has changed the dynamics, or return None if none has.

        The scorer asks this, since its exact results hold only for the original dynamics.
        """
        ours = next(kind for kind in type(self).__mro__ if "_DYNAMICS" in vars(kind))
        for name in self._DYNAMICS:
            if getattr(getattr(self, name), "__func__", None) is not getattr(ours, name):
                return "replaces a part of the dynamics"
        if (index := self.true_state().context_index) < 0:
            return None  # its conditions were drawn, and no table holds them
        fresh, own = self.task.arrivals(1), self._arrivals
        fresh.enter(index)
        if np.array_equal(fresh.means, own.means) and fresh.objectives.equals(own.objectives):
            return None
        return "changes the traffic or the objective"

    def run_here(self, function: Callable[[Self], _Result]) -> _Result:
        """Return `function(self)`.

        Through a vector environment's `call`, this runs a function in the worker process that holds
        this environment.
        """
        return function(self)

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        self.hooks = self.hooks.for_a_copy()  # a shallow copy would share them

    # Regret. These go by a number, so that they can be called from another process.

    def start_meter(self) -> int:
        """Start a counter of regret, and return the number to give to `read_meter`.

        `enter_gym.record_regret` calls this for you, and is the usual way to measure regret.
        """
        self.hooks.meters += (Meter(self.task.comparator),)
        return len(self.hooks.meters) - 1

    def read_meter(self, number: int) -> RegretTotals:
        """Return the regret and the steps counted since `start_meter` returned `number`."""
        return self.hooks.meters[number].read()
