"""A user's environment taken apart: our core, and the wrappers and the vector around it."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from inspect import getattr_static
from types import FrameType, MethodType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, Union, cast

import gymnasium as gym
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorRewardWrapper, VectorWrapper
from gymnasium.wrappers import TimeLimit

from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.envs.engine.vector import GymVectorEnv, NativeVectorEnv
from enter_gym.envs.holding import HoldActions
from enter_gym.scoring.env.proxy import real
from enter_gym.scoring.libraries import OURS, is_vec_env, is_vec_normalize, package_of

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

GymEnv: TypeAlias = gym.Env[Any, Any]
Vector: TypeAlias = Union[GymVectorEnv, "VecEnv"]  # Gymnasium's or Stable-Baselines3's
EnvLike: TypeAlias = Union[GymEnv, GymVectorEnv, "VecEnv"]

_REWARD_WRAPPERS = ("NormalizeReward", "TransformReward", "ClipReward", "VectorizeTransformReward")
# Library wrappers that alter neither observations nor actions. They are bypassed and not run,
# because some write files.
_TRANSPARENT = (
    *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Autoreset", *_REWARD_WRAPPERS),
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"),
    *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "DataCollector"),
    *("RegretRecorder", "VecRegretRecorder"),
)
_LIBRARIES = ("gymnasium", "stable_baselines3", "minari", *OURS)
_PLAIN = (gym.Wrapper, gym.RewardWrapper, VectorWrapper, VectorRewardWrapper)
_PLAIN_STEPS = tuple(kind.step for kind in _PLAIN)
_BLIND_STEPS = (gym.ObservationWrapper.step, gym.ActionWrapper.step)  # which never see a reward
_PLAIN_RESETS = (gym.Wrapper.reset, VectorWrapper.reset)
_INTERFACE = {"step", "reset", "step_wait", "step_async", "observation"}


@dataclass(frozen=True)
class Lane:
    """One single environment, and all the wrappers on it, innermost first.

    For one in another process, `core` is a copy, and only the time limit is known of its wrappers.
    """

    core: SingleEnv
    wrappers: tuple[GymEnv, ...] = ()
    remote_limit: int | None = None

    @cached_property
    def is_altered(self) -> bool:
        """Whether the core itself runs a user's code."""
        return package_of(type(self.core)) not in OURS or _is_patched(self.core)

    @cached_property
    def active(self) -> tuple[GymEnv, ...]:
        """The parts that may alter observations, actions or dynamics."""
        return (*[self.core] * self.is_altered, *filter(is_active, self.wrappers))

    @property
    def masker(self) -> GymEnv | None:
        """The outermost part that offers action masks."""
        return next(filter(mask_name, reversed((self.core, *self.wrappers))), None)


@dataclass(frozen=True)
class WrapperStack:
    """The whole of a user's environment.

    Attributes:
        lanes: Its single environments. For a native vector, one that is made to match it.
        vector: The vector environment beneath `vector_wrappers`, which are innermost first.
    """

    lanes: tuple[Lane, ...]
    vector: Vector | None = None
    vector_wrappers: tuple[Vector, ...] = ()

    @property
    def task(self) -> Task:
        """The task that all its lanes share."""
        return self.lanes[0].core.task

    @property
    def time_limit(self) -> int | None:
        """The steps after which a library's time limit would end an episode."""
        if native := native_of(self.vector):
            return native.max_episode_steps
        limits = (each for each in self.lanes[0].wrappers if isinstance(each, TimeLimit))
        return min((each._max_episode_steps for each in limits), default=self.lanes[0].remote_limit)

    @staticmethod
    def of(env: EnvLike) -> "WrapperStack":
        """Take `env` apart. Refuse one that is not ours, or whose lanes differ."""
        vector, wrappers = unwrap_vector(env)
        if vector is None:
            return WrapperStack((lane_of(env),))
        _, beneath = unwrap_vector(getattr(vector, "gym_env", vector))  # inside an `SB3VecEnv`
        if any(isinstance(each, HoldActions) for each in (*beneath, *wrappers)):
            raise ValueError(
                "HoldActions is for training; pass an environment without it, such as gym.make's, "
                "in which the agent decides in every slot"
            )
        first, *others = lanes = tuple(_lanes(vector))
        if not all(_alike(first, other) for other in others):
            raise ValueError(
                "the environments in this vector differ in their scenario, modes or wrappers; "
                "pass one of them"
            )
        return WrapperStack(lanes, vector, wrappers)


def is_env(thing: object) -> TypeGuard[EnvLike]:
    """Whether `thing` is an environment, single or vector, of Gymnasium or Stable-Baselines3."""
    return isinstance(thing, gym.Env | gym.vector.VectorEnv) or is_vec_env(thing)


def unwrap_vector(env: object) -> tuple[Vector | None, tuple[Vector, ...]]:
    """The innermost vector environment, or None, and the wrappers on it, innermost first."""
    wrappers: list[Vector] = []
    while isinstance(env := real(env), VectorWrapper) or is_vec_env(env, "VecEnvWrapper"):
        wrappers.append(env)
        env = getattr(env, inner_name(env))
    if isinstance(env, gym.vector.VectorEnv) or is_vec_env(env):
        return env, tuple(reversed(wrappers))
    return None, ()


def inner_name(wrapper: EnvLike) -> str:
    """The attribute by which a wrapper holds its environment."""
    return "venv" if is_vec_env(wrapper) else "env"


