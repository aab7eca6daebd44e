"""Drives a user's real environment as one unbroken run, and watches what reaches its core.

Time limits and recorders are bypassed. A vector is driven through one of its environments, whose
results every lane receives. A step can end with a jump to any state, made beneath the user's code.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import isclose
from typing import Any
from weakref import WeakKeyDictionary

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.single import DYNAMICS, SingleEnv, Step
from enter_gym.model.schema import JsonObject
from enter_gym.scoring import batches
from enter_gym.scoring.layers import AnyEnv, Lane, Layers, inner_of, is_active, native_of
from enter_gym.scoring.libraries import OURS, SB3, is_vec_env, is_written_in
from enter_gym.scoring.snapshot import Snapshot

State = tuple[Any, int]  # the true age, and the context

_LOCKS: WeakKeyDictionary[SingleEnv, threading.RLock] = WeakKeyDictionary()


class Harness:
    """Use it as a context manager, inside which the environment is wired to it.

    Attributes:
        is_bare: Whether no code of the user's stands between the core and the agent.
        source: The names of that code, for messages.
        faults: How the dynamics have been seen to differ from the task's.
        received: The bitmasks that reached the core in the last step.
        forced: A bitmask for the core to play, whatever the action becomes.
        on_slot: Called with the age before, the core's reward and `info` after every slot.
        extra_reward: What a subclass has added to the core's rewards so far.
    """

    def __init__(self, layers: Layers, lane: Lane | None = None) -> None:
        self._layers, self._lane = layers, lane or layers.lanes[0]
        self.core, self.task = self._lane.core, layers.task
        self._own_task = self.core.task
        self._outer = tuple(filter(is_active, layers.vector_wrappers))
        self.active = (*self._lane.active, *self._outer)
        self.source = " or ".join(dict.fromkeys(type(each).__name__ for each in self.active))
        self._top = self._outer[-1] if self._outer else self._lane.top
        self.observation_space: gym.Space[Any] = _own(self._top, "observation_space")
        self.action_space: gym.Space[Any] = _own(self._top, "action_space")
        parts: list[AnyEnv] = [*reversed(self._lane.wrappers), self.core]
        providers = [each for each in parts if callable(getattr(each, "action_masks", None))]
        self.mask: Callable[[], Any] | None = providers[0].action_masks if providers else None
        self.is_bare = not self.active and self.mask is None
        self.faults: list[str] = []
        self.received: list[int] = []
        self.on_slot: Callable[[Any, float, JsonObject], None] | None = None
        self.extra_reward = 0.0
        self._landing: State | None = None
        self.forced: int | None = None
        self._seed: int | None = None
        self._resetting = False
        self._expected: object = None
        self._reward = 0.0
        self._undo = ExitStack()

    def __enter__(self) -> "Harness":
        _check_vector(self._layers.vector)
        self._recruit, self._begin, self._step = (
            self.core._recruit,
            self.core._begin,
            self.core.step,
        )
        self._check_core()
        self.patch(self.core, _recruit=self._tap_slot, _begin=self._tap_reset, render_mode=None)
        if self._lane.is_altered:
            self.patch(self.core, step=self._tap_step)
        if self._outer:
            vector = self._layers.vector
            self.patch(vector, **batches.stand_in(vector, self._reset_lane, self._step_lane))
        for wrapper in (*self._lane.wrappers, *self._layers.vector_wrappers):
            if not is_active(wrapper):
                names = (
                    ("step_async", "step_wait", "reset")
                    if is_vec_env(wrapper)
                    else ("step", "reset")
                )
                self.patch(wrapper, **{name: getattr(inner_of(wrapper), name) for name in names})
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def patch(self, thing: object, **attributes: object) -> None:
        """Give `thing` these attributes until the harness is taken off."""
        own = vars(thing)
        for name, value in attributes.items():
            if name in own:
                self._undo.callback(own.__setitem__, name, own[name])
            else:
                self._undo.callback(own.pop, name, None)
            own[name] = value

    def freeze_statistics(self) -> None:
        """Hold the libraries' normalisers at what they have learnt so far."""
        for layer in self.active:
            if is_vec_env(layer, "VecNormalize"):
                self.patch(layer, training=False)
            elif hasattr(layer, "update_running_mean"):
                self.patch(layer, _update_running_mean=False)

    def reset(self, seed: int | None, landing: State | None = None) -> Any:
        """The first observation, in the state `landing` if one is given."""
        self._seed, self._landing, self._resetting = seed, landing, True
        self._expected = None
        try:
            if not self._outer:
                return self._reset_lane()[0]
            result = self._top.reset() if is_vec_env(self._top) else self._top.reset(seed=seed)[0]
            return self._one(result)
        finally:
            self._resetting, self._landing = False, None
            self._expected = self.core._state()

    def step(self, action: Any, landing: State | None = None) -> Any:
        """The next observation, in the state `landing` if one is given."""
        if self.is_bare and landing is not None:
            self.received = [self.core.bitmask(action)]
            self.core._place(*landing)
            self._expected = self.core._state()
            return self.core._observe()
        self.received, self._landing = [], landing
        if self._outer:
            observation = self._one(self._top.step(batches.repeat(action, self._top.num_envs))[0])
        else:
            observation = self._step_lane(action)[0]
        self._check_state()
        return observation

    def check_parameters(self) -> None:
        """Note a fault if the core's parameters differ from its task's."""
        if self.active and not (self.core.task is self._own_task and self.core._follows_task()):
            self._fault("changes the traffic or the objective")

    def _one(self, batch: Any) -> Any:
        if not batches.is_uniform(batch):
            self._fault("treats the environments of the vector differently")
        return batches.first(batch)

    def _reset_lane(self) -> tuple[Any, JsonObject]:
        result: tuple[Any, JsonObject] = self._lane.top.reset(
            seed=self._seed if self._resetting else None
        )
        return result

    def _step_lane(self, action: Any, alike: bool = True) -> tuple[Any, float, JsonObject]:
        if not alike:
            self._fault("treats the environments of the vector differently")
        observation, reward, terminated, _, info = self._lane.top.step(action)
        if terminated and not self._is_renewed():
            self._fault("ends episodes")
            observation, _ = self._lane.top.reset()
        return observation, reward, info

    def _is_renewed(self) -> bool:
        """Whether a reset now would change nothing."""
        constant = len(self.task.world.contexts) == 1 and not self.core._arrivals.moves
        return constant and bool(np.all(self.core.age == 1))

    def _tap_reset(self, age: Any, options: JsonObject) -> None:
        if not self._resetting:
            self._fault("resets the environment")
        self._begin(age, options)
        if self._landing is not None:
            self.core._place(*self._landing)
        self._expected = self.core._state()

    def _tap_slot(self, bitmask: int) -> Step:
        self._check_state()
        self.received.append(bitmask if self.forced is None else self.forced)
        age = self.core.age
        observation, self._reward, _, _, info = self._recruit(self.received[-1])
        if self.on_slot is not None:
            self.on_slot(age, self._reward, info)
        if self._landing is not None:
            self.core._place(*self._landing)
            observation, info["age"] = self.core._observe(), self.core.age
            info["updated"] = info["age"] == 1
        self._expected = self.core._state()
        return observation, self._reward, False, False, info

    def _tap_step(self, action: Any) -> Step:
        before = len(self.received)
        result = self._step(action)
        if len(self.received) == before + 1:
            self.extra_reward += float(result[1]) - self._reward
            if not isclose(result[1], self._reward, rel_tol=1e-6):
                self._fault("changes the rewards")
        return result

    def _check_state(self) -> None:
        if self.active and self._expected is not None and self.core._state() != self._expected:
            self._fault("changes the age, the traffic or the objective")

    def _check_core(self) -> None:
        if not all(
            is_written_in(getattr(self.core, name), OURS)
            for name in DYNAMICS
            if hasattr(self.core, name)
        ):
            self._fault("replaces a part of the dynamics")

    def _fault(self, what: str) -> None:
        if not self.faults:
            self.faults.append(f"{self.source or type(self.core).__name__} {what}")


