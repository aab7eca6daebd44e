"""The trained agent of both learners, and the loop that trains it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from enter_agents.learners.average.ages import cell_of
from enter_agents.learners.average.cycles import CycleEnv
from enter_agents.sb3.network import isolated, load_weights, quiet_model, weights_of
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.arrays import Array, Ints

_AGES = "ages"


class AverageLearner(Learner):
    """Decides in every slot, by a network that was trained on the true age.

    Attributes:
        first_hold: The slots for which the action at age 1 was held in training.
        oldest: Older ages were seldom met in training, and are treated as this one.
        late: An age by which a cycle has mostly ended. A saturated observation counts as no
            younger, so that a small `max_age` cannot leave it waiting for ever.
    """

    def __init__(self, config: TrainingConfig, policy: torch.nn.Module) -> None:
        super().__init__(config)
        self._policy: Any = policy
        self.first_hold = self.oldest = self.late = 1

    def with_weights(self, arrays: Arrays) -> "AverageLearner":
        """Load saved weights, and return this learner."""
        self.first_hold, self.oldest, self.late = arrays.pop(_AGES).tolist()
        load_weights(self._policy, arrays)
        return self

    def _act(self, observations: Array, deterministic: bool) -> Array:
        ages, max_age = self._task.observations.decode(observations)[0], self._task.max_age
        ages = self._as_in_training(np.where(ages < max_age, ages, max(max_age, self.late)))
        # Always the whole table, so that no rounding depends on the batch.
        with torch.no_grad():
            table = self._policy.greedy(torch.from_numpy(cell_of(np.array([self.oldest])))).numpy()
        if table.ndim > 1:
            table = self._task.actions.encode(to_bitmasks(table))
        actions: Array = table[cell_of(ages.clip(1, self.oldest))]
        return actions

    def _as_in_training(self, ages: Ints) -> Ints:
        return ages

    def _arrays(self) -> Arrays:
        ages = np.array([self.first_hold, self.oldest, self.late])
        return {**weights_of(self._policy), _AGES: ages}


def fit(
    config: TrainingConfig,
    progress: Progress,
    env: CycleEnv,
    build: Callable[..., BaseAlgorithm],
    adjust: Callable[[Any], None] = lambda model: None,
    kind: type[AverageLearner] = AverageLearner,
) -> Learner:
    """Train the model that `build` makes until the budget is spent. `adjust` sees every step."""
    first_rate = config.settings["learning_rate"]

    def complete(**common: object) -> BaseAlgorithm:
        return build(
            env=env, gamma=1.0, learning_rate=lambda _: first_rate * max(1 - env.done, 0), **common
        )

    with isolated():
        model = quiet_model(config, complete)
        learner = kind(config, model.policy)

        def snapshot() -> Learner:
            learner.oldest, learner.late = env.oldest, math.ceil(1.25 * env.cycle)
            learner.first_hold = env.shortest_hold
            learner.steps, learner.decisions = env.slots, env.decisions
            return learner

        def go_on(*_: object) -> bool:
            adjust(model)
            if env.done < 1:
                progress.reach(env.slots, snapshot, env.done)
            return env.done < 1

        model.learn(2**62, callback=go_on, log_interval=None)  # type: ignore[arg-type]
    return snapshot()