def native_of(vector: Vector | None) -> NativeVectorEnv | None:
    """Our own vector environment, if `vector` is one or is the SB3 adapter on one."""
    found = getattr(vector, "native", vector) if is_vec_env(vector) else vector
    return found if isinstance(found, NativeVectorEnv) else None


def local_members(vector: Vector) -> list[GymEnv]:
    """The single environments of `vector`, if it holds such in this process."""
    is_local = isinstance(vector, SyncVectorEnv) or is_vec_env(vector, "DummyVecEnv")
    return list(cast(SyncVectorEnv, vector).envs) if is_local else []


def is_remote(vector: Vector) -> bool:
    """Whether the single environments of `vector` live in other processes."""
    return isinstance(vector, AsyncVectorEnv) or is_vec_env(vector, "SubprocVecEnv")


def call_remote(vector: Vector, method: str, *arguments: object) -> list[Any]:
    """What a method of each environment in other processes returns."""
    if is_vec_env(vector):
        return vector.env_method(method, *arguments)
    return list(cast(AsyncVectorEnv, vector).call(method, *arguments))


def remote_cores(vector: Vector) -> list[object]:
    """A copy of each environment in other processes, without its wrappers."""
    return list(cast(AsyncVectorEnv, vector).get_attr("unwrapped"))


def wrapped_here(core: SingleEnv) -> GymEnv:
    """`core` under all the wrappers that the callers hold, such as a vector's worker process."""
    found: list[GymEnv] = [core]
    frame: FrameType | None = sys._getframe()
    while frame := frame and frame.f_back:
        held = (each for each in frame.f_locals.values() if isinstance(each, gym.Wrapper))
        found += [each for each in held if each.unwrapped is core]
    return max(found, key=lambda each: len(lane_of(each).wrappers))


def mask_name(layer: object) -> str | None:
    """The name under which this very layer offers action masks, if it does."""
    missing = object()
    names = ("action_masks", "action_mask")
    return next((n for n in names if getattr_static(layer, n, missing) is not missing), None)


def is_active(wrapper: EnvLike) -> bool:
    """Whether a wrapper may alter observations, actions or dynamics."""
    kind = type(wrapper)
    if _is_patched(wrapper):
        return True
    if package_of(kind) in _LIBRARIES and is_vec_normalize(wrapper):
        return bool(wrapper.norm_obs)
    if package_of(kind) in _LIBRARIES and kind.__name__ in _TRANSPARENT:
        return False
    return kind.step not in _PLAIN_STEPS or kind.reset not in _PLAIN_RESETS


def wrappers_to_run(wrappers: Sequence[EnvLike]) -> list[EnvLike]:
    """The active ones, innermost first; and any that alter rewards which an active one may show."""
    found: list[EnvLike] = []
    for each in reversed(wrappers):
        is_read = any(type(above).step not in _BLIND_STEPS for above in found)
        is_named = type(each).__name__ in _REWARD_WRAPPERS or is_vec_normalize(each)
        alters_rewards = is_named or isinstance(each, gym.RewardWrapper | VectorRewardWrapper)
        if is_active(each) or (is_read and alters_rewards):
            found.append(each)
    return found[::-1]


def _is_patched(env: EnvLike) -> bool:
    """Whether a method such as `step` was replaced on this one object."""
    # Asking for `vars(env)` would slow every later step by a tenth.
    kind = type(env)
    return any(
        getattr(env, name) != MethodType(getattr(kind, name), env)
        for name in _INTERFACE
        if callable(getattr(kind, name, None))
    )


def lane_of(env: object) -> Lane:
    """Take one single environment apart."""
    wrappers: list[GymEnv] = []
    while isinstance(env := real(env), gym.Wrapper):
        wrappers.append(env)
        env = env.env
    if not isinstance(env, SingleEnv):
        raise ValueError(
            f"env must be one of enter-gym's, such as gym.make('HDMapRecruit-v0'), not {env!r}"
        )
    return Lane(env, tuple(reversed(wrappers)))


def _alike(first: Lane, other: Lane) -> bool:
    mine, theirs = first.core.task, other.core.task
    kinds = [list(map(type, lane.active)) for lane in (first, other)]
    return mine.has_same_problem(theirs) and mine.options == theirs.options and kinds[0] == kinds[1]


def _lanes(vector: Vector) -> list[Lane]:
    if members := local_members(vector):
        return list(map(lane_of, members))
    if native := native_of(vector):
        return [Lane(native.single.for_task(native.task))]
    if not is_remote(vector):
        return [lane_of(vector)]
    # Asking a foreign environment for a method that it lacks would kill its process.
    cores = remote_cores(vector)
    for core in cores:
        lane_of(core)
    lanes = []
    for core, (acting, limit) in zip(cores, call_remote(vector, "run_here", _look), strict=True):
        if acting:
            raise ValueError(
                f"the wrapper {acting} lives in another process, where neither score nor "
                "simulate can run it; pass one environment that is wrapped the same way"
            )
        lanes.append(Lane(lane_of(core).core, remote_limit=limit))
    return lanes


def _look(core: SingleEnv) -> tuple[str | None, int | None]:
    """In a worker: the name of a wrapper that matters to an agent, and the time limit."""
    lane = lane_of(wrapped_here(core))
    acting = [each for each in lane.wrappers if is_active(each) or mask_name(each)]
    return type(acting[-1]).__name__ if acting else None, WrapperStack((lane,)).time_limit
