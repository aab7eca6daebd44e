"""What only `HDMapRecruitSites-v0` does. The conformance suites cover the rest."""

import gymnasium as gym
import numpy as np
import pytest

from enter_gym import Network, Site, VehicleType
from enter_gym.envs.registration import SITES
from support.environments import column, play, some_actions
from support.joint import random_network, slot
from support.loops import endless

PRICED = Network([VehicleType(1, 2, 1), VehicleType(1, 1, 1)], [Site(), Site()], 0.1, budget=3)


@pytest.mark.parametrize(
    "mode, action, granted",
    [
        ("subset", [3, 3], [1, 1, 0, 0]),
        ("subset", [1, 3], [1, 0, 0, 1]),
        ("subset", [2, 1], [0, 1, 1, 0]),
        ("binary", [1, 0, 1, 1], [1, 0, 0, 1]),
        ("bids", [0.5, 0.1, 0.9, 0.2], [0, 0, 1, 1]),
        ("bids", [0.5, 0.1, 0.5, 0], [1, 1, 0, 0]),
        ("bids", [-1, 0, -0.1, 1e-9], [0, 0, 0, 1]),
    ],
)
def test_requests_are_granted_in_order_each_if_it_fits(mode, action, granted):
    for make, actions in ((gym.make, action), (gym.make_vec, [action])):
        info = play(make(SITES, network=PRICED, action_mode=mode), [actions], seed=0)[-1][-1]
        assert info["granted"].ravel().tolist() == granted


@pytest.mark.parametrize("mode", ["subset", "binary", "bids"])
@pytest.mark.parametrize("reward_mode", ["expected", "realised"])
@pytest.mark.parametrize("seed", range(2))
def test_no_slot_overspends_and_each_follows_the_rules(mode, reward_mode, seed):
    network = random_network(seed, sites=5)
    env = endless(SITES, network=network, action_mode=mode, reward_mode=reward_mode, max_age=4)
    ages, weights = env.reset(seed=0)[1]["age"], [site.weight for site in network.sites]
    for action in some_actions(env, 100):
        observation, reward, _, _, info = env.step(action)
        success, spend = slot(network, info["granted"] @ (1 << np.arange(len(network.fleet))))
        assert spend.sum() <= network.budget * (1 + 1e-9)
        assert (info["qualified"] <= info["responded"]).all()
        assert (info["responded"] <= info["granted"]).all()
        assert ((info["paid"] > 0) == info["responded"]).all()
        if reward_mode == "realised":
            success, spend = info["updated"], info["paid"]
        squares = (success + (1 - success) * (ages + 1) ** 2) @ weights
        assert -reward == pytest.approx((1 - network.beta) * spend.sum() + network.beta * squares)
        ages = np.where(info["qualified"].any(axis=1), 1, ages + 1)
        assert (info["age"] == ages).all()
        assert (observation == np.minimum(ages, 4) / 4).all()


def test_two_policies_under_one_seed_meet_the_same_traffic():
    env = endless(SITES, budget=100)
    full, part = (play(env, [action] * 200, seed=5) for action in ([3, 3], [1, 2]))
    assert np.array_equal(column(part, "qualified"), column(full, "qualified") * np.eye(2))


def test_the_vector_has_the_law_of_the_model():
    network = Network.load("three-sites")
    info = play(gym.make_vec(SITES, 40_000, network=network), [[[1, 0, 2]] * 40_000], 0)[-1][-1]
    success, spend = slot(network, [1, 0, 2])
    assert info["updated"].mean(axis=0) == pytest.approx(success, abs=0.01)
    assert info["paid"].sum(axis=2).mean(axis=0) == pytest.approx(spend, abs=0.025)
    assert abs(np.corrcoef(info["updated"][:, ::2].T)[0, 1]) < 0.02
