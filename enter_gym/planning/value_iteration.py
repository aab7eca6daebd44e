"""The three iterative planners, on the paper's truncated MDP.

They share one damping and one stopping rule, and differ only in the actions that they try at each
age. This module chooses those actions and the truncation. The loops are in `bound_rvi.py` and
`plain_rvi.py`; structural RVI is the first of them, with every subset and no bounds.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from enter_gym.model import checks
from enter_gym.model.actions import all_subsets, outcome
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.frontier import Frontier, action_order
from enter_gym.model.penalty import SQUARE
from enter_gym.model.policy import Policy
from enter_gym.model.scenario import Scenario
from enter_gym.planning.bounds import bounds_of
from enter_gym.planning.cycle import evaluate_cycle
from enter_gym.planning.policy_iteration import Plan, improve

MAX_STATES = 2**20
MAX_ENUMERATED_TYPES = 24
DEFAULT_BUDGET = 1e9
THEOREM_2 = "theorem-2"

_SLICE = 1e8  # pairs tried between returns to Python, where Ctrl-C is noticed
_NEAR_TIE = 1e-9


class BudgetError(ValueError):
    """An iterative planner would need more than it may spend."""

    def __init__(self, need: str) -> None:
        super().__init__(f"{need}; use the method policy-iteration, which has no such limit")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return BudgetError, (str(self).rpartition(";")[0],)


@dataclass(frozen=True)
class _Search:
    """The actions that a planner tries, by rising success, and how it narrows them."""

    bitmasks: tuple[int, ...] | Ints
    miss: Floats
    spend: Floats
    bounds: tuple[int, ...]
    structural: bool


def _plain(scenario: Scenario, frontier: Frontier) -> _Search:
    """RVI: every subset at every age."""
    return _Search(*_sorted_subsets(scenario), bounds=(), structural=False)


def _structural(scenario: Scenario, frontier: Frontier) -> _Search:
    """Structural RVI: no subset with less success than the one chosen an age earlier."""
    return _Search(*_sorted_subsets(scenario), bounds=(), structural=True)


def _bound_based(scenario: Scenario, frontier: Frontier) -> _Search:
    """Bound-based RVI: only the frontier, narrowed by Lemma 2's bounds and by Lemma 3."""
    bounds = bounds_of(frontier, scenario.objective)
    miss, spend = np.array(frontier.miss), np.array(frontier.spend)
    return _Search(frontier.actions, miss, spend, bounds, structural=True)


SEARCHES: dict[str, Callable[[Scenario, Frontier], _Search]] = {
    "bound-rvi": _bound_based,
    "srvi": _structural,
    "rvi": _plain,
}


def _sorted_subsets(scenario: Scenario) -> tuple[Ints, Floats, Floats]:
    _, miss, spend = all_subsets(scenario.means())
    # Of equal misses the cheapest comes first, and a later action must be strictly better.
    order = np.lexsort((spend, -miss))
    return order, miss[order], spend[order]


def value_iteration(
    scenario: Scenario, method: str, truncation: int | str | None, tolerance: float, budget: float
) -> tuple[Policy, int, int]:
    """The policy, with the sweeps and the number of states of the run that found it."""
    fixed = truncation not in (None, THEOREM_2)
    if isinstance(truncation, str):
        checks.one_of("truncation rule", truncation, [THEOREM_2])
    frontier = action_order(scenario.means())
    last_bound = bounds_of(frontier, scenario.objective)[-1]
    states = checks.integer("truncation", truncation, 1) if fixed else max(16, last_bound + 1)
    _check_size(scenario, method, states, budget)
    search = SEARCHES[method](scenario, frontier)
    left = budget
    while True:
        values = np.zeros(states)
        if truncation is None and scenario.penalty != SQUARE:
            values, left = _head_start(scenario, search, states, tolerance, left)
        choice, sweeps, left = _converge(scenario, search, values, tolerance, left)
        if sweeps is None:
            raise BudgetError(
                f"{method} did not converge on {states:,} states within its budget of "
                f"{budget:,.0f} state-action pairs over all iterations (budget=)"
            )
        starts = [0, *(np.flatnonzero(np.diff(choice)) + 1).tolist()]
        policy = Policy((s + 1, int(search.bitmasks[choice[s]])) for s in starts)
        needed = policy.segments[-1][0] + sweeps if truncation == THEOREM_2 else 0
        if states >= needed and (settled := _bellman_check(scenario, frontier, policy)):
            return Policy((age, frontier.actions[k]) for age, k in settled), sweeps, states
        if fixed:
            warnings.warn(
                f"with truncation={states} and tolerance={tolerance:g} the policy is not optimal "
                "for the untruncated chain; leave out truncation= to have it chosen",
                stacklevel=3,
            )
            return policy, sweeps, states
        if states >= needed:
            tolerance /= 100  # it is absolute, and so too coarse where all losses are tiny
        states = max(2 * states, needed)
        _check_size(scenario, method, states, budget)