@contextmanager
def borrowed(layers: Layers, lane: Lane | None = None) -> Iterator[Harness]:
    """A harness on an environment that is left as it was, and whose meters count nothing."""
    lane = lane or layers.lanes[0]
    harness = Harness(layers, lane)
    parts = [p for each in layers.lanes for p in (each.core, *each.wrappers)]
    bystanders = [*parts, *layers.vector_wrappers, layers.vector, *lane.core._meters]
    with _LOCKS.setdefault(lane.core, threading.RLock()):
        snapshot = Snapshot(dict.fromkeys((lane.core, *harness.active)), bystanders)
        try:
            lane.core._meters, lane.core._one_life = (), False
            with harness:
                yield harness
        finally:
            snapshot.restore()


def _own(env: AnyEnv, space: str) -> Any:
    return getattr(env, f"single_{space}" if isinstance(env, gym.vector.VectorEnv) else space)


def _check_vector(vector: AnyEnv) -> None:
    """A vector's own stepping is never run, so it must be a library's."""
    for each in filter(None, (vector, native_of(vector))):
        names = ("step", "step_wait", "step_async", "_observe", "_finish")
        methods = [getattr(each, name) for name in names if hasattr(each, name)]
        if not all(is_written_in(method, ("gymnasium", *SB3, *OURS)) for method in methods):
            raise ValueError(
                f"the vector environment {type(each).__name__} has a step of its own, which "
                "neither score nor simulate can run; put that code in a wrapper"
            )
