"""Finds our environment under a user's wrappers, and rebuilds those wrappers on a copy."""

import copy
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorWrapper

from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.task import Task, TaskHolder

# Library wrappers that alter neither observations nor actions. They are skipped and not run,
# because some write files.
_TRANSPARENT = frozenset(
    {
        *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Autoreset", "DictInfoToList"),
        *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"),
        *("NormalizeReward", "TransformReward", "ClipReward", "VectorizeTransformReward"),
        *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "DataCollector"),
    }
)
_LIBRARIES = ("gymnasium.", "stable_baselines3.", "minari.")


def is_sb3(thing: object, module: str, name: str) -> bool:
    """`isinstance` for a Stable-Baselines3 class, without importing the library."""
    loaded = sys.modules.get(f"stable_baselines3.{module}")
    return loaded is not None and isinstance(thing, getattr(loaded, name))


def is_normalizer(wrapper: object) -> bool:
    return is_sb3(wrapper, "common.vec_env", "VecNormalize")


@dataclass(frozen=True)
class Stack:
    """Our environment, and the wrappers on it that may matter, innermost first."""

    base: TaskHolder
    wrappers: tuple[Any, ...]
    vector_wrappers: tuple[Any, ...] = ()

    @property
    def task(self) -> Task:
        return self.base.task

    @property
    def layers(self) -> tuple[Any, ...]:
        return self.wrappers + self.vector_wrappers

    @staticmethod
    def of(env: Any) -> "Stack":
        if isinstance(env, Stack):
            return env
        outer = []
        while isinstance(env, VectorWrapper) or is_sb3(env, "common.vec_env", "VecEnvWrapper"):
            if _matters(env):
                outer.append(env)
            env = env.env if isinstance(env, VectorWrapper) else env.venv
        first, *others = map(_single_stack, _members(env))
        if any(other._signature() != first._signature() for other in others):
            raise ValueError(
                "the environments in this vector differ in their scenario, modes or wrappers; "
                "pass one of them"
            )
        return replace(first, vector_wrappers=tuple(reversed(outer)))

    def _signature(self) -> tuple[Any, ...]:
        kinds = [type(self.base), *map(type, self.wrappers)]
        return self.task.world.scenario, self.task.options, kinds

    def frozen(self) -> "Stack":
        """This stack with any `VecNormalize` held at its present statistics."""
        layers = (_frozen(w) if is_normalizer(w) else w for w in self.vector_wrappers)
        return replace(self, vector_wrappers=tuple(layers))

    def rebuild(self, lining: Callable[[RecruitEnv], Any]) -> tuple["Rig", list[Any]]:
        """Copies of the wrappers on new environments, each inside `lining`; and those linings."""
        # Other vector wrappers may hold state whose shape depends on the number of environments.
        sized = [w.num_envs for w in self.vector_wrappers if not is_normalizer(w)]
        linings = [lining(RecruitEnv.of(self.task)) for _ in range(sized[0] if sized else 1)]
        lanes = [_wrap(inner, self.wrappers) for inner in linings]
        if not self.vector_wrappers:
            return Rig(lanes[0]), linings
        makers = [partial(_same, lane) for lane in lanes]
        vector: Any = None
        for wrapper in self.vector_wrappers:
            if vector is None and isinstance(wrapper, VectorWrapper):
                vector = SyncVectorEnv(makers)
            elif vector is None:
                vector = sys.modules["stable_baselines3.common.vec_env"].DummyVecEnv(makers)
            elif isinstance(vector, VectorWrapper) != isinstance(wrapper, VectorWrapper):
                raise ValueError("cannot copy a mix of Gymnasium's and SB3's vector wrappers")
            vector = _wrap(vector, [wrapper])
        return (_GymRig if isinstance(vector, VectorWrapper) else _SB3Rig)(vector), linings


