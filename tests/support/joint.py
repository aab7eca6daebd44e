"""Slow answers for several sites, which share no code with the package."""

import itertools

import numpy as np

from enter_gym import Network, Site, VehicleType
from support.brute_force import penalty_of


def random_network(seed, sites=2):
    """Its updates are likely enough for a short truncation, and any one type fits its budget."""
    rng = np.random.default_rng(seed)
    types = rng.integers(1, 3)
    fleet = [VehicleType(1, rng.uniform(1, 3), rng.uniform(0.7, 1)) for _ in range(types)]
    places = [Site(rng.uniform(0.6, 1, types), rng.uniform(0.5, 3)) for _ in range(sites)]
    dearest = max(p * kind.cost for s in places for p, kind in zip(s.arrival, fleet, strict=True))
    return Network(fleet, places, rng.choice([0.1, 0.5, 1]), budget=dearest * rng.uniform(1, 1.8))


def slot(network, bitmasks):
    """Each site's probability of an update, and its expected payment."""
    arrival = np.array(
        [site.arrival or [kind.arrival for kind in network.fleet] for site in network.sites]
    )
    arrival = arrival * (np.array(bitmasks)[:, None] >> np.arange(len(network.fleet)) & 1)
    sensing, cost = np.array([(kind.sensing, kind.cost) for kind in network.fleet]).T
    sensing = np.array([site.sensing or sensing for site in network.sites])
    return 1 - np.prod(1 - arrival * sensing, axis=1), arrival @ cost


def payoff(network, choose, oldest=45):
    """Of `choose(ages) -> bitmasks`, by carrying the law of the true ages until it settles."""
    count, weights = len(network.sites), np.array([site.weight for site in network.sites])
    ages = np.array(list(itertools.product(range(1, oldest + 1), repeat=count)))
    success, spend = np.array([slot(network, choose(each)) for each in ages]).transpose(1, 0, 2)
    own = [site.penalty or network.penalty for site in network.sites]
    fresh = np.array([penalty_of(each, 1) for each in own])
    stale = np.transpose([penalty_of(each, ages[:, k] + 1) for k, each in enumerate(own)])
    penalties = (success * fresh + (1 - success) * stale) @ weights
    loss = (1 - network.beta) * spend.sum(axis=1) + network.beta * network.unit * penalties
    moves = [
        (
            np.ravel_multi_index(
                np.where(hit, 0, np.minimum(ages, oldest - 1)).T, (oldest,) * count
            ),
            np.where(hit, success, 1 - success).prod(axis=1),
        )
        for hit in itertools.product([0, 1], repeat=count)
    ]
    law = np.eye(1, len(ages))[0]
    for _ in range(20_000):
        moved = sum(np.bincount(target, law * chance, len(law)) for target, chance in moves)
        if np.abs(moved - law).sum() < 1e-13:
            return -law @ loss
        law = (law + moved) / 2
    raise AssertionError("the brute force did not converge")
