"""`planning.policy_iteration` for many sites at once, compiled, and the stakes that follow from it.

The sites' frontiers stand one after another in `actions`, whose rows are success, miss, spend and
the marginal cost of the step up to that action. Site `i` has the rows from `offsets[i]` on.
`segments` has the same rows: the age from which that action or a later one is played, and the loss
to come at that age.
"""

import math

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.rules import Floats, Ints, action_loss, stake, weigh
from enter_gym.model.sums import cycle_sums, rough_loss, segment_value

_OLDEST = 1e150  # its square still fits a double


@compiled
def solve_sites(
    sites: Ints,
    offsets: Ints,
    actions: Floats,
    beta: float,
    units: Floats,
    tie: float,
    segments: Floats,
    averages: Floats,
) -> None:
    """Fill in `segments`, and `averages[site]`: cycle, spend, age, squared age and loss."""
    for site in sites:
        rows, unit = slice(offsets[site], offsets[site + 1]), units[site]
        own, plan = actions[rows], segments[rows]
        loss, first = rough_loss(beta, unit, own[1, 3], own[-1, 0]), True
        while True:
            _improve(own, beta, unit, loss, tie, plan)
            length, spent, ages, squares = cycle_sums(plan[:, 0], own)
            found = weigh(beta, unit, spent / length, squares / length)
            if not (first or found < loss):
                break
            loss, first = found, False
        for column, total in enumerate((spent, ages, squares)):
            averages[site, column + 1] = total / length
        averages[site, 0], averages[site, 4] = length, loss


@compiled
def _improve(
    actions: Floats, beta: float, unit: float, loss: float, tie: float, plan: Floats
) -> None:
    end = value = 0.0  # where the next segment starts (0: nowhere), and the loss to come there
    for k in range(len(actions) - 1, 0, -1):
        terms = beta, unit, loss, actions[k, 0], actions[k, 1], actions[k, 2]
        price = (1 - beta) * actions[k, 3] * (1 + tie)
        low, high = 0.0, end or math.inf  # the action pays at `high`, and not at `low`
        while low < _OLDEST and high - low > max(1.0, low * 2.0**-51):
            age = np.floor((low + high) / 2) if high < math.inf else 2 * low + 1
            if stake(beta * unit, age, segment_value(*terms, age + 1, end, value)) > price:
                high = age
            else:
                low = age
        end, value = high, segment_value(*terms, high, end, value)
        plan[k, 0], plan[k, 1] = end, value
    plan[0, 0] = 1.0


@compiled
def stake_terms(
    ages: Ints,
    offsets: Ints,
    actions: Floats,
    beta: float,
    units: Floats,
    segments: Floats,
    losses: Floats,
    known: Floats,
) -> tuple[Floats, Floats]:
    """The stakes at `ages[lane, site]`, and each lane's least sum of `action_loss`.

    `known[age - 1, site]` keeps both for the young ages, and is NaN until they are needed.
    """
    stakes, least = np.empty(ages.shape), np.zeros(len(ages))
    for lane in range(len(ages)):
        for site in range(ages.shape[1]):
            age = ages[lane, site]
            if age <= len(known) and not np.isnan(known[age - 1, site, 0]):
                at_stake, best = known[age - 1, site, 0], known[age - 1, site, 1]
            else:
                rows = slice(offsets[site], offsets[site + 1])
                at_stake, best = _terms(
                    actions[rows], beta, units[site], losses[site], segments[rows], float(age)
                )
                if age <= len(known):
                    known[age - 1, site, 0], known[age - 1, site, 1] = at_stake, best
            stakes[lane, site] = at_stake
            least[lane] += best
    return stakes, least


@compiled
def _terms(
    actions: Floats, beta: float, unit: float, loss: float, plan: Floats, age: float
) -> tuple[float, float]:
    k = np.searchsorted(plan[:, 0], age + 1, side="right") - 1
    end, value = (plan[k + 1, 0], plan[k + 1, 1]) if k + 1 < len(plan) else (0.0, 0.0)
    success, miss, spend = actions[k, 0], actions[k, 1], actions[k, 2]
    ahead = segment_value(beta, unit, loss, success, miss, spend, age + 1, end, value)
    at_stake = stake(beta * unit, age, ahead)
    return at_stake, action_loss(beta, actions[:, 1], actions[:, 2], at_stake).min()
