"""Holding an action for many slots, so that a learner's decisions are few and each one matters."""

import numpy as np
from gymnasium.vector import VectorWrapper
from numpy.typing import ArrayLike

from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.vector import GymVectorEnv, NativeVectorEnv, VectorStep
from enter_gym.model import checks


class HoldActions(VectorWrapper):
    """Repeat each action for several slots, so that a learner has fewer decisions to make.

    This helps where updates are hundreds of slots apart. Each step holds its action for
    `max(1, age // ratio)` slots, or until an update or the time limit. With the default ratio, an
    action at age 80 is held for up to 10 slots.

    The reward is the sum over those slots, and `info["slots"]` says how many they were. So an
    average-reward learner should subtract its estimate of the reward per slot times
    `info["slots"]`. To choose the lengths yourself, call `hold(actions, slots)` on the unwrapped
    vector environment instead.

    Args:
        env: This package's own vector environment, from `gym.make_vec`. It must have one site, and
            traffic that stays the same from slot to slot. An unaided one is refused.
        ratio: A hold grows by one slot each time the age grows by this many.

    Example::

        envs = enter_gym.HoldActions(gym.make_vec("HDMapRecruit-v0", num_envs=2))
        envs.reset(seed=0, options={"age": 80})
        *_, info = envs.step([0, 0])  # info["slots"] is [10, 10]
    """

    def __init__(self, env: GymVectorEnv, ratio: int = 8) -> None:
        native, inner = env.unwrapped, env
        while isinstance(inner, VectorWrapper) and type(inner).step is VectorWrapper.step:
            inner = inner.env
        if inner is not native or not isinstance(native, NativeVectorEnv):
            raise ValueError(
                f"env must be a native gym.make_vec environment of enter-gym, not {env!r}; put "
                "other wrappers around HoldActions instead"
            )
        if not isinstance(native, ScenarioVectorEnv):
            raise ValueError(
                f"an action cannot be held in {native.entry.env_id}: that takes one site"
            )
        native.check_can_hold()
        super().__init__(env)
        self._native, self.ratio = native, checks.integer("ratio", ratio, 1)

    def step(self, actions: ArrayLike) -> VectorStep:
        """Hold each environment's action for its number of slots, and sum the rewards."""
        return self._native.hold(actions, np.maximum(self._native.age // self.ratio, 1))
