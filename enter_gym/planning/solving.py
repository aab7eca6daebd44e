"""The planners' public face."""

import math
from dataclasses import dataclass
from typing import Any, Literal, overload

from enter_gym.model import checks
from enter_gym.model.frontier import Frontier, action_order
from enter_gym.model.hidden import check_hidden
from enter_gym.model.policy import AnyPolicy, Policy
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.bounds import bounds_of, two_type_structure
from enter_gym.planning.cycle import Evaluation
from enter_gym.planning.evaluation import evaluate
from enter_gym.planning.hidden.policy import BeliefPolicy
from enter_gym.planning.policy_iteration import policy_iteration
from enter_gym.planning.regime_iteration import RegimeProblem, regime_iteration
from enter_gym.planning.value_iteration import DEFAULT_BUDGET, SEARCHES, value_iteration

EXACT = "policy-iteration"
METHODS = (EXACT, *SEARCHES)


@dataclass(frozen=True)
class Solution(Evaluation):
    """A planner's policy, evaluated on the untruncated chain.

    Attributes:
        policy: A `Policy`, or a `RegimePolicy` in Markov traffic.
        method: The planner.
        iterations: Rounds of policy iteration, or sweeps of the last run of value iteration.
        truncation: The number of states of that run; None for policy iteration.
        structure: For two types, Corollary 1's "LH", "HL", "None-L" or "None-H".
    """

    policy: Any  # which of the two follows from the scenario, so callers need not narrow it
    method: str
    iterations: int
    truncation: int | None
    structure: str | None


@dataclass(frozen=True)
class HiddenSolution(Solution):
    """The optimum for an agent that is not shown the regime.

    Its `policy` has `action(age, belief)`, where the belief is the probability of the second
    regime. Its mean age and mean cost are exactly those of a controller that earns the lower bound.

    Attributes:
        payoff_bounds: The optimal payoff certainly lies between these two. `payoff` is the higher,
            so that no gap is ever negative.
    """

    payoff_bounds: tuple[float, float]


@overload
def solve(scenario: ScenarioLike, *, hidden: Literal[True]) -> HiddenSolution: ...


@overload
def solve(
    scenario: ScenarioLike,
    method: str = EXACT,
    *,
    truncation: int | str | None = None,
    tolerance: float = 1e-10,
    budget: float = DEFAULT_BUDGET,
    hidden: bool = False,
) -> Solution: ...


def solve(
    scenario: ScenarioLike,
    method: str = EXACT,
    *,
    truncation: int | str | None = None,
    tolerance: float = 1e-10,
    budget: float = DEFAULT_BUDGET,
    hidden: bool = False,
) -> Solution:
    """Find the policy with the highest long-run payoff.

    Args:
        scenario: A `Scenario`, or anything that `Scenario.load` takes.
        method: "policy-iteration", "bound-rvi" (the paper's), "srvi" or "rvi". The remaining
            arguments are for the last three.
        truncation: A number of states, or "theorem-2" for the paper's rule. By default it grows
            until the policy solves the untruncated Bellman equation.
        tolerance: Iteration stops when the span of a sweep's changes is this small.
        budget: The state-action pairs that may be tried over all sweeps.
        hidden: Plan for an agent that is not shown which of two regimes holds. The result is then
            a `HiddenSolution`, which takes a few seconds to find.
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load(scenario)
    if hidden:
        check_hidden(scenario)
        if method == EXACT and truncation is None:  # anything else is refused below
            return _solve_hidden(scenario)
    policy: AnyPolicy
    states = None
    if checks.one_of("method", method, METHODS) != EXACT:
        scenario.require_steady(f"the method {method}", f"use {EXACT}")
        tolerance = checks.number("tolerance", tolerance, 0, checks.LARGEST)
        budget = checks.number("budget", budget, 1, math.inf)
        policy, iterations, states = value_iteration(
            scenario, method, truncation, tolerance, budget
        )
        result = evaluate(scenario, policy)
    elif truncation is not None:
        raise ValueError(f"{EXACT} does not truncate; truncation= is for {', '.join(SEARCHES)}")
    elif scenario.traffic:
        optimum = regime_iteration(RegimeProblem(scenario))
        policy, iterations = optimum.policy, optimum.rounds
        result = evaluate(scenario, policy)
    else:
        order = action_order(scenario.means())
        plan, result, iterations = policy_iteration(order, scenario.objective)
        policy = Policy([(age, order.actions[k]) for age, k in plan])
    return Solution(
        **vars(result),
        policy=policy,
        method=method,
        iterations=iterations,
        truncation=states,
        structure=two_type_structure(scenario),
    )


def _solve_hidden(scenario: Scenario) -> HiddenSolution:
    from enter_gym.planning.hidden.optimum import hidden_optimum  # loads Numba

    best = hidden_optimum(scenario)
    (least, most), played = best.loss_bounds, best.averages
    return HiddenSolution(
        -least,
        played.mean_age,
        played.mean_cost,
        None,
        BeliefPolicy(best),
        EXACT,
        best.rounds,
        None,
        None,
        payoff_bounds=(-most, -least),
        peak_age=played.cycle,
    )


def frontier(scenario: ScenarioLike) -> Frontier:
    """The cost-effective subsets in the order of the paper's Algorithm 1."""
    scenario = Scenario.load(scenario)
    scenario.require_steady("a single frontier", "each regime has its own")
    return action_order(scenario.means())


def threshold_bounds(scenario: ScenarioLike) -> tuple[int, ...]:
    """Lemma 2, corrected: by age `bounds[k]` the optimum has left the frontier's action `k`."""
    scenario = Scenario.load(scenario)
    return bounds_of(frontier(scenario), scenario.objective)
