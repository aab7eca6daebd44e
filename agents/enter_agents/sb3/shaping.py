"""The environment as the tuned networks train on it. Scores never see any of this."""

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from enter_agents.sb3.vec_env import SB3VecEnv
from enter_agents.training.config import TrainingConfig
from enter_gym.envs.engine.core import Info
from enter_gym.model.arrays import Array, Bools

_MEMORY = 500  # vector steps over which the mean reward is taken


class RandomStarts(SB3VecEnv):
    """Starts each episode at a random age, so that the old ages get visited too."""

    def _restart(self, mask: Bools, seed: int | None, options: Info) -> Array:
        if seed is not None:
            self._rng = np.random.default_rng(seed).spawn(1)[0]
        ages = self._rng.integers(1, self.native.max_age + 1, self.num_envs)
        return super()._restart(mask, seed, {**options, "age": ages})


class CentredRewards(VecNormalize):
    """Subtracts the running mean reward and rescales. It never clips: that changes the objective.

    Centring removes the large constant in discounted values, under which the differences between
    actions would be lost. As a `VecNormalize` it is applied when a replay buffer is sampled, so old
    and new transitions are shifted alike.
    """

    def __init__(self, venv: VecEnv, spread: float) -> None:
        super().__init__(venv, norm_obs=False)
        self._spread = spread
        self._mean, self._count = 0.0, 0

    def step_wait(self) -> VecEnvStepReturn:
        """Step, and bring the running mean reward up to date."""
        observations, rewards, dones, infos = self.venv.step_wait()
        assert not isinstance(observations, tuple)
        self.old_obs, self.old_reward = observations, rewards
        self._count = min(self._count + 1, _MEMORY)
        self._mean += (float(rewards.mean()) - self._mean) / self._count
        return observations, self.normalize_reward(rewards), dones, infos

    def normalize_reward(self, reward: NDArray[np.floating]) -> NDArray[np.floating]:
        """The reward less its running mean, as a share of that mean and over `spread`."""
        # Every reward is negative, so the mean is never 0 and its size is a stable unit.
        centred: NDArray[np.floating] = (reward / -self._mean + 1) / self._spread
        return centred


def training_env(config: TrainingConfig) -> VecEnv:
    """The native environments, with centred rewards, and random starts unless they are unaided."""
    settings = config.settings
    native = config.vector_env(config.lanes, settings["episode_steps"])
    envs = SB3VecEnv(native) if config.unaided else RandomStarts(native)
    # Relative values are of the order of the loss over one cycle.
    return CentredRewards(envs, config.time_scale / settings["reward_gain"])
