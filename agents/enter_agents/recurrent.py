"""The base class of the built-in agents that have memory."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from enter_gym.model import checks
from enter_gym.model.arrays import Array
from enter_gym.scoring.interfaces import Agent, Memory


class RecurrentAgent(Agent):
    """An agent with memory. Give each call of `predict` the state that the last one returned."""

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Array, Memory]:
        """The action for one observation, or the actions for a batch; and the new state.

        With no `state`, or where `episode_start` is true, it remembers nothing.
        """
        batch, single = self._task.observations.batch(observation)
        memory = first = self._first_memory(len(batch))
        if state is not None:
            shapes = [part.shape for part in first]
            if not isinstance(state, tuple) or list(map(np.shape, state)) != shapes:
                raise ValueError(
                    f"state must be what predict returned for {len(batch)} environment(s), or "
                    f"None at the start, not {checks.show(state)}"
                )
            memory = tuple(np.array(part) for part in state)
            starts = np.broadcast_to(np.asarray(episode_start, dtype=bool), len(batch))
            for part, fresh in zip(memory, first, strict=True):
                part[starts] = fresh[starts]
        actions, memory = self._decide(batch, memory, deterministic)
        return actions[0] if single else actions, memory

    def _act(self, observations: Array, deterministic: bool) -> Array:
        return self._decide(observations, self._first_memory(len(observations)), deterministic)[0]

    @abstractmethod
    def _first_memory(self, lanes: int) -> Memory:
        """What it remembers before an episode."""

    @abstractmethod
    def _decide(
        self, observations: Array, memory: Memory, deterministic: bool, /
    ) -> tuple[Array, Memory]:
        """The actions for a checked batch, and the new memory."""
