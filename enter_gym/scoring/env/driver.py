"""Drives a user's real environment as one unbroken run, and watches what reaches its core.

Time limits and recorders are bypassed. A vector is driven through one of its environments, whose
results every lane receives. A step can end with a jump to any state, made beneath the user's code.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from math import isclose
from typing import Self, cast

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.action_modes import Space
from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.single import Step
from enter_gym.envs.engine.task import Ages
from enter_gym.scoring import batches
from enter_gym.scoring.env import bypass, wrapper_stack
from enter_gym.scoring.env.proxy import Methods
from enter_gym.scoring.env.wrapper_stack import EnvLike, Lane, Vector, WrapperStack, native_of
from enter_gym.scoring.isolation import silence_output
from enter_gym.scoring.isolation.threads import StepGate, busy_error
from enter_gym.scoring.libraries import OURS, SB3, is_vec_env, is_vec_normalize, is_written_in

_MASK_KEY = "action_mask"  # where Gymnasium's own convention puts a mask in `info`
_RENEWS = Trait.ONE_REGIME | Trait.MODELLED  # an update is as good as a reset


class Driver:
    """Use it as a context manager, inside which it is the core's `Probe`.

    Attributes:
        active: The user's objects that may alter observations, actions or dynamics.
        source: Their names, for messages.
        is_bare: Whether no code of the user's stands between the core and the agent.
        mask: Gives the present action mask, if the environment has one. One that comes in `info`
            is known only after a reset.
        info: What the last reset or step gave. It is kept up only once `needs_info` is set.
        steps: The steps since the last reset, and `slots` all the slots that the core has played.
        episode_is_over: Whether a user's wrapper has ended the episode in a way that leaves the
            task as it is: by a time limit of its own, or at an update.
        is_clock: Tells whether an episode that a wrapper truncated after so many steps always is.
        faults: How the dynamics have been seen to differ from the task's.
        received: The bitmasks that reached the core in the last step.
        forced: A bitmask for the core to play, whatever the action becomes.
        on_slot: Called with the age before, the core's reward and `info` after every slot.
        extra_reward: What a subclass has added to the core's rewards so far.
    """

    def __init__(self, stack: WrapperStack, lane: Lane | None = None, quiet: bool = False) -> None:
        self.stack, self._lane = stack, lane or stack.lanes[0]
        self.core, self.task = self._lane.core, stack.task
        self._own_task = self.core.task
        running = wrapper_stack.wrappers_to_run((*self._lane.wrappers, *stack.vector_wrappers))
        self._inner = tuple(each for each in running if isinstance(each, gym.Env))
        self._outer = tuple(each for each in running if not isinstance(each, gym.Env))
        self.active: tuple[EnvLike, ...] = (*[self.core] * self._lane.is_altered, *running)
        self.source = " or ".join(dict.fromkeys(type(each).__name__ for each in self.active))
        top: EnvLike = (self.core, *self._lane.wrappers, *self._outer)[-1]
        self.observation_space = _space(top, "observation_space")
        self.action_space = _space(top, "action_space")
        self.mask = _mask_source(stack, self._lane)
        self.is_bare = not self.active and self.mask is None
        self.gate = StepGate()
        self.info: Info = {}
        self.needs_info = self.episode_is_over = self._clock_ran_out = False
        self.steps = self.slots = 0
        self.is_clock: Callable[[int], bool] = lambda steps: True
        self.faults: list[str] = []
        self.received: list[int] = []
        self.forced: int | None = None
        self.on_slot: Callable[[Ages, float, Info], None] | None = None
        self.extra_reward = 0.0
        self._quiet = quiet and not self.is_bare
        self._landing: State | None = None
        self._seed: int | None = None
        self._resetting = False
        self._expected: object = None
        self._reward = 0.0
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        vector, lane, undo = self.stack.vector, self._lane, self._undo
        _check_vector(vector)
        self.check_parameters()
        bypass.set_for_now(undo, self.core.hooks, "probe", self)
        if native := native_of(vector):
            is_owner = self.gate.is_owner
            bypass.set_for_now(undo, native, "stand_in", lambda: self.core if is_owner() else None)
        if self._quiet:
            undo.enter_context(silence_output.silencing_installed())
            self.mask = self.mask and silence_output.silenced(self.mask)
        step = self._step_subclass if lane.is_altered else self.core.step
        self._lane_top = self._connect({"step": step, "reset": self.core.reset}, self._inner)
        if vector is not None and self._outer:
            stand_in = bypass.as_vector(vector, self._reset_lane, self._step_lane)
            self._vector_top = self._connect(stand_in, self._outer)
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def _connect(self, methods: Methods, wrappers: tuple[EnvLike, ...]) -> Methods:
        top = bypass.connect(self._undo, methods, wrappers, self.gate)
        silenced = {name: silence_output.silenced(each) for name, each in top.items()}
        return silenced if self._quiet else top

    def freeze_statistics(self) -> None:
        """Hold the libraries' normalisers at what they have learnt so far."""
        for layer in self.active:
            if is_vec_normalize(layer):
                bypass.set_for_now(self._undo, layer, "training", False)
            elif hasattr(layer, "update_running_mean"):
                bypass.set_for_now(self._undo, layer, "update_running_mean", False)

    def reset(self, seed: int | None, target_state: State | None = None) -> object:
        """The first observation, in the state `target_state` if one is given."""
        self._seed, self._landing, self._resetting = seed, target_state, True
        self._expected, self.steps = None, 0
        self.episode_is_over = self._clock_ran_out = False
        try:
            if not self._outer:
                observation, self.info = self._reset_lane()
            elif is_vec_env(self._outer[-1]):
                observation = self._one(self._vector_top["reset"]())
            else:
                batch, infos = self._vector_top["reset"](seed=seed)
                observation, self.info = self._one(batch), batches.first_info(infos)
        finally:
            self._resetting, self._landing = False, None
            self._expected = self.core.state_token()
        if self.mask is None and self.active and _MASK_KEY in self.info:
            self.mask = lambda: self.info.get(_MASK_KEY)
        return observation

    def restart_wrappers(self) -> object:
        """Reset the wrappers, as the end of an episode does, while the map's age goes on."""
        with ExitStack() as undo:
            bypass.set_for_now(undo, self.core.hooks, "one_life", True)
            return self.reset(None)

    def step(self, action: object, target_state: State | None = None) -> object:
        """The next observation, in the state `target_state` if one is given."""
        if self.gate.disturbed:
            raise busy_error()
        self.steps += 1
        if self.is_bare and target_state is not None and not self.needs_info:
            self.received = [self.core.bitmask(action)]
            self.core.jump_to(target_state)
            return self.core.current_observation()
        self.received, self._landing = [], target_state
        if self._outer:
            actions = batches.repeat(action, self._outer[-1].num_envs)
            batch, *_, infos = self._vector_top["step"](actions)
            observation = self._one(batch)
            if self.needs_info or self.mask:
                self.info = batches.first_info(infos)
        else:
            observation, _, self.info = self._step_lane(action)
        self._check_state()
        return observation

    def check_parameters(self) -> None:
        """Note a fault if the core's dynamics differ from its task's."""
        if self.core.task is not self._own_task:
            self._fault("changes the traffic or the objective")
        elif tampering := self.core.tampering():
            self._fault(tampering)

    # The core calls the next four.

    def before_reset(self) -> None:
        """Keep another thread waiting."""
        if not self.gate.is_owner():
            self.gate.wait()

    def after_reset(self) -> None:
        """Land in the wanted state."""
        if not self.gate.is_owner():
            return
        if not self._resetting:
            self._fault("resets the environment")
        if self._landing is not None:
            self.core.jump_to(self._landing)
        self._expected = self.core.state_token()

    def before_slot(self, recruited: int) -> int:
        """Note what has reached the core."""
        if not self.gate.is_owner():
            self.gate.wait()
            return recruited
        self._check_state()
        self.received.append(recruited if self.forced is None else self.forced)
        return self.received[-1]

    def after_slot(self, age: Ages, reward: float, info: Info) -> None:
        """Land in the wanted state, and make `info` agree with it."""
        if not self.gate.is_owner():
            return
        self._reward = reward
        self.slots += 1
        if self.on_slot is not None:
            self.on_slot(age, reward, info)
        if self._landing is not None:
            self.core.jump_to(self._landing)
            info["age"] = self.core.age
            info["updated"] = info["age"] == 1
        self._expected = self.core.state_token()

    def _one(self, batch: object) -> object:
        if not batches.is_uniform(batch):
            self._fault("treats the environments of the vector differently")
        return batches.first(batch)

    def _reset_lane(self) -> tuple[object, Info]:
        observation, info = self._lane_top["reset"](seed=self._seed if self._resetting else None)
        self.info = info
        return observation, info

    def _step_lane(self, action: object, alike: bool = True) -> tuple[object, float, Info]:
        if not alike:
            self._fault("treats the environments of the vector differently")
        observation, reward, terminated, truncated, info = self._lane_top["step"](action)
        if not (terminated or truncated):
            return observation, reward, info
        if self._is_renewed():
            self.episode_is_over = True
        elif not terminated and (self._clock_ran_out or self.is_clock(self.steps)):
            self.episode_is_over = self._clock_ran_out = True
        else:
            self._fault("ends episodes")
            observation, info = self._lane_top["reset"]()
            self.steps = 0
        return observation, reward, info

    def _is_renewed(self) -> bool:
        """Whether a reset now would change nothing."""
        return _RENEWS in self.core.entry.traits and bool(np.all(self.core.age == 1))

    def _step_subclass(self, action: object) -> Step:
        before = len(self.received)
        _, reward, *_ = result = self.core.step(action)
        if len(self.received) == before + 1:
            self.extra_reward += float(reward) - self._reward
            if not isclose(reward, self._reward, rel_tol=1e-6):
                self._fault("changes the rewards")
        return result

    def _check_state(self) -> None:
        if self.active and self._expected is not None and self.core.state_token() != self._expected:
            self._fault("changes the age, the traffic or the objective")

    def _fault(self, what: str) -> None:
        if not self.faults:
            self.faults.append(f"{self.source or type(self.core).__name__} {what}")


