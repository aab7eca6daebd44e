"""What an agent can declare about itself, so that it is scored faster or beyond `max_age`.

A declaration is about code. It holds only while `predict` and `_act` are this project's own: a
subclass or an instance that replaces either is scored as any stranger's agent is, by asking it.
"""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Array
from enter_gym.model.policy import AnyPolicy
from enter_gym.model.scenario import Scenario
from enter_gym.scoring.libraries import OURS, is_written_in

Memory = tuple[Array, ...]  # each array has one entry for each lane


class Agent(ABC):
    """An agent without memory that answers whole batches, with Stable-Baselines3's `predict`."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.observation_space = task.observations.space
        self.action_space = task.actions.space

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Any, Memory | None]:
        """Choose an action, with the same interface as a Stable-Baselines3 model.

        Args:
            observation: One observation, or a batch of them.
            state: Ignored, since this agent has no memory.
            episode_start: Ignored too.
            deterministic: False lets an agent with a stochastic policy sample its action.

        Returns:
            The pair `(action, None)`, with one action for each observation of a batch.
        """
        batch, single = self._task.observations.batch(observation)
        actions = self._act(batch, deterministic)
        return actions[0] if single else actions, None

    @abstractmethod
    def _act(self, observations: Array, deterministic: bool) -> Array:
        """The actions for a checked batch."""

    def check_task(self, task: Task) -> None:
        """Raise a `ValueError` if this agent does not fit the environment that has `task`.

        The scorer calls this with `env.unwrapped.task`. By default every environment is accepted.
        """
        return


class PlanningAgent(Agent):
    """An agent of one site whose `predict` plays a policy on the true age, up to `max_age`."""

    @abstractmethod
    def plan(self, scenario: Scenario) -> AnyPolicy:
        """The policy that it plays when it meets `scenario`."""

    @property
    def plays_its_policy(self) -> bool:
        """Whether `predict` still plays the planned policy, so that it can be scored by that.

        It is False if a subclass or a patch has replaced the code that chooses the actions.
        """
        return is_unmodified_builtin(self)

    def reads(self, task: Task) -> bool:
        """Tell the scorer whether the planned policy may stand for `predict` on `task`.

        It may not if that environment has the agent's own spaces but gives them another meaning,
        such as by another `max_age`. `predict` would then misread the observations with no error.
        """
        spaces = task.observations.space, task.actions.space
        alike = spaces == (self.observation_space, self.action_space)
        return not alike or task.encoding() == self._task.encoding()


class UniformAgent(Agent):
    """An agent that samples its action space, whatever it observes and whatever it is asked."""


def is_unmodified_builtin(agent: object) -> bool:
    """Whether `agent` declares one of the interfaces above, and still runs the code behind it."""
    return isinstance(agent, Agent) and all(
        is_written_in(method, OURS) for method in (agent.predict, agent._act)
    )


def is_uniform(agent: object) -> bool:
    """Whether `agent` is known to sample its action space."""
    return isinstance(agent, UniformAgent) and is_unmodified_builtin(agent)