class Rig:
    """A rebuilt stack, driven as one environment that only gives observations."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.action_space = getattr(env, "single_action_space", env.action_space)
        self.observation_space = getattr(env, "single_observation_space", env.observation_space)

    def reset(self, seed: int) -> Any:
        return self.env.reset(seed=seed)[0]

    def step(self, action: Any) -> Any:
        return self.env.step(action)[0]


class _GymRig(Rig):
    def reset(self, seed: int) -> Any:
        return _first(super().reset(seed))

    def step(self, action: Any) -> Any:
        return _first(super().step(np.array([action] * self.env.num_envs)))


class _SB3Rig(_GymRig):
    def reset(self, seed: int) -> Any:
        self.env.seed(seed)
        return _first(self.env.reset())


def _first(batch: Any) -> Any:
    if isinstance(batch, dict):
        return {key: _first(value) for key, value in batch.items()}
    return tuple(map(_first, batch)) if isinstance(batch, tuple) else batch[0]


def _same(env: Any) -> Any:
    return env


def _frozen(normalizer: Any) -> Any:
    twin = object.__new__(type(normalizer))  # `copy.copy` would leave it without its environment
    vars(twin).update(vars(normalizer), training=False)
    return twin


def _wrap(inner: Any, wrappers: Sequence[Any]) -> Any:
    for wrapper in wrappers:
        try:
            inner = _copy_onto(inner, wrapper)
        except (TypeError, ValueError, RuntimeError) as error:
            raise ValueError(
                f"the wrapper {type(wrapper).__name__} cannot be copied ({error}); pass the "
                "environment without it, to score or to simulate"
            ) from error
    return inner


def _copy_onto(inner: Any, wrapper: Any) -> Any:
    if is_normalizer(wrapper):  # it leaves its inner environment out of any copy
        twin = copy.deepcopy(wrapper)
        twin.set_venv(inner)
        return twin
    own = vars(wrapper)
    swaps = {id(own.get("venv", own.get("env"))): inner, id(wrapper.unwrapped): inner.unwrapped}
    if not is_sb3(wrapper, "common.vec_env", "VecEnvWrapper"):
        return copy.deepcopy(wrapper, swaps)
    # SB3's forwarding of attributes recurses on a half-built copy, so fill one in directly.
    twin = swaps[id(wrapper)] = object.__new__(type(wrapper))
    swaps[id(own["class_attributes"])] = own["class_attributes"]
    vars(twin).update(copy.deepcopy(own, swaps))
    return twin


def _matters(wrapper: Any) -> bool:
    if is_normalizer(wrapper):
        return bool(wrapper.norm_obs)
    kind = type(wrapper)
    if kind.__name__ in _TRANSPARENT and kind.__module__.startswith(_LIBRARIES):
        return False
    plain_steps = (gym.Wrapper.step, gym.RewardWrapper.step)
    return kind.step not in plain_steps or kind.reset is not gym.Wrapper.reset


def _members(env: Any) -> list[Any]:
    """The environments of a vector, or just `env`."""
    if isinstance(env, SyncVectorEnv) or is_sb3(env, "common.vec_env", "DummyVecEnv"):
        return list(env.envs)
    if isinstance(env, AsyncVectorEnv):
        return _remote_members(env.call("__str__"), env.get_attr)
    if is_sb3(env, "common.vec_env", "SubprocVecEnv"):
        return _remote_members(env.env_method("__str__"), env.get_attr)
    return [getattr(env, "native", env)]


def _remote_members(descriptions: Sequence[str], get_attr: Callable[[str], Any]) -> list[Any]:
    """Only the bare environments are fetched: a wrapper that does not pickle kills its worker."""
    for description in descriptions:
        names = re.findall(r"<(\w+)(?=<)", description.partition("<HDMap")[0])
        if unknown := [name for name in names if name not in _TRANSPARENT]:
            raise ValueError(
                f"the wrapper {unknown[0]} lives in another process, where neither score nor "
                "simulate can copy it; pass one environment that is wrapped the same way"
            )
    return list(get_attr("unwrapped"))


def _single_stack(env: Any) -> Stack:
    wrappers = []
    while isinstance(env, gym.Wrapper):
        if _matters(env):
            wrappers.append(env)
        env = env.env
    if not isinstance(env, TaskHolder):
        raise ValueError(
            f"env must be one of enter-gym's, such as gym.make('HDMapRecruit-v0'), not {env!r}"
        )
    return Stack(env, tuple(reversed(wrappers)))
