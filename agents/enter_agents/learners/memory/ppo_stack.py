"""`ppo-stack`: Stable-Baselines3's PPO on the last few observations side by side."""

from functools import partial

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecFrameStack

from enter_agents.learners.memory.learner import RecurrentLearner, fit, ppo_keywords
from enter_agents.sb3.network import isolated
from enter_agents.sb3.shaping import training_env
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.arrays import Array
from enter_gym.scoring.interfaces import Memory


class _Stacked(RecurrentLearner):
    """Its state is the stack, oldest first. As in training, zeros stand before an episode."""

    def _first_memory(self, lanes: int) -> Memory:
        (width,) = self._network.observation_space.shape or ()
        return (np.zeros((lanes, width), np.float32),)

    def _decide(
        self, observations: Array, memory: Memory, deterministic: bool
    ) -> tuple[Array, Memory]:
        stack = np.hstack([memory[0][:, observations.shape[1] :], observations], dtype=np.float32)
        return self._network.predict(stack, deterministic=deterministic)[0], (stack,)


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train on native vector environments under `VecFrameStack`."""
    env = VecFrameStack(training_env(config), config.settings["frames"])
    return fit(config, progress, partial(PPO, "MlpPolicy", env, **ppo_keywords(config)), _Stacked)


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved weights."""
    task, settings = config.task(), config.settings
    (width,) = task.observations.space.shape or ()
    stack = spaces.Box(0, 1, (settings["frames"] * width,))
    with isolated():
        network = ActorCriticPolicy(stack, task.actions.space, lambda _: 0.0, settings["layers"])
    return _Stacked(config, network).with_weights(arrays)
