"""The planners' public face."""

import math
from dataclasses import dataclass
from typing import Any, Literal, overload

from enter_gym.model import checks
from enter_gym.model.frontier import Frontier, action_order
from enter_gym.model.hidden import UNSAID, check_hidden, is_hidden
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
    """The policy that `solve` found, with its exact long-run averages.

    It also has the attributes of an `Evaluation`, such as `payoff`, `mean_age` and `mean_cost`.
    They are computed with no limit on the age, even if the planner truncated it.

    Attributes:
        policy: A `Policy`, or a `RegimePolicy` if the scenario has regimes.
        method: The name of the planner, as given to `solve`.
        iterations: The rounds of policy iteration, or the sweeps of the last run of value
            iteration.
        truncation: The number of ages in that run of value iteration. It is None for policy
            iteration.
        structure: For two types in steady traffic, the order in which the optimum takes them up as
            the map ages, by the paper's Corollary 1. L is the type that senses worse, and H is the
            other. "LH" is L, then H, then both, and "HL" is H, then L, then both. "None-L" never
            recruits L alone, and "None-H" never H alone. For other scenarios it is None.
    """

    policy: Any  # which of the two follows from the scenario, so callers need not narrow it
    method: str
    iterations: int
    truncation: int | None
    structure: str | None


@dataclass(frozen=True)
class HiddenSolution(Solution):
    """The optimum for an agent that must infer the regime, from `solve(..., hidden=True)`.

    Its `policy` has the method `action(age, belief)`, where the belief is the probability that the
    second regime holds, given all that the agent has seen. The optimal payoff is known only between
    two bounds. `mean_age` and `mean_cost` are exactly those of a controller that earns the lower
    bound. The other attributes are those of a `Solution`.

    Attributes:
        payoff_bounds: A lower and an upper bound, between which the optimal payoff certainly lies.
            `payoff` is the upper one, so that no agent's gap is ever negative.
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
    hidden: bool = UNSAID,
) -> Solution: ...


def solve(
    scenario: ScenarioLike,
    method: str = EXACT,
    *,
    truncation: int | str | None = None,
    tolerance: float = 1e-10,
    budget: float = DEFAULT_BUDGET,
    hidden: bool = UNSAID,
) -> Solution:
    """Find the policy with the highest long-run average reward at one site.

    Args:
        scenario: A `Scenario`, a built-in name, a file's path or a mapping.
        method: The planner. The default, "policy-iteration", is exact and puts no limit on the age.
            The others are forms of relative value iteration (RVI) for steady traffic: the paper's
            "bound-rvi", the structural "srvi" and the plain "rvi". Only these three use
            `truncation`, `tolerance` and `budget`.
        truncation: The number of ages that RVI keeps as states, or "theorem-2" for the paper's
            rule. By default the number grows until the policy solves the untruncated Bellman
            equation.
        tolerance: RVI stops when the span of one sweep's changes to the values (the largest less
            the smallest) is this small.
        budget: A limit on RVI's work, not on money. It is the number of state-action pairs that may
            be tried over all sweeps.
        hidden: Plan for an agent that is not shown which of two regimes holds, as in `HiddenEnv`.
            This takes a few seconds. Otherwise the agent sees the regime. If the scenario's file
            hides it, leaving this out draws a warning.

    Returns:
        A `Solution`, with the `policy` and its exact `payoff`, `mean_age` and `mean_cost`. With
        `hidden=True` it is a `HiddenSolution`.

    Example::

        best = enter_gym.solve("paper")
        best.payoff  # -0.1384
        best.policy.segments  # ((1, 0), (34, 1), (78, 2), (81, 3)), as (first age, bitmask)
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load(scenario)
    if is_hidden(scenario, hidden):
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
    """List the subsets of vehicle types that are worth recruiting, by the paper's Algorithm 1.

    An optimal policy needs no other subsets, and takes these up in order as the map ages. For
    example, `frontier("paper").actions` is `(0, 1, 2, 3)`: nobody, the first type, the second type,
    and both.

    Args:
        scenario: A scenario in steady traffic, in any form that `Scenario.load` takes.

    Returns:
        A `Frontier`, with each subset's chance of an update and its expected payment.
    """
    scenario = Scenario.load(scenario)
    scenario.require_steady("a single frontier", "each regime has its own")
    return action_order(scenario.means())


def threshold_bounds(scenario: ScenarioLike) -> tuple[int, ...]:
    """Bound the ages at which the optimal policy changes its action, without solving for it.

    This is the paper's Lemma 2, corrected. For the scenario "paper" the bounds are
    `(182, 223, 226)`, and the true thresholds are 34, 78 and 81.

    Args:
        scenario: A scenario in steady traffic, in any form that `Scenario.load` takes.

    Returns:
        One age for each action of the `frontier` but the last. By the age `bounds[k]` the optimal
        policy has left action `k` for a later one.
    """
    scenario = Scenario.load(scenario)
    return bounds_of(frontier(scenario), scenario.objective)
