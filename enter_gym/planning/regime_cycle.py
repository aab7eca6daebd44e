"""The exact long-run averages of a policy in Markov traffic.

An update restarts the age but not the regime. So the cycles between updates form a Markov chain
on the regime in which each starts, and a long-run average is a ratio of expected totals under
that chain's stationary law. With `T = diag(miss) P`, the totals from age `s` obey

    X(s) = R(s) + T X(s + 1),

where `R` is a polynomial in `s`. Over a stretch of constant actions that sums in closed form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enter_gym.model import fines
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.chains import expected_visits, long_run
from enter_gym.model.objective import Objective
from enter_gym.model.powers import Powers
from enter_gym.model.scenario import Scenario
from enter_gym.planning.cycle import Evaluation, stalled

_Sums = tuple[Floats, Floats, Floats]

# With many regimes the time goes to matrix products, of which a short stretch needs fewer when
# its ages are taken one by one.
_MANY_REGIMES, _SHORT = 32, 16


@dataclass(frozen=True)
class CycleTotals:
    """By the regime in which a cycle starts: the next cycle's regime, and expected totals."""

    following: Floats
    length: Floats
    spent: Floats
    ages: Floats
    penalties: Floats

    def with_rows(self, other: "CycleTotals", regimes: Ints) -> "CycleTotals":
        """A copy in which the cycles that start in `regimes` are those of `other`."""
        merged = {name: totals.copy() for name, totals in vars(self).items()}
        for name, totals in merged.items():
            totals[regimes] = getattr(other, name)[regimes]
        return CycleTotals(**merged)


def endless_sums(transition: Floats, success: Floats, miss: Floats, discount: float) -> _Sums:
    """The sums over all `k` of `T^k`, `k T^k` and `k^2 T^k`. `transition` holds the discount."""
    carry = miss[:, None] * transition
    zeroth = expected_visits(carry, success + miss * (1 - discount))
    first = carry @ zeroth @ zeroth
    return zeroth, first, first @ (zeroth + carry @ zeroth)


def stretch_sums(carry: Floats, ages: int) -> tuple[_Sums, Floats]:
    """The same sums over `k < ages`, and `T^ages`, by doubling."""
    zeroth, first, second, power = np.eye(len(carry)), 0 * carry, 0 * carry, carry
    done = 1.0
    for bit in bin(ages)[3:]:
        second = second + power @ (done * (done * zeroth + 2 * first) + second)
        first = first + power @ (done * zeroth + first)
        zeroth = zeroth + power @ zeroth
        power, done = power @ power, 2 * done
        if bit == "1":
            zeroth, first, second = zeroth + power, first + done * power, second + done**2 * power
            power, done = power @ carry, done + 1
    return (zeroth, first, second), power


def cycles(
    objective: Objective,
    transition: Floats,
    starts: Sequence[int],
    outcomes: Floats,
    discount: float = 1.0,
) -> CycleTotals:
    """Sum one cycle. `outcomes[segment]` holds success, miss and spend by regime."""
    size = len(transition)
    # The fields of the result side by side, so that one product carries all of them back.
    totals = np.zeros((size, size + 4))
    length, spent, ages, penalties = range(size, size + 4)
    for k in reversed(range(len(starts))):
        success, miss, spend = outcomes[k]
        if k + 1 < len(starts) and size > _MANY_REGIMES and starts[k + 1] - starts[k] <= _SHORT:
            for age in map(float, reversed(range(starts[k], starts[k + 1]))):
                totals = miss[:, None] * (transition @ totals)
                totals[:, :size] += success[:, None] * transition
                totals[:, size:] += [1.0, 0.0, age, objective.smooth_sum(age, 1.0, 0.0, 0.0)]
                totals[:, spent] += spend
            continue
        if k + 1 < len(starts):
            sums, power = stretch_sums(miss[:, None] * transition, starts[k + 1] - starts[k])
            totals = power @ totals
        elif success.any():
            sums = endless_sums(transition, success, miss, discount)
        else:
            continue  # the caller has shown that no cycle lasts this long
        start = float(starts[k])
        zeroth, first, second = (matrix.sum(axis=1) for matrix in sums)
        totals[:, :size] += (sums[0] * success) @ transition
        totals[:, length] += zeroth
        totals[:, spent] += sums[0] @ spend
        totals[:, ages] += start * zeroth + first
        totals[:, penalties] += objective.smooth_sum(start, zeroth, first, second)
    if objective.fines is not None:
        totals[:, penalties] += _cycle_fines(
            objective.fines, transition, starts, outcomes, discount
        )
    return CycleTotals(totals[:, :size], *totals[:, size:].T)


