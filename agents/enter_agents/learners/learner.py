"""A trained agent, which remembers how its environment was encoded."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from enter_agents.agent import Agent
from enter_agents.learners.recipe import Recipe
from enter_gym import Score
from enter_gym._files import StrPath
from enter_gym.envs.registration import BASE, REPLAY
from enter_gym.envs.task import TASK_OPTIONS, Task


class Learner(Agent):
    """What `train` and `load` return.

    Attributes:
        steps: The steps that it was trained for, which can exceed the request by part of a batch.
        curve: `(steps, Score)` at each checkpoint that `train` was asked for.
    """

    _batched = True

    def __init__(self, recipe: Recipe) -> None:
        # The encodings alone, so that a learner opens without the log that it was trained on.
        env_id, options = without_log(recipe)
        bare: Any = gym.make(env_id, **options).unwrapped
        super().__init__(bare.task)
        self._recipe = recipe
        self.steps = 0
        self.curve: list[tuple[int, Score]] = []

    @cached_property
    def env(self) -> gym.Env[Any, Any]:
        """One environment, encoded as in training."""
        return self._recipe.env()

    def save(self, folder: StrPath) -> None:
        """Write weights and plain settings into `folder`, atomically. Nothing is pickled."""
        from enter_agents.learners.storage import save

        save(self, folder)

    @abstractmethod
    def _arrays(self) -> dict[str, NDArray[Any]]: ...

    def _check_task(self, task: Task) -> None:
        mine, theirs = _encoding(self._task), _encoding(task)
        if differing := [name for name in mine if mine[name] != theirs[name]]:
            name = differing[0]
            raise ValueError(
                f"this learner was trained with {name} = {mine[name]}, but the environment has "
                f"{theirs[name]}; score it on agent.env, or make one with the same options"
            )


class TableLearner(Learner):
    """`actions[regime * max_age + age - 1]` is what it plays."""

    def __init__(self, recipe: Recipe, actions: NDArray[Any]) -> None:
        super().__init__(recipe)
        states = self._task.max_age * len(self._task.world.situations)
        self._task.actions.words(actions, states)
        self._actions = actions

    def _act(self, observations: NDArray[Any], deterministic: bool) -> NDArray[Any]:
        ages, cues = self._task.observations.decode(observations)
        regimes = cues.argmax(axis=1) if cues.size else 0
        actions: NDArray[Any] = np.take(self._actions, regimes * self._task.max_age + ages - 1, 0)
        return actions

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {"actions": self._actions}


def without_log(recipe: Recipe) -> tuple[str, dict[str, Any]]:
    """An environment id and options with the recipe's encodings, that need no vehicle log."""
    if recipe.env_id != REPLAY:
        return recipe.env_id, recipe.options
    return BASE, {name: recipe.options[name] for name in ("scenario", *TASK_OPTIONS)}


def _encoding(task: Task) -> dict[str, Any]:
    return {
        "observation_mode": task.observation_mode,
        "max_age": task.max_age,
        "action_mode": task.action_mode,
        "observation_space": task.observations.space,
        "the number of types": task.actions.types,
        "the frontier": task.world.frontier_actions() if task.action_mode == "frontier" else None,
    }
