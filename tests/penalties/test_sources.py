"""Sites with their own penalty and sensing, and the classic scheduling problem."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import Index, Myopic, OldestFirst, Oracle, Whittle, load, train
from enter_gym import (
    Network,
    Penalty,
    Site,
    VehicleType,
    allocate,
    evaluate,
    score,
    simulate,
    solve,
)
from enter_gym.envs.registration import SITES
from support import joint
from support.answers import MORE, assert_within
from support.brute_force import penalty_of
from support.generators import random_penalty
from support.loops import endless, played


def own_ways(seed):
    """Two sites, each with its own sensing, and one or both with their own penalty."""
    network, rng = joint.random_network(seed), np.random.default_rng(seed)
    penalties = random_penalty(seed, 12), random_penalty(seed + 1, 12) if seed % 2 else None
    sites = [
        replace(site, penalty=penalty, sensing=rng.uniform(0.7, 1, len(network.fleet)))
        for site, penalty in zip(network.sites, penalties, strict=True)
    ]
    return replace(network, sites=sites, penalty=random_penalty(seed + 2, 12))


@pytest.mark.parametrize("entry", MORE["sources"])
def test_the_stored_optima(entry):
    env = gym.make(SITES, network=Network.sources(entry["reliability"], penalty=entry["penalties"]))
    result = score(env, Oracle(env))
    assert (result.optimal_payoff, result.payoff) == pytest.approx([entry["payoff"]] * 2, abs=1e-8)


def test_the_payoff_is_minus_the_weighted_penalties():
    network = Network.sources([0.9, 0.5, 0.7], weights=[1, 2, 0.5], channels=2)
    env = endless(SITES, network=network, reward_mode="realised", action_mode="binary")
    env.reset(seed=0)
    steps = [env.step([1, 1, 1]) for _ in range(2000)]
    for _, reward, _, _, info in steps:
        assert info["granted"].ravel().tolist() == [True, True, False]
        assert reward == pytest.approx(-info["age"] @ [1, 2, 0.5])
    updates = np.mean([info["updated"] for *_, info in steps], axis=0)
    assert updates == pytest.approx([0.9, 0.5, 0], abs=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_whittles_index_is_its_closed_form(seed):
    chances, weights, ages = [0.9, 0.35, 1.0], [1, 2.5, 0.5], np.arange(1, 60)
    penalties = [Penalty(linear=1), random_penalty(seed), random_penalty(seed + 7)]
    agent = Whittle(gym.make(SITES, network=Network.sources(chances, weights, 1, penalties)))
    found, k = agent.indices(ages[:, None]).T, np.arange(1, 400)
    for q, weight, penalty, indices in zip(chances, weights, penalties, found, strict=True):
        ahead = penalty_of(penalty, ages[:, None] + k) @ (1 - q) ** (k - 1)
        index = q**2 * ages * ahead - q * penalty_of(penalty, ages).cumsum()
        assert indices == pytest.approx(weight * index, rel=1e-10)
    assert found[0] == pytest.approx(0.9 * ages * (ages + 1.1 / 0.9) / 2, rel=1e-12)
    assert agent.indices(5) == pytest.approx(found[:, 4])


def test_the_classic_rules_are_what_the_literature_calls_them():
    chances, weights = np.array([0.9, 0.31, 0.62, 0.77]), np.array([1, 4.1, 2.3, 1.7])
    network = Network.sources(chances, weights)
    env = gym.make(SITES, network=network, observation_mode="index", action_mode="binary")
    ages = np.random.default_rng(0).integers(1, 30, (200, 4))
    for kind, urgency in (
        (OldestFirst, ages),
        (Myopic, weights * chances * ages),
        (Whittle, weights * chances * ages * (ages + 2 / chances - 1)),
    ):
        assert (kind(env).predict(ages - 1)[0] == np.eye(4)[urgency.argmax(axis=1)]).all()


def test_equal_sources_are_best_served_oldest_first():
    env = gym.make(SITES, network=Network.sources([0.6, 0.6]))
    assert score(env, OldestFirst(env)).payoff == pytest.approx(-3 / 0.6, rel=1e-12)
    assert score(env, OldestFirst(env)).gap < 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_exact_scores_and_the_bound(seed):
    network = own_ways(seed)
    # With so few ages in view, some deadlines lie beyond what the agent sees.
    env = endless(SITES, network=network, observation_mode="index", max_age=4 + seed)
    agent = Index(env)
    result = score(env, agent)

    def choose(ages):
        return agent.predict(np.minimum(ages, 4 + seed) - 1)[0]

    if result.stalls_from is None:
        assert result.payoff == pytest.approx(joint.payoff(network, choose, oldest=50), rel=1e-7)
    assert result.payoff <= result.optimal_payoff * (1 - 1e-9)
    assert result.optimal_payoff <= allocate(network).payoff * (1 - 1e-9)


def test_a_plain_loop_and_the_meter():
    env = endless(SITES, network=own_ways(1), reward_mode="realised")
    exact = score(env, agent := OldestFirst(env))
    assert_within(exact.payoff, played(env, agent, 6000))
    assert_within(exact.gap, simulate(env, agent, 6000).gap_interval)


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_is_each_sites_own_problem(seed):
    network = replace(own_ways(seed), budget=None)
    alone = [solve(network.scenario(site)) for site in range(2)]
    assert allocate(network).payoff == pytest.approx(sum(each.payoff for each in alone), rel=1e-12)
    tight = allocate(network, 0.3 * allocate(network).mean_cost)
    for site in {0, 1} - {tight.mix and tight.mix[0]}:
        own = evaluate(network.scenario(site), tight.policies[site])
        assert tight.site_ages[site] == pytest.approx(own.mean_age, rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_the_daily_cycle(seed):
    """The law of the age, carried through many days."""
    rng, penalty = np.random.default_rng(seed), random_penalty(seed, latest=120)
    penalty = replace(penalty, fines=[*penalty.fines, (10**9, 5.0)])
    hourly = rng.uniform(0.02, 0.5, (1, 24)) * (np.arange(24) > 4)
    site = Site(hourly=hourly, weight=2, penalty=penalty, sensing=[0.7])
    plan = allocate(Network([VehicleType(1, 3, 0.2)], [site], beta=0.003, slot=1200))
    ages = np.arange(1, 1500)
    sends, law = np.array([plan.policies[0].action(age) for age in ages]), 1.0 * (ages == 1)
    for _ in range(120):
        loss = 0
        for arrival in hourly[0].repeat(3):
            missed, spend = law * (1 - 0.7 * arrival * sends), 3 * arrival * law @ sends
            law = np.append(1 - missed.sum(), missed[:-1])
            loss += (0.997 * spend + 0.003 * 2 * law @ penalty_of(penalty, ages)) / 72
    assert (plan.model, plan.payoff) == ("daily", pytest.approx(-loss, rel=1e-7))


def test_thompson_learns_each_sources_reliability():
    network = Network.sources([0.95, 0.2], penalty=["linear", Penalty(linear=1, fines=[(9, 30)])])
    train("thompson", network, steps=3000, progress=False).save("saved")
    learner = load("saved")
    assert learner.env.unwrapped.network == network
    best = score(learner.env, Index(learner.env))
    assert score(learner.env, learner).gap < best.gap + 0.02


def test_ppo_tells_such_sites_apart():
    train("ppo", own_ways(1), steps=2000, progress=False).save("saved")
    first, second = load("saved")._view.traits
    assert (first != second).all()


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"reliability": []}, "number of sites"),
        ({"reliability": 0.5}, "one probability for each source"),
        ({"reliability": [0.5, 0]}, "reliability must be"),
        ({"reliability": [0.5, 1.5]}, "reliability must be"),
        ({"weights": [1]}, "weights needs one entry for each of the 2"),
        ({"weights": [1, -1]}, "source 2.*weight"),
        ({"penalty": ["linear"]}, "penalty needs one entry"),
        ({"penalty": ["linear", "cubic"]}, "source 2.*unknown penalty"),
        ({"channels": 0}, "channels"),
        ({"channels": 1.5}, "channels"),
    ],
)
def test_bad_sources(arguments, words):
    with pytest.raises(ValueError, match=words):
        Network.sources(**{"reliability": [0.9, 0.5], **arguments})


def test_one_penalty_for_sites_that_have_their_own_is_ambiguous():
    alike = gym.make(SITES, network=Network.sources([0.9, 0.5]), penalty="square")
    assert alike.unwrapped.network == Network.sources([0.9, 0.5], penalty="square")
    with pytest.raises(ValueError, match="penalty of their own"):
        gym.make(SITES, network=own_ways(1), penalty="square")
