"""Long simulations against the exact averages."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from enter_agents import Oracle
from enter_gym import Samples, Scenario, Uniform, VehicleType, score, simulate, solve
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.registration import BASE, FLEETS
from support.answers import assert_within
from support.environments import column, each_one_site, play
from support.loops import interval

VARYING = Scenario(
    [VehicleType(0.4, Uniform(1, 3), Samples([0.2, 0.9])), VehicleType(0.7, Samples([1, 6]), 0.8)],
    beta=0.02,
    unit=3,
)

each_scenario = pytest.mark.parametrize(
    "scenario",
    ["paper", "four-types", "highway", "bursts", "traffic-light", pytest.param(VARYING, id="vary")],
)
each_reward = pytest.mark.parametrize("reward_mode", ["expected", "realised"])


@each_scenario
@each_reward
def test_one_long_trajectory_has_the_exact_averages(scenario, reward_mode):
    env = gym.make(entry_for(None, scenario).env_id, scenario=scenario, reward_mode=reward_mode)
    best = solve(scenario)
    run = simulate(env, best.policy, steps=150_000, seed=0)
    assert_within(best.payoff, run.interval)
    assert_within(best.mean_age, run.age_interval)
    assert_within(best.mean_cost, run.cost_interval)
    assert np.ptp(run.interval) < 0.15 * -best.payoff


@each_scenario
@each_reward
def test_a_vector_of_long_trajectories_has_the_exact_averages(scenario, reward_mode):
    options = {"scenario": scenario, "reward_mode": reward_mode, "observation_mode": "index"}
    env = gym.make_vec(entry_for(None, scenario).env_id, 256, max_episode_steps=-1, **options)
    table, _ = Oracle(env).predict(np.arange(env.single_observation_space.n))
    observations, info = env.reset(seed=0, options={"age": 1 + np.arange(256) % env.max_age})
    totals, warm_up, steps = np.zeros((3, 256)), 1500, 5000
    for step in range(warm_up + steps):
        ages = info["age"]
        observations, rewards, _, _, info = env.step(table[observations])
        totals += np.array([rewards, ages, info["paid"].sum(axis=1)]) * (step >= warm_up)
    best = solve(scenario)
    for exact, lanes in zip((best.payoff, best.mean_age, best.mean_cost), totals, strict=True):
        assert_within(exact, interval(lanes / steps))


@each_one_site
def test_the_vector_has_the_law_of_the_single_environment(env_id):
    """The joint law of who came and qualified in an episode's second slot, and of its reward."""
    single, vector = gym.make(env_id), gym.make_vec(env_id, 20_000)
    everyone = single.action_space.n - 1
    ones = [play(single, [everyone] * 2, seed)[-1] for seed in range(2500)]
    _, rewards, _, _, info = play(vector, [np.full(20_000, everyone)] * 2, seed=0)[-1]
    weights = 3 ** np.arange(info["paid"].shape[1])
    first = column(ones, "responded") @ weights + column(ones, "qualified") @ weights
    second = info["responded"] @ weights + info["qualified"] @ weights
    counts = np.array([np.bincount(each, minlength=3 * weights[-1]) for each in (first, second)])
    assert stats.chi2_contingency(counts[:, counts.sum(axis=0) > 50]).pvalue > 1e-3
    assert stats.ks_2samp(np.round([s[1] for s in ones], 9), rewards.round(9)).pvalue > 1e-3


def test_a_drawn_fleet_earns_what_its_own_scenario_predicts():
    env = gym.make_vec(FLEETS, 1, max_episode_steps=-1, reward_mode="realised")
    oracle, (observations, _) = Oracle(env), env.reset(seed=2)
    rewards = []
    for _ in range(20_000):
        observations, reward, *_ = env.step(oracle.predict(observations)[0])
        rewards.append(reward[0])
    batches = np.reshape(rewards, (20, -1)).mean(axis=1)
    assert_within(solve(env.scenario).payoff, interval(batches))


@pytest.mark.parametrize("types", [70, 130])
def test_types_beyond_the_width_of_a_word_are_recruited_rightly(types):
    scenario = Scenario([VehicleType(1, n + 1, 1) for n in range(types)], 0.5)
    flags = np.random.default_rng(0).integers(2, size=types)
    for env, action in ((gym.make, flags), (gym.make_vec, flags[None])):
        *_, info = play(env(BASE, scenario=scenario, action_mode="binary"), [action], seed=0)[-1]
        assert info["paid"].ravel().tolist() == (flags * np.arange(1, types + 1)).tolist()


def test_a_random_network_in_regimes_earns_its_exact_score():
    rng = np.random.default_rng(1)
    env = gym.make("HDMapRecruitRegimes-v0", scenario=replace(Scenario.load("bursts"), beta=0.05))
    hidden = 3 * rng.normal(size=(env.observation_space.shape[0], 16))
    output = rng.normal(size=(16, env.action_space.n - 1))

    def network(observation):
        return 1 + np.argmax(np.sin(3 * observation @ hidden) @ output)

    assert len({network(env.unwrapped.observation(age, 0)) for age in range(1, 9)}) > 1
    assert_within(score(env, network).payoff, simulate(env, network, steps=100_000).interval)
