"""Scores on networks: exact for a few sites, and against a bound for many."""

import math

import numpy as np
import pytest

from enter_agents import Index, Myopic, OldestFirst, Oracle, Random, Whittle
from enter_gym import Network, allocate, record_regret, score, simulate
from enter_gym.envs.registration import SITES
from support import joint
from support.answers import assert_within, each_entry, network_of
from support.environments import play, some_actions
from support.loops import assert_overlap, endless, played


@each_entry("capped")
def test_the_reference_optima(entry):
    network = network_of(entry)
    env = endless(SITES, network=network, observation_mode="index", max_age=6)
    everyone = 2 ** len(network.fleet) - 1
    result = score(env, lambda ages: everyone * (np.arange(len(ages)) == ages.argmax()))
    assert result.payoff == pytest.approx(entry["oldest_first_payoff"], rel=1e-6)
    assert result.optimal_payoff == pytest.approx(entry["payoff"], rel=1e-6)
    assert allocate(network).payoff == pytest.approx(entry["bound"], rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_the_optimum_and_any_agent_are_in_order(seed):
    network = joint.random_network(seed)
    env = endless(SITES, network=network, observation_mode="index")
    best = score(env, Oracle(env))
    assert 0 <= best.gap < 1e-6
    assert best.payoff <= allocate(network).payoff + 1e-9
    for kind in (Index, Myopic, OldestFirst, Random):
        assert score(env, kind(env)).gap >= 0
    agent, top = (Oracle, Index, Myopic, OldestFirst)[seed](env), env.unwrapped.max_age
    right = joint.payoff(network, lambda ages: agent.predict(np.minimum(ages, top) - 1)[0])
    assert score(env, agent).payoff == pytest.approx(right, rel=1e-7)


@pytest.mark.parametrize("mode", ["subset", "binary", "bids"])
def test_a_random_agent_earns_its_score(mode):
    env = endless(SITES, action_mode=mode, budget=3)
    assert_within(score(env, Random(env)).payoff, played(env, Random(env, seed=0), 5000))


def test_a_starved_site_is_a_stall():
    result = score(endless(SITES), lambda _: np.array([1, 0]))
    assert (result.payoff, result.efficiency, result.stalls_from is None) == (-math.inf, 0, False)


def test_index_is_near_the_optimum_and_myopic_is_not():
    env = endless(SITES)
    assert score(env, Index(env)).gap < 0.01 < 0.1 < score(env, Myopic(env)).gap
    run = simulate(env, Myopic(env), 5000)
    assert run.against == "optimum"
    assert_within(score(env, Myopic(env)).gap, run.gap_interval)


def test_many_sites_are_simulated_against_the_bound():
    env = endless(SITES, network="ten-sites")
    with pytest.raises(ValueError, match=r"10 sites.*simulate"):
        score(env, Index(env))
    with pytest.raises(ValueError, match="use index"):
        Oracle(env)
    run, bound = simulate(env, Whittle(env), 8000), allocate("ten-sites").payoff
    assert run.against == record_regret(env).against == "bound"
    assert_overlap(run.gap_interval, np.array(played(env, Whittle(env), 8000, seed=1)) / bound - 1)


def test_regret_to_the_bound_never_falls():
    env = record_regret(endless(SITES, network="hundred-sites"))
    play(env, some_actions(env, 30), seed=0)
    assert (np.diff([regret for _, regret in env.history]) > 0).all()


@pytest.mark.parametrize("kind", [Index, Myopic, OldestFirst])
def test_the_fixed_agents_ask_for_no_more_than_the_budget(kind):
    network = Network.load("hundred-sites")
    env = endless(SITES, network=network, observation_mode="index")
    ages = np.random.default_rng(0).integers(30, size=(20, 100))
    for action in kind(env).predict(ages)[0]:
        assert 0.8 < joint.slot(network, action)[1].sum() / network.budget <= 1 + 1e-9


def test_agents_say_where_they_do_not_apply():
    with pytest.raises(ValueError, match="one vehicle type"):
        Whittle(endless(SITES))
    with pytest.raises(ValueError, match="does not apply"):
        Index(endless())
