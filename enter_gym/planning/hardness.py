"""How hard a scenario is to learn, from its optimum alone."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from enter_gym.model.actions import all_subsets
from enter_gym.model.arrays import Floats
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.chains import closed_classes, stationary_law
from enter_gym.model.policy import by_regime
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.relative_values import values
from enter_gym.planning.solving import solve

MAX_TYPES, MAX_WORK = 24, 2**30  # the work is the states on the path times the subsets
MAX_CYCLE = 100_000  # slots

_PATH = 0.99  # the optimal path is the likeliest states, which hold this share of the slots
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Hardness:
    """How hard a scenario is to learn. `enter_gym.hardness` returns one.

    The optimal path is the likeliest states that hold 99% of the optimum's slots. Values are in
    units of the optimal loss per slot.

    Attributes:
        cycle: The mean slots between updates.
        span: The range of the relative values on the optimal path.
        action_gap: The least, on that path, by which the best subset beats one that acts otherwise.
    """

    cycle: float
    span: float
    action_gap: float


def hardness(scenario: ScenarioLike) -> Hardness:
    """Measure how hard a scenario is to learn, from its optimum alone.

    A long cycle and a wide span make credit travel far, and a small action gap needs many samples.

    Args:
        scenario: A `Scenario`, a built-in name, a file's path or a mapping. With regimes, the
            measures are those of an agent that sees the regime.

    Example::

        print(enter_gym.hardness("paper").cycle)  # 36.3 slots between updates
    """
    scenario = Scenario.load(scenario)
    if len(scenario.fleet) > MAX_TYPES:
        raise ValueError(f"hardness tries every subset, so its limit is {MAX_TYPES} types")
    shares, exact = _shares(scenario), values(scenario, hidden=False)
    likeliest = np.argsort(-shares, axis=None, kind="stable")
    count = shares.flat[likeliest].cumsum().searchsorted(_PATH) + 1
    if int(count) << len(scenario.fleet) > MAX_WORK:
        raise ValueError(
            f"{count:,} states by 2^{len(scenario.fleet)} subsets is past the limit of "
            f"{MAX_WORK:,} for hardness; use fewer types or longer slots"
        )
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
    return Hardness(float(1 / shares[0].sum()), float(span), float(min(gaps)))


def _shares(scenario: Scenario) -> Floats:
    """The share of the optimum's slots that is spent at each age, from 1, in each regime."""
    best, count, types = solve(scenario, hidden=False), scenario.regime_count, len(scenario.fleet)
    if (best.peak_age or 0) > MAX_CYCLE:
        raise ValueError(
            f"a mean cycle of {best.peak_age:,.0f} slots is past the limit of "
            f"{MAX_CYCLE:,} for hardness; use longer slots"
        )
    behaviours = [Behaviour.of(each, types) for each in by_regime(best.policy, count, types)]
    starts, outcomes = side_by_side(behaviours, [scenario.means(k) for k in range(count)])
    moves = scenario.traffic.matrix if scenario.traffic else np.eye(1)
    # From the regime in which a cycle starts: to that at each age, and to that of the next start.
    reach, restart = [np.eye(count)], np.zeros((count, count))
    while reach[-1].max() > _NEGLIGIBLE:
        success = outcomes[bisect_right(starts, len(reach)) - 1, 0]
        restart += reach[-1] * success @ moves
        reach.append(reach[-1] * (1 - success) @ moves)
    (members,) = closed_classes(restart)
    visits: Floats = stationary_law(restart, members) @ np.array(reach)
    return visits / float(visits.sum())
