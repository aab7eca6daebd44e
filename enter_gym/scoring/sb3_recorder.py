"""The regret recorder for Stable-Baselines3's vector environments, loaded only if one is given."""

from collections.abc import Callable

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from enter_gym.envs.engine.meters import RegretTotals
from enter_gym.scoring.recorders import Recorder


class VecRegretRecorder(Recorder, VecEnvWrapper):
    """Changes nothing that passes through it, and has the regret of each environment."""

    def __init__(self, venv: VecEnv, read: Callable[[], RegretTotals]) -> None:
        super().__init__(venv)
        self._read = read

    def reset(self) -> VecEnvObs:
        """Reset the environments beneath."""
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        """Give what the environments beneath give."""
        return self.venv.step_wait()

    def close(self) -> None:
        """Close the environments, and keep their totals."""
        self._keep_totals()
        super().close()