def _space(env: EnvLike, name: str) -> Space:
    """One lane's observation or action space."""
    prefix = "single_" if isinstance(env, gym.vector.VectorEnv) else ""
    space: Space = getattr(env, prefix + name)
    return space


def _check_vector(vector: Vector | None) -> None:
    """A vector's own stepping is never run, so it must be a library's."""
    for each in filter(None, (vector, native_of(vector))):
        names = ("step", "step_wait", "step_async", "_observe", "_finish", "_play")
        methods = [getattr(each, name) for name in names if hasattr(each, name)]
        if not all(is_written_in(method, ("gymnasium", *SB3, *OURS)) for method in methods):
            raise ValueError(
                f"the vector environment {type(each).__name__} has a step of its own, which "
                "neither score nor simulate can run; put that code in a wrapper"
            )


def _mask_source(stack: WrapperStack, lane: Lane) -> Callable[[], object] | None:
    """A function that gives the present mask of `lane`, if some layer has a method for that."""
    position = next(k for k, each in enumerate(stack.lanes) if each is lane)
    for wrapper in reversed(stack.vector_wrappers):
        if ask := _masks_of_all_lanes(wrapper):
            return lambda: cast(list[object], ask())[position]
    return partial(_read_mask, lane.masker) if lane.masker else None


def _masks_of_all_lanes(wrapper: Vector) -> Callable[[], object] | None:
    if wrapper_stack.mask_name(wrapper):
        return partial(_read_mask, wrapper)
    # sb3-contrib asks a vector through `env_method`, which a wrapper may answer itself.
    answers = is_vec_env(wrapper) and not is_written_in(wrapper.env_method, SB3)
    if answers and is_vec_env(wrapper) and wrapper.has_attr("action_masks"):
        return partial(wrapper.env_method, "action_masks")
    return None


def _read_mask(layer: object) -> object:
    found = getattr(layer, wrapper_stack.mask_name(layer) or "")
    return found() if callable(found) else found
