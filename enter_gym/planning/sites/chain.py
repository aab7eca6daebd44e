"""The exact long-run averages of a few sites, for an agent that sees their ages up to `max_age`.

The saturated ages form a finite chain. Between updates it follows one path, so only the states
just after an update, and the one in which all ages are saturated, need a linear system. The first
two moments of each true age beyond `max_age` solve two smaller ones, and the share of time past a
later deadline is a matrix power, so nothing is truncated.
"""

import math
from collections.abc import Iterator

import numpy as np

from enter_gym.model import fines
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.chains import expected_visits, long_run, reachable
from enter_gym.model.network import Network
from enter_gym.model.objective import Objective
from enter_gym.model.powers import Powers
from enter_gym.model.rules import add_type, next_age
from enter_gym.planning.cycle import Evaluation, stalled

MAX_SITES, MAX_STATES, MAX_RENEWAL_STATES = 8, 2**16, 4096
_LEAST = 1e-100  # a path that can be taken keeps this probability, or a stall could underflow


def is_small(sites: int, max_age: int) -> bool:
    """Whether `evaluate_sites` takes so many sites and ages."""
    if sites > MAX_SITES:
        return False
    return bool(
        max_age**sites <= MAX_STATES and renewal_states(sites, max_age) <= MAX_RENEWAL_STATES
    )


def renewal_states(sites: int, max_age: int) -> int:
    """The number of states in which some site has just been updated."""
    return int(max_age**sites - (max_age - 1) ** sites)


def site_outcomes(network: Network, flags: Bools) -> tuple[Floats, Floats, Floats]:
    """Each site's success, miss and spend, if `flags[..., site, type]` are recruited."""
    success: Floats = np.zeros(flags.shape[:-1])
    miss, spend = 1 - success, success
    for n, (arrival, sensing, cost) in enumerate(network.means.transpose(1, 2, 0)):
        success, miss, spend = add_type(
            success, miss, spend, arrival * flags[..., n], sensing, cost
        )
    return success, miss, spend


def updated_sites(sites: int) -> Ints:
    """Every set of sites that a slot can update, as a row of zeros and ones. The first is empty."""
    return np.indices((2,) * sites).reshape(sites, -1).T


def update_law(success: Floats, miss: Floats) -> Floats:
    """The probability of each of `updated_sites`, from rows of the sites' success and miss."""
    law: Floats = np.where(updated_sites(miss.shape[1]), success[:, None], miss[:, None]).prod(2)
    return law


def age_grid(sites: int, max_age: int) -> tuple[Ints, Ints]:
    """The ages in each state, and the state that each of `updated_sites` leads to from it."""
    shape = (max_age,) * sites
    ages = np.indices(shape).reshape(sites, -1) + 1
    following = [
        np.ravel_multi_index(tuple(np.minimum(next_age(ages, each[:, None]), max_age) - 1), shape)
        for each in updated_sites(sites)
    ]
    return ages.T, np.stack(following, axis=1)


def evaluate_sites(network: Network, max_age: int, law: Floats, spend: Floats) -> Evaluation:
    """From age 1 everywhere, with the `update_law` and the summed spend of each state."""
    ages, following = age_grid(len(network.sites), max_age)
    updates = law @ updated_sites(len(network.sites))
    objectives, (mean_ages, penalties) = network.site_objectives, np.zeros((2, len(network.sites)))
    cost, stalls, rates = 0.0, False, np.zeros(len(network.sites))
    for chance, share, inside in _closed_classes(ages, following, law):
        cost += chance * float(share @ spend)
        rates += chance * (share @ updates)
        stalls |= not updates[inside].any(axis=0).all()
        for site in () if stalls else range(len(network.sites)):
            old = np.flatnonzero(inside & (ages[:, site] == max_age))
            carry = _without_update(old, following, law, site)
            first, second = _excess(carry, updates[old, site], share[old])
            mean_ages[site] += chance * (share @ ages[:, site] + first)
            objective = objectives.at(site)
            seen = share @ objective.penalty(ages[:, site].astype(float))
            beyond = objective.smooth_sum(max_age, 0.0, first, second)
            beyond += _later_fines(objective, max_age, carry, share[old])
            penalties[site] += chance * (seen + beyond)
    if stalls:
        return stalled(cost, max_age)
    loss = network.objective.loss(cost, 0.0) + float(
        objectives.broadcast().loss(0.0, penalties).sum()
    )
    if math.isnan(loss):
        raise ValueError("this agent's updates are too rare for its score to fit a double")
    with np.errstate(divide="ignore", over="ignore"):
        peak_age = float((1 / rates).mean())
    return Evaluation(-float(loss), float(mean_ages.mean()), float(cost), None, peak_age=peak_age)


def _closed_classes(
    ages: Ints, following: Ints, law: Floats
) -> Iterator[tuple[float, Floats, Bools]]:
    """For each class in which the chain can end: that chance, its law, and its states."""
    kept = (ages == 1).any(axis=1)
    kept[-1] = True
    position = kept.cumsum() - 1
    chain, paths = np.zeros((kept.sum(),) * 2), []
    origins, states, reach = np.arange(len(chain)), np.flatnonzero(kept), np.ones(len(chain))
    while len(states):
        paths.append((origins, states, reach))
        for targets, chances in zip(following[states].T, law[states].T, strict=True):
            chain[origins, position[targets]] += reach * chances * kept[targets]
        on = (law[states, 0] > 0) & ~kept[following[states, 0]]
        reach = np.maximum(reach * law[states, 0], _LEAST)[on]
        origins, states = origins[on], following[states[on], 0]
    origins, states, reach = map(np.concatenate, zip(*paths, strict=True))
    start = np.arange(len(chain)) == 0
    met = np.flatnonzero(reachable(chain > 0, start))
    for chance, members, visits in long_run(chain[np.ix_(met, met)], start[met].astype(float)):
        weights = np.zeros(len(chain))
        weights[met] = visits
        share = np.bincount(states, weights[origins] * reach, len(ages))
        inside = np.bincount(states, np.isin(origins, met[members]), len(ages)) > 0
        yield chance, share / share.sum(), inside


def _without_update(old: Ints, following: Ints, law: Floats, site: int) -> Floats:
    """The moves among the states `old` in which `site` gets no update."""
    carry, rows = np.zeros((len(old), len(old))), np.arange(len(old))
    sites = law.shape[1].bit_length() - 1
    for outcome in np.flatnonzero(updated_sites(sites)[:, site] == 0):
        columns = old.searchsorted(following[old, outcome]).clip(max=len(old) - 1)
        carry[rows, columns] += law[old, outcome]
    return carry


def _excess(carry: Floats, leak: Floats, share: Floats) -> tuple[float, float]:
    """The mean and the mean square of how far a site's age is beyond `max_age`."""
    onward = carry @ expected_visits(carry, leak)
    first = share @ onward
    return float(first.sum()), float(((2 * first + share) @ onward).sum())


def _later_fines(objective: Objective, max_age: int, carry: Floats, share: Floats) -> float:
    """The mean of the fines that the saturated age does not show."""
    powers, age, total = Powers(carry.T), max_age, 0.0
    for deadline, amount in zip(*fines.listed(objective.fines), strict=True):
        if deadline >= max_age and share.any():
            share, age = powers.times(int(deadline) + 1 - age, share), int(deadline) + 1
            total += amount * share.sum()
    return total
