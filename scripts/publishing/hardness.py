"""How hard a scenario is to learn, from its optimum alone."""

from dataclasses import dataclass

import numpy as np

from enter_gym import Policy, Scenario, evaluate, solve, values
from enter_gym.model import fines
from enter_gym.model.actions import all_subsets, outcome
from enter_gym.model.arrays import Floats
from enter_gym.model.chains import closed_classes, stationary_law
from enter_gym.model.policy import by_regime
from enter_gym.model.sums import endless

_PATH = 0.99  # the optimal path is the likeliest states, which hold this share of the slots
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Hardness:
    """Values are in units of the optimal loss per slot.

    Attributes:
        cycle: The mean slots between updates.
        span: The range of the relative values on the optimal path.
        action_gap: The least, on that path, by which the best subset beats one that acts otherwise.
    """

    cycle: float
    span: float
    action_gap: float


def hardness(scenario: Scenario) -> Hardness:
    """Measure how hard `scenario` is."""
    exact, shares = values(scenario), _shares(scenario)
    likeliest = np.argsort(-shares, axis=None, kind="stable")
    count = shares.flat[likeliest].cumsum().searchsorted(_PATH) + 1
    rows, regimes = np.unravel_index(likeliest[:count], shares.shape)
    stakes, least = exact._terms(rows.astype(float) + 1, regimes)
    gaps = []
    for regime in np.unique(regimes).tolist():
        _, miss, spend = all_subsets(scenario.means(regime))
        for k in np.flatnonzero(regimes == regime):
            excess = (
                scenario.objective.action_loss(miss, spend, stakes[k]) - least[k]
            ) / -exact.payoff
            gaps.append(excess.min(where=excess > _NEGLIGIBLE, initial=np.inf))
    span = np.ptp(exact.relative(rows + 1, regimes)) / -exact.payoff
    return Hardness(1 / shares[0].sum(), float(span), float(min(gaps)))


def _shares(scenario: Scenario) -> Floats:
    """The share of the optimum's slots that is spent at each age, from 1, in each regime."""
    count = scenario.regime_count
    policies = by_regime(solve(scenario).policy, count, len(scenario.fleet))
    moves = scenario.traffic.matrix if scenario.traffic else np.eye(1)
    # From the regime in which a cycle starts: to that at each age, and to that of the next start.
    reach, restart = [np.eye(count)], np.zeros((count, count))
    while reach[-1].max() > _NEGLIGIBLE:
        actions = (policy.action(len(reach)) for policy in policies)
        success = np.array([outcome(scenario.means(k), a)[0] for k, a in enumerate(actions)])
        restart += reach[-1] * success @ moves
        reach.append(reach[-1] * (1 - success) @ moves)
    (members,) = closed_classes(restart)
    visits: Floats = stationary_law(restart, members) @ np.array(reach)
    return visits / float(visits.sum())


def best_constant_gap(scenario: Scenario) -> float:
    """The gap of the best subset to recruit at every age."""
    if scenario.traffic:
        actions = range(2 ** len(scenario.fleet))
        payoff = max(evaluate(scenario, Policy([(1, action)])).payoff for action in actions)
    else:
        outcomes, objective = np.array(all_subsets(scenario.means())), scenario.objective
        success, miss, spend = outcomes[:, outcomes[0] > 0]
        penalty = success * objective.smooth_sum(1.0, *endless(success, miss))
        for deadline, amount in zip(*fines.listed(objective.fines), strict=True):
            penalty += amount * miss**deadline
        payoff = -objective.loss(spend, penalty).min()
    return payoff / solve(scenario).payoff - 1