def _cycle_fines(
    table: fines.Fines, transition: Floats, starts: Sequence[int], outcomes: Floats, discount: float
) -> Floats:
    """A cycle's expected fines, by the regime in which it starts."""
    (success, miss, _), ones = outcomes[-1], np.ones(len(transition))
    deadlines, amounts = fines.listed(table)
    ends = [*starts[1:], max(starts[-1], int(deadlines.max(initial=0)) + 1)]
    total = 0 * ones
    if success.any():
        total = amounts.sum() * endless_sums(transition, success, miss, discount)[0] @ ones
    for k in reversed(range(len(starts))):
        carry = outcomes[k, 1, :, None] * transition
        total = fines_between(table, carry, ones, starts[k], ends[k], total)
    return total


def fines_between(
    table: fines.Fines, carry: Floats, weights: Floats, start: int, end: int, later: Floats
) -> Floats:
    """The sum of `T^k weights` times what is due at each age `start + k` before `end`.

    `later` is the same sum from `end` on. `carry` is `T`.
    """
    deadlines, _ = fines.listed(table)
    within = deadlines[deadlines.searchsorted(start) : deadlines.searchsorted(end - 1)]
    ages = [start, *(within.astype(np.int64) + 1).tolist(), end]
    due = np.asarray(fines.due(table, np.array(ages, dtype=float)))
    # One more entry holds what is due in a slot, so that a power of `step` passes many slots.
    step, total = np.eye(len(carry) + 1), np.append(later, 0.0)
    step[:-1, :-1], step[:-1, -1] = carry, weights
    powers = Powers(step)
    for k in reversed(range(len(ages) - 1)):
        total[-1] = due[k]
        total = powers.times(ages[k + 1] - ages[k], total)
    return total[:-1]


def evaluate_regimes(scenario: Scenario, behaviours: Sequence[Behaviour]) -> Evaluation:
    """Evaluate one behaviour per regime, from age 1 and the stationary law of the regimes."""
    assert scenario.traffic is not None
    visited = np.flatnonzero(scenario.traffic.stationary).tolist()
    law = scenario.traffic.stationary[visited]
    transition = scenario.traffic.matrix[np.ix_(visited, visited)]
    starts, outcomes = side_by_side(
        [behaviours[k] for k in visited], [scenario.means(k) for k in visited]
    )
    hopeful = np.flatnonzero(outcomes[:, 0].any(axis=1))
    hopeless = hopeful[-1] + 1 if len(hopeful) else 0
    if hopeless < len(starts) and _can_last(transition, starts, outcomes[:hopeless, 1]):
        return stalled(float(law @ outcomes[-1, 2]), starts[hopeless])
    cycle = cycles(scenario.objective, transition, starts, outcomes)
    totals = np.stack([cycle.spent, cycle.ages, cycle.penalties, np.ones(len(law))])
    # In periodic traffic a policy can lock on to the phase in which it starts.
    averages = sum(
        chance * (totals @ weights) / (cycle.length @ weights)
        for chance, _, weights in long_run(cycle.following, law)
    )
    spent, age, penalty, updates = np.asarray(averages).tolist()
    loss = scenario.objective.loss(spent, penalty)
    return Evaluation(-loss, age, spent, None, peak_age=1 / updates if updates else math.inf)


def _can_last(transition: Floats, starts: Sequence[int], misses: Floats) -> bool:
    """Whether some run of regimes gets through these segments without an update."""
    alive = np.ones(len(transition), dtype=bool)
    for k, miss in enumerate(misses):
        possible = (miss[:, None] > 0) & (transition > 0)
        alive = alive @ np.linalg.matrix_power(possible, starts[k + 1] - starts[k])
    return bool(alive.any())
