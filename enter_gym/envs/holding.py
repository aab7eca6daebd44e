"""Holding an action for many slots, so that a learner's decisions are few and each one matters."""

import numpy as np
from gymnasium.vector import VectorWrapper
from numpy.typing import ArrayLike

from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.vector import GymVectorEnv, NativeVectorEnv, VectorStep
from enter_gym.model import checks


class HoldActions(VectorWrapper):
    """Each step holds its action for `max(1, age // ratio)` slots, or until an update.

    The reward is the sum over those slots, and `info["slots"]` says how many they were. An
    average-reward learner subtracts its reward rate times that. For any other rule, call the native
    environment's `hold(actions, slots)`.

    Args:
        env: A native vector environment of one site, in which the traffic never changes.
        ratio: The age at which holds grow by one slot.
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
        """Play one hold in every environment."""
        return self._native.hold(actions, np.maximum(self._native.age // self.ratio, 1))
