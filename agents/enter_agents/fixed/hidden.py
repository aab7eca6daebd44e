"""The agents that know the model, where the regime is hidden."""

import numpy as np

from enter_agents.applicability import check_encodings, task_for
from enter_agents.fixed.planned import PlannedAgent
from enter_agents.recurrent import RecurrentAgent
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.task import Task
from enter_gym.envs.hidden.task import HiddenTask
from enter_gym.model.arrays import Array
from enter_gym.model.beliefs import next_belief
from enter_gym.model.hidden import sight_of
from enter_gym.planning.age_only import age_only_policy
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.interfaces import Memory


class AgeOnly(PlannedAgent):
    """The best rule of the age alone that a search finds, where the regime is hidden.

    This baseline for `HiddenEnv` knows the model, but never tries to infer the regime. Its gap
    shows what that inference is worth. Make it with `AgeOnly(env)`.
    """

    _needs = Trait.HIDDEN
    _make_policy = staticmethod(age_only_policy)


class BeliefOracle(RecurrentAgent):
    """The oracle where the regime is hidden. Its state is `(belief, age)`, with one entry a lane.

    It counts the age itself beyond `max_age`, so that limit costs it nothing.
    """

    _task: HiddenTask

    def __init__(self, env: EnvLike) -> None:
        from enter_gym.planning.hidden.optimum import hidden_optimum  # loads Numba

        super().__init__(task_for(self, env, Trait.HIDDEN))
        self._optimum = hidden_optimum(self._task.problem)
        if self._task.action_mode == "frontier":
            self._task.actions.encode(self._optimum.bitmasks)  # refuses any that it lacks

    def check_task(self, task: Task) -> None:
        """Refuse an environment whose encodings are not those that it was made for."""
        check_encodings(self._task, task)

    def _first_memory(self, lanes: int) -> Memory:
        return np.full(lanes, self._task.model.prior), np.zeros(lanes, np.int64)

    def _decide(self, observations: Array, memory: Memory, _: bool) -> tuple[Array, Memory]:
        task, (belief, counted) = self._task, memory
        shown, flags = task.observations.decode(observations)
        model, sights = task.model, sight_of(flags.reshape(len(flags), -1, 3))
        first, second = model.sights.chances[sights].T
        beliefs = next_belief(belief.astype(float), first, second, model.enters, model.stays)
        counted = np.where(model.sights.updates[sights], 1, counted.astype(np.int64) + 1)
        ages = np.where(shown < task.max_age, shown, np.maximum(counted, shown))
        losses, menu = self._optimum.action_losses(ages, beliefs), self._optimum.bitmasks
        if task.action_mode == "frontier":
            bitmasks = np.take(menu, losses[:, menu].argmin(axis=1))
        else:
            bitmasks = losses.argmin(axis=1)
        return task.actions.encode(bitmasks.tolist()), (beliefs, ages)
