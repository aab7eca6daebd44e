"""The true optimum of a few sites whose budget binds in every slot.

Value iteration on a chain whose ages are capped bounds the least loss from below, and the exact
score of its policy bounds it from above. The cap grows until the two meet, or until the chain has
`_MOST_STATES` states.
"""

from dataclasses import dataclass

import numpy as np

from enter_gym.model.actions import all_subsets, to_flags
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.network import Network
from enter_gym.planning.sites.chain import (
    MAX_RENEWAL_STATES,
    MAX_SITES,
    age_grid,
    evaluate_sites,
    renewal_states,
    site_outcomes,
    update_law,
    updated_sites,
)

AIM, ACCURACY = 1e-9, 1e-6  # how near, relatively, the bounds should come and must come
_MOST_TYPES, _MOST_ACTIONS, _MOST_STATES = 12, 2048, 2**20
_MOST_WORK = 1e10  # pairs of a state and an action, over all sweeps
_CAPS = (0.5, 1.25, 2, 4, 8, 16, 32)  # in units of `max_age`; the first only gives the next a start
_STEP, _BLOCK = 0.8, 2**16

LIMITS = (
    f"{_MOST_TYPES} types, {_MOST_ACTIONS:,} joint actions, {_MOST_STATES:,} combinations of ages "
    f"and {_MOST_WORK:.0e} operations"
)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The solution for ages up to a cap. Its arrays have one axis for each site's age.

    Attributes:
        loss: The lower bound, which is within `ACCURACY` of the least loss.
        values: The relative values, in losses.
        least: The best action's loss in the slot, plus the value that follows.
        choices: The best action, as a position in `actions`.
        actions: `actions[k, site, type]` says who is recruited.
        shortfall: The gap of `choices` where they see only the `max_age` that the search was given.
    """

    loss: float
    values: Floats
    least: Floats
    choices: Ints
    actions: Bools
    shortfall: float = 0.0


def find_optimum(network: Network, max_age: int) -> Optimum | None:
    """None if the states or the work pass their limit first. The caps start from `max_age`."""
    actions = affordable_actions(network)
    if actions is None:
        return None
    sites = len(network.sites)
    success, miss, spend = site_outcomes(network, actions)
    law, spend = update_law(success, miss), spend.sum(axis=1)
    values, work, found = np.zeros((1,) * sites), _MOST_WORK, None
    for cap in (int(factor * max_age) for factor in _CAPS):
        is_costly = cap > 8 * max_age or cap**sites > _MOST_STATES // 2  # too much for last digits
        if cap**sites > _MOST_STATES or work <= 0 or (found and is_costly):
            break
        values = np.pad(values, (0, cap - len(values)), "edge")
        lower, least, choices, work = _iterate(network, law, spend, values, work)
        if cap >= max_age:
            upper = saturated = _loss_of(network, choices, max_age, law, spend)
            if upper > lower * (1 + ACCURACY) and renewal_states(sites, cap) <= MAX_RENEWAL_STATES:
                upper = _loss_of(network, choices, cap, law, spend)  # the optimum sees older ages
            settled = found is not None and lower <= found.loss * (1 + AIM)
            if upper <= lower * (1 + ACCURACY):
                found = Optimum(lower, values, least, choices, actions, saturated / lower - 1)
            if settled or upper <= lower * (1 + AIM):
                break
    return found


def _loss_of(network: Network, choices: Ints, max_age: int, law: Floats, spend: Floats) -> float:
    """The exact loss of playing `choices` on ages that saturate at `max_age`."""
    seen = choices[(slice(max_age),) * choices.ndim].ravel()
    return -evaluate_sites(network, max_age, law[seen], spend[seen]).payoff


def affordable_actions(network: Network) -> Bools | None:
    """Every action within the budget in which no site could get more success for its money.

    It is `flags[action, site, type]`, cheapest first; or None if there are too many to list.
    """
    types = len(network.fleet)
    if types > _MOST_TYPES or len(network.sites) > MAX_SITES:
        return None
    joint, total = np.zeros((1, 0), np.int64), np.zeros(1)
    for means in network.means.tolist():
        _, miss, spend = all_subsets(means)
        order = np.lexsort((miss, spend))
        useful = order[np.diff(np.minimum.accumulate(miss[order]), prepend=np.inf) < 0]
        rows, added = np.nonzero(total[:, None] + spend[useful] <= network.slot_limit)
        joint = np.column_stack([joint[rows], useful[added]])
        total = total[rows] + spend[useful[added]]
        if len(joint) > _MOST_ACTIONS:
            return None
    cheapest_first = joint[np.argsort(total, kind="stable")]
    return to_flags(cheapest_first.ravel().tolist(), types).reshape(len(joint), -1, types)


def _iterate(
    network: Network, law: Floats, spend: Floats, grid: Floats, work: float
) -> tuple[float, Floats, Ints, float]:
    """Damped relative value iteration, in place: the lower bound, and the work that is left."""
    ages, following = age_grid(grid.ndim, len(grid))
    updated = updated_sites(grid.ndim)
    sites = network.site_objectives.broadcast()
    missed = sites.loss(0.0, sites.penalty(ages.astype(float) + 1))
    fresh = sites.loss(0.0, sites.penalty(np.ones(grid.ndim)))
    staleness, following = (missed @ (1 - updated).T + updated @ fresh).T.copy(), following.T.copy()
    money, values = network.objective.loss(spend, 0.0)[:, None], grid.reshape(-1)
    size = max(64, _BLOCK // len(law))
    parts = [slice(start, start + size) for start in range(0, len(values), size)]

    def losses(part: slice) -> Floats:
        table: Floats = law @ (staleness[:, part] + values[following[:, part]]) + money
        return table

    while True:
        least = np.concatenate([losses(part).min(axis=0) for part in parts])
        change = least - values
        work -= max(len(values) * (len(law) + len(updated)), _BLOCK)
        rounding = 8 * np.finfo(float).eps * least.max()
        if work <= 0 or np.ptp(change) <= max(0.1 * AIM * change.min(), rounding):
            choices = np.concatenate([losses(part).argmin(axis=0) for part in parts])
            return float(change.min()), least.reshape(grid.shape), choices.reshape(grid.shape), work
        values += _STEP * (change - change[0])
