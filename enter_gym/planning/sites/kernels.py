"""`planning.policy_iteration` for many sites at once, compiled, and the stakes that follow from it.

The sites' frontiers stand one after another in `actions`, an array of `ACTION` records. Those of
site `i` begin at `offsets[i]`. A plan has one `SEGMENT` record for each of those actions.
"""

import math

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.fines import break_even
from enter_gym.model.objective import Objective, Objectives
from enter_gym.model.records import Records, record_type
from enter_gym.model.sums import above_least, cycle_sums, segment_value

# `marginal_cost` is that of the step up to this action.
ACTION = record_type("success", "miss", "spend", "marginal_cost")
# The age from which this action or a later one is played, and the loss to come at that age.
SEGMENT = record_type("start", "value")
# A site's mean slots between updates, and its means per slot.
AVERAGES = record_type("cycle", "spend", "age", "penalty", "loss")

_OLDEST = 1e149  # twice that is still a threshold of a `Policy`


@compiled
def solve_sites(
    sites: Ints,
    offsets: Ints,
    actions: Records,
    objectives: Objectives,
    tie: float,
    segments: Records,
    averages: Records,
) -> None:
    """Fill in the optimal `segments` and the `averages` of each of `sites`."""
    for site in sites:
        rows, objective = slice(offsets[site], offsets[site + 1]), objectives.at(site)
        own, plan = actions[rows], segments[rows]
        loss, first = objective.rough_loss(own[1]["marginal_cost"], own[-1]["success"]), True
        while True:
            _improve(own, objective, loss, tie, plan)
            starts = plan["start"][: np.searchsorted(plan["start"], math.inf)]
            length, spent, ages, penalties = cycle_sums(
                objective, starts, own["success"], own["miss"], own["spend"]
            )
            found = objective.loss(spent / length, penalties / length)
            if not (first or found < loss):
                break
            loss, first = found, False
        means = averages[site]
        means["cycle"], means["loss"] = length, loss
        means["spend"], means["age"] = spent / length, ages / length
        means["penalty"] = penalties / length


@compiled
def _improve(
    actions: Records, objective: Objective, loss: float, tie: float, plan: Records
) -> None:
    end = value = 0.0  # where the next segment starts (0: nowhere), and the loss to come there
    money, least = 1 - objective.beta, actions[1]["marginal_cost"]
    for k in range(len(actions) - 1, 0, -1):
        action = actions[k]
        success, cost = action["success"], action["marginal_cost"]
        spend, price = above_least(money, least, success, action["spend"], cost, loss, tie)
        terms = objective, loss, success, action["miss"], spend
        low, high = 0.0, end or math.inf  # the action pays at `high`, and not at `low`
        while low < _OLDEST and high - low > max(1.0, low * 2.0**-51):
            age = np.floor((low + high) / 2) if high < math.inf else 2 * low + 1
            if objective.stake(age, segment_value(*terms, age + 1, end, value)) > price:
                high = age
            else:
                low = age
        if high < math.inf:  # or else it never pays, and the action before it is the last
            end, value = high, segment_value(*terms, high, end, value)
        plan[k]["start"], plan[k]["value"] = high, value + money * least
    plan[0]["start"] = 1.0


@compiled
def stake_terms(
    ages: Ints,
    offsets: Ints,
    actions: Records,
    objectives: Objectives,
    segments: Records,
    averages: Records,
    known: Records,
) -> tuple[Floats, Floats]:
    """The stakes at `ages[lane, site]`, and each lane's least sum of `action_loss`.

    `known[age - 1, site]` keeps the `TERMS` of the young ages, and is NaN until they are needed.
    """
    stakes, least = np.empty(ages.shape), np.zeros(len(ages))
    for lane in range(len(ages)):
        for site in range(ages.shape[1]):
            age = ages[lane, site]
            if age <= len(known) and not np.isnan(known[age - 1, site]["stake"]):
                at_stake, best = known[age - 1, site]["stake"], known[age - 1, site]["least"]
            else:
                rows, loss = slice(offsets[site], offsets[site + 1]), averages[site]["loss"]
                at_stake, best = _terms(
                    actions[rows], objectives.at(site), loss, segments[rows], float(age)
                )
                if age <= len(known):
                    known[age - 1, site]["stake"], known[age - 1, site]["least"] = at_stake, best
            stakes[lane, site] = at_stake
            least[lane] += best
    return stakes, least


@compiled
def _terms(
    actions: Records, objective: Objective, loss: float, plan: Records, age: float
) -> tuple[float, float]:
    k = np.searchsorted(plan["start"], age + 1, side="right") - 1
    ends = k + 1 < len(plan) and plan[k + 1]["start"] < math.inf
    end, value = (plan[k + 1]["start"], plan[k + 1]["value"]) if ends else (0.0, 0.0)
    success, miss, spend = actions[k]["success"], actions[k]["miss"], actions[k]["spend"]
    ahead = segment_value(objective, loss, success, miss, spend, age + 1, end, value)
    at_stake = objective.stake(age, ahead)
    return at_stake, objective.action_loss(actions["miss"], actions["spend"], at_stake).min()


@compiled
def break_even_fines(objectives: Objectives, ages: Floats, success: Floats) -> Floats:
    """`fines.break_even` at `ages[lane, site]`."""
    costs = np.empty(ages.shape)
    for site in range(ages.shape[1]):
        fines = objectives.at(site).fines
        for lane in range(len(ages)):
            costs[lane, site] = break_even(fines, ages[lane, site], success[site])
    return costs
