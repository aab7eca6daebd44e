"""An ordinary pair of sites has an optimum, and the figures of larger networks are sound."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import enter_agents
from enter_gym import Network, Site, SitesEnv, VehicleType, score, simulate
from support.joint import slot

HARD = Network(
    [VehicleType(1, 1.3, 0.79)], [Site([0.78], 1.13), Site([0.37], 1.06)], 0.5, budget=1.11
)


def least_loss(network, oldest=110):
    """Relative value iteration over every affordable action, on ages that are cut off."""
    everyone = itertools.product(range(2 ** len(network.fleet)), repeat=2)
    actions = [slot(network, each) for each in everyone]
    older = np.minimum(np.arange(oldest) + 1, oldest - 1)
    first, second = (network.beta * site.weight for site in network.sites)
    squares, values = np.arange(1.0, oldest + 1) ** 2, np.zeros((oldest, oldest))
    while True:
        after = first * squares[:, None] + second * squares + values
        neither, one, other = after[older][:, older], after[0, older], after[older, :1]
        least = np.min(
            [
                (1 - network.beta) * spend.sum()
                + (1 - p) * ((1 - q) * neither + q * other)
                + p * ((1 - q) * one + q * after[0, 0])
                for (p, q), spend in actions
                if spend.sum() <= network.budget
            ],
            axis=0,
        )
        change = least - values
        if np.ptp(change) < 1e-9 * change.min():
            return change.min()
        values += 0.7 * (change - change[0, 0])


def near_the_hard_pair(seed):
    arrival, weight, (cost, sensing) = np.random.default_rng(seed).uniform(0.9, 1.1, (3, 2))
    sites = map(Site, [[0.78 * arrival[0]], [0.37 * arrival[1]]], weight)
    fleet = [VehicleType(1, 1.3 * cost, 0.79 * sensing)]
    return Network(fleet, list(sites), 0.5, budget=1.11 * cost * arrival[0])


def any_pair(seed):
    rng = np.random.default_rng(seed)
    types = rng.integers(1, 3)
    fleet = [VehicleType(1, rng.uniform(0.5, 3), rng.uniform(0.7, 1)) for _ in range(types)]
    sites = [Site(rng.uniform(0.35, 0.9, types), rng.uniform(0.5, 2)) for _ in range(2)]
    spends = np.array([site.arrival for site in sites]) * [kind.cost for kind in fleet]
    budget = spends.min(axis=1).max() * rng.uniform(1, 1.5)
    return Network(fleet, sites, rng.choice([0.1, 0.5, 0.9]), budget=budget)


def optimum_of(network):
    env = SitesEnv(network)
    result = score(env, enter_agents.Oracle(env))
    assert result.gap < 1e-3
    return -result.optimal_payoff


def test_a_pair_whose_optimum_sees_ages_beyond_max_age():
    assert optimum_of(HARD) == pytest.approx(25.257392, abs=1e-6)


@pytest.mark.parametrize("draw", [near_the_hard_pair, any_pair])
@pytest.mark.parametrize("seed", range(10))
def test_random_pairs_against_another_solver(draw, seed):
    assert optimum_of(draw(seed)) == pytest.approx(least_loss(draw(seed)), rel=1e-6)


@pytest.mark.parametrize("cost", [10, 4])  # too dear at both sites, and at one only
def test_thompson_is_not_held_up_by_a_type_that_never_fits(cost):
    network = Network.load("two-sites")
    cheap, dear = network.fleet
    network = replace(network, beta=0.002, fleet=[cheap, replace(dear, cost=cost)])
    learner = enter_agents.train("thompson", network, seed=0, steps=2000)
    assert score(learner.env, learner).gap < 0.02


def test_a_gap_to_the_bound_leaves_out_the_start():
    env = SitesEnv("thousand-sites")
    run = simulate(env, enter_agents.Index(env), 2500)
    assert run.gap == pytest.approx(0.002, abs=0.0008)  # with the start it is above 0.006
    assert run.how.endswith("after a warm-up of 512 slots")


def test_the_oracle_says_where_max_age_holds_it_back():
    fleet = [VehicleType(1, 1.6, 0.5), VehicleType(1, 0.9, 0.93)]
    network = Network(fleet, [Site([0.3, 0.7]), Site([0.28, 0.8], 3)], 0.5, budget=0.7)
    with pytest.warns(UserWarning, match="give it a larger max_age"):
        enter_agents.Oracle(SitesEnv(network))
    env = SitesEnv(network, max_age=256)
    assert score(env, enter_agents.Oracle(env)).gap < 1e-4
