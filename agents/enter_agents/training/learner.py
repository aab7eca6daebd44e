"""A trained agent, which remembers how its environment was encoded."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from enter_agents.training import storage
from enter_agents.training.config import TrainingConfig
from enter_agents.training.storage import Arrays
from enter_gym import Score
from enter_gym._files import StrPath
from enter_gym.envs.engine.task import Task
from enter_gym.model.rules import Array
from enter_gym.scoring.interfaces import Agent
from enter_gym.scoring.layers import GymEnv


class Learner(Agent):
    """What `train` and `load` return.

    Attributes:
        steps: The slots that it was trained for, which can exceed the request by part of a batch.
        decisions: The actions that it chose in them, if it holds an action for many; else None.
        curve: `(steps, Score)` at each checkpoint that `train` was asked for.
    """

    def __init__(self, recipe: TrainingConfig) -> None:  # the argument's name is released
        super().__init__(recipe.task())
        self._config = recipe
        self.steps = 0
        self.decisions: int | None = None
        self.curve: list[tuple[int, Score]] = []

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if "_recipe" in state:  # its name in the pickles of 0.2.0
            self._config = vars(self).pop("_recipe")

    @cached_property
    def env(self) -> GymEnv:
        """One environment, encoded as in training."""
        return self._config.env()

    def save(self, folder: StrPath) -> None:
        """Write weights and plain settings into `folder`, atomically. Nothing is pickled."""
        storage.write(
            folder, storage.Saved(self._config, self._arrays(), self.steps, self.decisions)
        )

    @abstractmethod
    def _arrays(self) -> Arrays: ...

    def check_task(self, task: Task) -> None:
        """Refuse an environment whose encodings are not those of training."""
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
