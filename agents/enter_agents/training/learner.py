"""A trained agent, which remembers how its environment was encoded."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from enter_agents.training import storage
from enter_agents.training.config import TrainingConfig
from enter_agents.training.storage import Arrays
from enter_gym import Score, Simulation
from enter_gym._files import StrPath
from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Array
from enter_gym.scoring.env.wrapper_stack import GymEnv
from enter_gym.scoring.interfaces import Agent


class Learner(Agent):
    """A trained agent, as `train` and `load` return it.

    Call `predict(observation)` for an action, as with a Stable-Baselines3 model. Its `env` has the
    options that it was trained with, so `enter_gym.score(learner.env, learner)` scores it. In
    `HiddenEnv`, and on a network too large to solve, use `enter_gym.simulate`.

    The learners "ppo-stack" and "ppo-lstm" have memory, so give each call the state that the last
    one returned: `action, state = learner.predict(observation, state)`.

    Attributes:
        steps: The number of slots that it was trained for. This can exceed the number asked for by
            part of a batch.
        decisions: The number of actions that it chose in training, if it held each action for
            several slots (see `enter_gym.HoldActions`). Otherwise it is None.
        curve: The learning curve, as the steps and the result of `enter_gym.assess` at each
            checkpoint that `train` was asked for. It is not saved, so it is empty after `load`.
    """

    def __init__(self, recipe: TrainingConfig) -> None:  # the argument's name is released
        super().__init__(recipe.task())
        self._config = recipe
        self.steps = 0
        self.decisions: int | None = None
        self.curve: list[tuple[int, Score | Simulation]] = []

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if "_recipe" in state:  # its name in the pickles of 0.2.0
            self._config = vars(self).pop("_recipe")

    @cached_property
    def env(self) -> GymEnv:
        """An environment with the scenario and the options of training, to run or score it in."""
        return self._config.env()

    def save(self, folder: StrPath) -> None:
        """Write the learner's weights and settings into `folder`, for `enter_agents.load`.

        The writing is atomic, and nothing is pickled.
        """
        storage.write(
            folder, storage.Saved(self._config, self._arrays(), self.steps, self.decisions)
        )

    @abstractmethod
    def _arrays(self) -> Arrays: ...

    def check_task(self, task: Task) -> None:
        """Raise a `ValueError` if `task` encodes observations or actions unlike in training."""
        if difference := self._task.difference_from(task):
            raise ValueError(
                f"this learner was trained with {difference}; score it on agent.env, or make one "
                "with the same options"
            )


class TableLearner(Learner):
    """`actions[regime * max_age + age - 1]` is what it plays."""

    def __init__(self, config: TrainingConfig, actions: Array) -> None:
        super().__init__(config)
        self._task.actions.subsets(actions, self._task.states)
        self._actions = actions

    def _act(self, observations: Array, deterministic: bool) -> Array:
        ages, contexts = self._task.observations.decode(observations)
        regimes = contexts.argmax(axis=1) if contexts.size else 0
        actions: Array = np.take(self._actions, regimes * self._task.max_age + ages - 1, 0)
        return actions

    def _arrays(self) -> Arrays:
        return {"actions": self._actions}


def restore_table(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with this saved table of actions."""
    return TableLearner(config, arrays["actions"])
