"""The exact gap during anyone's training."""

import math

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from enter_gym import Score
from enter_gym.model import checks
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.exact import examine


class ExactGapCallback(BaseCallback):
    """A Stable-Baselines3 callback that draws a learning curve free of evaluation noise.

    It scores the model exactly during training, as `enter_gym.score` does, and logs `exact/gap`,
    `exact/efficiency` and `exact/payoff` to the model's logger and to TensorBoard. Use it as in
    `model.learn(100_000, callback=ExactGapCallback())`.

    It does not disturb training, since it takes no step in the training environment and draws from
    none of its random streams. `VecNormalize` is scored with its statistics as they are at that
    moment.

    Args:
        every: The number of environment steps between scores. The start and the end of training are
            scored too.
        env: The environment to score on. By default it is the one that the model trains on.
        deterministic: False scores the model's action probabilities, not its preferred actions.

    Attributes:
        history: A list of `(steps, Score)`, with one entry for every score taken.
    """

    def __init__(
        self, every: int = 10_000, env: EnvLike | None = None, deterministic: bool = True
    ) -> None:
        super().__init__()
        self.history: list[tuple[int, Score]] = []
        self._every = checks.integer("every", every, 1)
        self._env, self._deterministic = env, deterministic

    def _on_training_start(self) -> None:
        self._record()

    def _on_step(self) -> bool:
        if self.model.num_timesteps // self._every > self.history[-1][0] // self._every:
            self._record()
        return True

    def _on_training_end(self) -> None:
        # An on-policy model has learnt once more since the last step.
        if self.history[-1][0] == self.model.num_timesteps:
            self.history.pop()
        self._record()

    def _record(self) -> None:
        env, steps = self.training_env if self._env is None else self._env, self.model.num_timesteps
        result = examine(env, self.model, self._deterministic, frozen=True).score
        self.history.append((steps, result))
        # A logger of its own, so that what the model has recorded stays for the model's next row.
        logger = Logger(self.logger.dir, self.logger.output_formats)
        logger.set_level(self.logger.level)
        for name in ("gap", "efficiency", "payoff"):
            value = getattr(result, name)
            # One infinite point would flatten TensorBoard's whole curve.
            exclude = None if math.isfinite(value) else "tensorboard"
            logger.record(f"exact/{name}", value, exclude=exclude)
        logger.record("time/total_timesteps", steps, exclude="tensorboard")
        logger.dump(steps)
