"""The tasks of one site, whose problem is a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from enter_gym.envs.engine.action_modes import (
    ACTION_MODES,
    ActionCode,
    BidsCode,
    BinaryCode,
    FrontierCode,
    SubsetCode,
)
from enter_gym.envs.engine.arrivals import Arrivals, Contexts
from enter_gym.envs.engine.comparators import Comparator, OptimalValues
from enter_gym.envs.engine.observation_modes import ObservationCode, observation_code
from enter_gym.envs.engine.task import Ages, Modes, Task
from enter_gym.model import checks
from enter_gym.model.arrays import Array, Floats, Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.frontier import action_order
from enter_gym.model.policy import AnyPolicy, Policy, by_regime
from enter_gym.model.records import named
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score, compare
from enter_gym.planning.evaluation import evaluate_behaviours, slots_to_stall
from enter_gym.planning.relative_values import values
from enter_gym.planning.saturation import default_max_age
from enter_gym.planning.solving import solve

Planner = Callable[[Scenario], AnyPolicy]


class ScenarioTask(Task):
    """One site. A subclass gives `arrivals`, and also `judge` and `comparator` if it can.

    Without those two, `score` and `record_regret` refuse it, and `simulate` reports no gap.
    """

    problem: Scenario
    age_shape = ()

    def __init__(self, scenario: Scenario, modes: Modes) -> None:
        super().__init__(scenario, modes)

    @property
    def fixed_scenario(self) -> Scenario | None:
        """The scenario, or None where each episode has its own."""
        return self.problem

    def means(self) -> Floats:
        """`means[regime, type]` is arrival, mean sensing and mean cost."""
        return np.array([self.problem.means(k) for k in range(self.problem.regime_count)])

    def interpret(self, context: Contexts) -> tuple[Scenario, int]:
        """The scenario and the regime that a context stands for."""
        return self.problem, int(context.argmax()) if self.problem.traffic else 0

    def observation(self, age: int, regime: int | None, shown: Contexts, row: int) -> Array:
        """What an agent would see at `age`: in `regime`, or else beside `shown[row]`."""
        ages = np.array([min(checks.integer("age", age, 1), self.max_age)])
        if regime is not None:
            row = checks.integer("regime", regime, 0, self.problem.regime_count - 1)
        seen: Array = self.observations.encode(ages, shown, np.array([row]))[0]
        return seen

    def policies(self, policy: AnyPolicy, scenario: Scenario) -> tuple[Policy, ...]:
        """What `policy` plays in `scenario`: one `Policy` for each context, or one for all."""
        return by_regime(policy, scenario.regime_count, len(scenario.fleet))

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        """What the policy that `plan` makes does in each context."""
        types, contexts = len(self.problem.fleet), len(self.contexts)
        return [Behaviour.of(p, types) for p in by_regime(plan(self.problem), contexts, types)]

    def frontier_actions(self) -> Sequence[int]:
        """The bitmasks of the action mode "frontier"."""
        orders = (action_order(means).actions for means in self.means().tolist())
        return tuple(dict.fromkeys(bitmask for order in orders for bitmask in order))

    def default_max_age(self) -> int:
        """The smallest power of two at which the scenario's optimum is within reach."""
        return default_max_age(self.problem)

    def _action_code(self) -> ActionCode:
        types = len(self.problem.fleet)
        if checks.one_of("action_mode", self.action_mode, ACTION_MODES) == "frontier":
            return FrontierCode(types, self.frontier_actions())
        if self.action_mode == "subset":
            return SubsetCode(types)
        return BinaryCode(types) if self.action_mode == "binary" else BidsCode(types)

    def _observation_code(self) -> ObservationCode:
        return observation_code(self.observation_mode, self.max_age, self.contexts)

    def encoding(self) -> dict[str, object]:
        """With the frontier, whose positions mean other subsets in another scenario."""
        frontier = self.frontier_actions() if self.action_mode == "frontier" else None
        return {**super().encoding(), "the frontier": frontier}

    @property
    def states_per_context(self) -> int:
        """One state for each age up to `max_age`."""
        return self.max_age

    def locate(self, states: Ints) -> tuple[Ints, Ints]:
        """The saturated ages of numbered states, and the positions of their contexts."""
        context_indices, ages = np.divmod(states, self.max_age)
        return ages + 1, context_indices

    def state_number(self, age: Ages, context_index: int) -> int:
        """The inverse of `locate`, for a true age."""
        return context_index * self.max_age + min(int(age), self.max_age) - 1

    def why_inexact(self) -> str | None:
        """Nothing can be scored exactly until a subclass brings its own `judge`."""
        has_judge = type(self).judge is not ScenarioTask.judge
        return None if has_judge else f"{type(self).__name__} has no exact judge"

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """A subclass that knows the law of its traffic gives this."""
        raise NotImplementedError

    @property
    def comparator(self) -> Comparator:
        """A subclass that knows the optimal values of its traffic gives this."""
        raise ValueError(f"regret has no meaning in {type(self).__name__}: it has no comparator")


class SolvedScenario:
    """A scenario with its optimum, which is found when it is first needed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def optimal_payoff(self) -> float:
        """The highest payoff of any policy."""
        return solve(self.scenario, hidden=False).payoff

    @cached_property
    def comparator(self) -> Comparator:
        """The optimal values."""
        return OptimalValues(values(self.scenario, hidden=False))

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of one behaviour for each regime."""
        score = compare(evaluate_behaviours(self.scenario, behaviours), self.optimal_payoff)
        if score.stalls_from is None or self.scenario.traffic:
            return score
        wait = slots_to_stall(self.scenario, behaviours[0], score.stalls_from)
        return replace(score, slots_to_stall=wait)


class ModelledTask(ScenarioTask):
    """One site whose `arrivals` follow exactly the law that its scenario states.

    So the planners can judge it. For any other traffic, subclass `ScenarioTask`.
    """

    def __init__(self, scenario: Scenario, modes: Modes) -> None:
        super().__init__(scenario, modes)
        self._solved = SolvedScenario(scenario)
        if not np.array_equal(self.arrivals(1).means, named(self.means())):
            raise ValueError(
                f"the rows of {type(self).__name__}'s arrivals are not its scenario's regimes, so "
                "the planners cannot judge it; subclass ScenarioTask, and not ModelledTask"
            )

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score under the scenario's law."""
        return self._solved.judge(behaviours)

    @property
    def comparator(self) -> Comparator:
        """The scenario's optimal values."""
        return self._solved.comparator


class SteadyTask(ModelledTask):
    """The paper's problem: the same arrival probabilities in every slot."""

    def arrivals(self, lanes: int) -> Arrivals:
        """One row of conditions, which every lane stays in."""
        return Arrivals(self.problem, lanes, self.means())
