"""What every agent here shares: Stable-Baselines3's `predict`."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

from enter_gym.envs.task import Task


class NotApplicableError(ValueError):
    """An agent is not defined for an environment."""


class Agent(ABC):
    def __init__(self, task: Task) -> None:
        self._task = task
        self.observation_space = task.observations.space
        self.action_space = task.actions.space

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        """The action for one observation, or the actions for a batch; and no memory."""
        batch, single = self._task.observations.batch(observation)
        actions = self._act(batch, deterministic)
        return actions[0] if single else actions, None

    @abstractmethod
    def _act(self, observations: NDArray[Any], deterministic: bool) -> NDArray[Any]: ...
