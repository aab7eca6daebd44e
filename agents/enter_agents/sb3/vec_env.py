"""The native vector environment behind Stable-Baselines3's `VecEnv` interface."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from gymnasium.vector import AutoresetMode, VectorWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.vector import GymVectorEnv, NativeVectorEnv
from enter_gym.envs.holding import HoldActions
from enter_gym.model.arrays import Array, Bools
from enter_gym.scoring.recorders import VectorRegretRecorder

_Value = TypeVar("_Value")


class SB3VecEnv(VecEnv):
    """Lets Stable-Baselines3 train on `gym.make_vec(...)`, which it would otherwise reject.

    The adapter resets the environments itself, whatever autoreset mode they were made with. They
    are all one Python object, so `get_attr`, `set_attr` and `env_method` act on all of them at
    once.

    Args:
        envs: This package's own vector environment, from `gym.make_vec`. It may be wrapped in
            `record_regret` or `HoldActions`. Put any other wrappers around the adapter.

    Example::

        envs = enter_agents.SB3VecEnv(gym.make_vec("HDMapRecruit-v0", num_envs=16))
        model = stable_baselines3.PPO("MlpPolicy", envs)
    """

    def __init__(self, envs: GymVectorEnv) -> None:
        self.gym_env = envs
        while isinstance(envs, VectorWrapper) and type(envs) in (VectorRegretRecorder, HoldActions):
            envs = envs.env
        if not isinstance(envs, NativeVectorEnv):
            raise ValueError(
                f"envs must be a native, unwrapped gym.make_vec environment of enter-gym, "
                f"not {envs!r}; put SB3's own vector wrappers around the adapter instead"
            )
        envs.autoreset_mode = envs.metadata["autoreset_mode"] = AutoresetMode.DISABLED
        self.native = envs
        self._actions: Array = np.empty(0)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata["render_fps"] = envs.metadata["render_fps"]

    def reset(self) -> Array:
        """Start every environment, with the seed and the options that were set."""
        options = {key: value for each in self._options for key, value in each.items()}
        if "age" in options:
            options["age"] = [each.get("age", 1) for each in self._options]
        observations = self._restart(np.ones(self.num_envs, dtype=bool), self._seeds[0], options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every environment, and restart those that reached the time limit."""
        observations, rewards, _, dones, info = self.gym_env.step(self._actions)
        infos = _by_lane(info, self.num_envs)
        if dones.any():
            for lane in np.flatnonzero(dones):
                infos[lane]["TimeLimit.truncated"] = True
                infos[lane]["terminal_observation"] = observations[lane]
            observations = self._restart(dones, None, {})
        return observations, rewards.astype(np.float32), dones, infos

    def _restart(self, mask: Bools, seed: int | None, options: Info) -> Array:
        observations, info = self.native.reset(seed=seed, options={**options, "reset_mask": mask})
        for lane in np.flatnonzero(mask):
            self.reset_infos[lane] = {key: info[key][lane] for key in info if key[0] != "_"}
        return observations

    def close(self) -> None:
        """Close the underlying vector environment."""
        self.native.close()

    def get_images(self) -> Sequence[Array | None]:
        """One picture for each environment, or None without `render_mode="rgb_array"`."""
        return self.native.render() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute of the underlying vector environment, once for each of `indices`."""
        return self._for_each(getattr(self.native, attr_name), indices)

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Set an attribute of the underlying vector environment.

        The environments share their attributes, so `indices` must be None or name them all.
        """
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError("the native environments share their attributes; set them for all")
        setattr(self.native, attr_name, value)

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[Any]:
        """Call the underlying vector environment's method once, and repeat its result per index."""
        return self._for_each(getattr(self.native, method_name)(*args, **kwargs), indices)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Return False for each of `indices`, since no environment has wrappers of its own."""
        return self._for_each(False, indices)

    def _for_each(self, value: _Value, indices: VecEnvIndices) -> list[_Value]:
        return [value for _ in self._get_indices(indices)]


def _by_lane(info: Info, count: int) -> list[Info]:
    """One `info` a lane, as a single environment gives it."""
    lanes = [{"TimeLimit.truncated": False} for _ in range(count)]
    for key, values in info.items():
        if not key.startswith("_"):
            for lane, value in zip(
                lanes, values.tolist() if values.ndim == 1 else values, strict=True
            ):
                lane[key] = value
    return lanes
