"""Agents that plan a policy on the true age, and play it as far as observations allow."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np

from enter_agents.applicability import task_for
from enter_gym import Scenario
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.model.arrays import Array, Ints
from enter_gym.model.policy import AnyPolicy
from enter_gym.planning.saturation import NEGLIGIBLE_GAP, saturate
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.interfaces import PlanningAgent

_REMEMBERED_FLEETS = 8192

_Table = tuple[Ints, Array]  # the segments' first ages, and their actions


class PlannedAgent(PlanningAgent):
    """An agent of one site that knows the model. A subclass says how it makes its policy."""

    _task: ScenarioTask
    _needs = Trait.NONE  # beside one site

    def __init__(self, env: EnvLike) -> None:
        super().__init__(task_for(self, env, Trait.ONE_SITE | self._needs))
        scenario = self._task.fixed_scenario
        self.policy = None if scenario is None else self._make_policy(scenario)

    @property
    def policy(self) -> Any:
        """The `Policy` or `RegimePolicy` that the agent planned, and by which it is scored.

        It goes by the true age, which `max_age` does not cap. It is None in `FleetsEnv`, where the
        agent plans again for each episode's fleet.
        """
        return self._policy

    @policy.setter
    def policy(self, policy: AnyPolicy | None) -> None:
        self._policy = policy
        self._tables: dict[Scenario, list[_Table]] = {}
        self._seen: dict[bytes, _Table] = {}

    def plan(self, scenario: Scenario) -> AnyPolicy:
        """Return the agent's `policy`, or plan one for `scenario` if it has no fixed policy."""
        return self._policy or self._make_policy(scenario)

    @abstractmethod
    def _make_policy(self, scenario: Scenario) -> AnyPolicy: ...

    def _act(self, observations: Array, deterministic: bool) -> Array:
        ages, contexts = self._task.observations.decode(observations)
        actions = np.empty((len(ages), *(self.action_space.shape or ())), self.action_space.dtype)
        groups: dict[bytes, list[int]] = {}
        if contexts.size:
            for index, context in enumerate(contexts):
                groups.setdefault(context.tobytes(), []).append(index)
        for key, group in groups.items() or [(b"", slice(None))]:
            starts, choices = self._seen.get(key) or self._table(key)
            actions[group] = choices[starts.searchsorted(ages[group], side="right") - 1]
        return actions

    def _table(self, key: bytes) -> _Table:
        if len(self._seen) >= _REMEMBERED_FLEETS:
            self._seen.clear()
            self._tables.clear()
        scenario, regime = self._task.interpret(np.frombuffer(key, np.float32))
        if scenario not in self._tables:
            self._tables[scenario] = self._saturated(scenario)
        self._seen[key] = self._tables[scenario][regime]
        return self._seen[key]

    def _saturated(self, scenario: Scenario) -> list[_Table]:
        max_age = self._task.max_age
        held, change = saturate(scenario, self.plan(scenario), max_age)
        if change > NEGLIGIBLE_GAP:
            warnings.warn(
                f"{type(self).__name__} tells ages apart beyond max_age={max_age}, so predict "
                "does not earn the payoff of its policy; raise max_age, or play "
                "policy.action(info['age']). Its score is not affected",
                stacklevel=5,
            )
        columns = (zip(*segments, strict=True) for segments in held.segments)
        return [(np.array(ages), self._task.actions.encode(masks)) for ages, masks in columns]