def _check_size(scenario: Scenario, method: str, states: int, budget: float) -> None:
    types = len(scenario.fleet)
    if states > MAX_STATES:
        raise BudgetError(f"{method} needs {states:,} states, past its limit of {MAX_STATES:,}")
    if method == "bound-rvi":
        return
    if types > MAX_ENUMERATED_TYPES:
        raise BudgetError(
            f"{method} needs 2^{types} actions, past its limit of 2^{MAX_ENUMERATED_TYPES}"
        )
    # Listing and sorting a subset costs about as much as trying it a hundred times.
    if (100 + (states if method == "rvi" else 1)) << types > budget:
        raise BudgetError(
            f"{method} with 2^{types} actions is past its budget of {budget:,.0f} "
            "state-action pairs (budget=)"
        )


def _head_start(
    scenario: Scenario, search: _Search, states: int, tolerance: float, budget: float
) -> tuple[Floats, float]:
    """Values for `states` states from ever larger truncations, and the budget that is left.

    Under a slowly growing penalty the last threshold lies far beyond the ages that a cycle reaches.
    It is the young ages that take many sweeps, and a small truncation settles those cheaply. The
    paper's own square is left as the paper runs it.
    """
    values = np.zeros(16)
    while len(values) < states:
        budget = _converge(scenario, search, values, tolerance, budget)[2]
        values = np.pad(values, (0, min(len(values), states - len(values))), "edge")
    return values, budget


def _converge(
    scenario: Scenario, search: _Search, values: Floats, tolerance: float, budget: float
) -> tuple[Ints, int | None, float]:
    """Sweep `values` in place.

    It gives each state's action, the sweeps taken (None if the budget ran out) and the budget left.
    """
    from enter_gym.planning.bound_rvi import bound_based_rvi  # loads Numba
    from enter_gym.planning.plain_rvi import plain_rvi

    problem, states = (scenario.objective, search.miss, search.spend), len(values)
    reachable = np.array([bound for bound in search.bounds if bound <= states], dtype=np.int64)
    lowest = np.searchsorted(reachable, np.arange(1, states + 1), side="right")
    run = (
        partial(bound_based_rvi, *problem, lowest)
        if search.structural
        else partial(plain_rvi, *problem)
    )
    choice, total = np.zeros(states, dtype=np.int64), 0
    while budget > 0:
        sweeps, work, converged = run(values, choice, tolerance, min(budget, _SLICE))
        total += sweeps
        budget -= work
        if converged:
            return choice, total, budget
    return choice, None, budget


def _bellman_check(scenario: Scenario, frontier: Frontier, policy: Policy) -> Plan | None:
    """If `policy` solves the untruncated Bellman equation, the same plan with its ties settled.

    It does if, at every age, its success lies between those of the greedy plans that give near
    ties to the cheaper and to the dearer action.
    """
    objective, means = scenario.objective, scenario.means()
    starts = [age for age, _ in policy.segments]
    outcomes = [outcome(means, bitmask) for _, bitmask in policy.segments]
    loss = -evaluate_cycle(objective, starts, outcomes).payoff
    if not np.isfinite(loss):
        return None
    cheap, dear = (Policy(improve(frontier, objective, loss, t)) for t in (_NEAR_TIE, -_NEAR_TIE))
    own = Policy((age, k) for k, age in enumerate(starts))
    for age in {age for plan in (own, cheap, dear) for age, _ in plan.segments}:
        success, miss, _ = outcomes[own.action(age)]
        low, high = cheap.action(age), dear.action(age)
        if not (
            frontier.success[low] * (1 - _NEAR_TIE) <= success
            and success <= frontier.success[high] * (1 + _NEAR_TIE)
            and frontier.miss[high] * (1 - _NEAR_TIE) <= miss
            and miss <= frontier.miss[low] * (1 + _NEAR_TIE) + 1e-200
        ):
            return None
    return improve(frontier, objective, loss)
