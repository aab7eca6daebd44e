"""The meter counts what reaches the environment, and a learner cannot see it."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from enter_agents import Oracle, SB3VecEnv
from enter_gym import Policy, record_regret, score, values
from enter_gym.envs.registration import BASE, FLEETS, REGIMES, REPLAY, SITES
from enter_gym.envs.worlds.steady import Env
from support.answers import assert_within
from support.environments import column, play, same, some_actions
from support.loops import endless, interval, played

WITH_REGRET = pytest.mark.parametrize("env_id", [BASE, REGIMES, SITES])


def vector(env_id=BASE, lanes=3, mode="vector_entry_point", **options):
    return gym.make_vec(env_id, lanes, mode, max_episode_steps=-1, **options)


@WITH_REGRET
@pytest.mark.parametrize("make", [endless, vector])
def test_the_oracle_has_none_on_any_path(env_id, make):
    env = record_regret(make(env_id))
    oracle, (observation, _) = Oracle(env), env.reset(seed=0)
    for _ in range(1000):
        observation, *_ = env.step(oracle.predict(observation)[0])
    assert np.all(env.regret == 0)
    assert np.all(env.steps == 1000)


@WITH_REGRET
@pytest.mark.parametrize("make", [endless, vector])
def test_it_changes_nothing_that_a_learner_sees(env_id, make):
    actions = some_actions(make(env_id), 50)
    assert same(play(record_regret(make(env_id)), actions, 0), play(make(env_id), actions, 0))


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_it_is_the_sum_of_the_advantages_beyond_max_age_too(mode):
    env = record_regret(vector(mode=mode, max_age=2, reward_mode="realised"))
    actions = np.array(some_actions(env, 200)) * (np.arange(200) % 9 == 0)[:, None]
    ages = column(play(env, actions, seed=0), "age")[:-1]
    sums = -values("paper").advantage(ages, actions).cumsum(axis=0)
    assert env.regret == pytest.approx(sums[-1])
    assert env.relative_regret == pytest.approx(sums[-1] / (200 * -values("paper").payoff))
    assert 10 < len(env.history) < 40
    for steps, regret in env.history:
        assert regret == pytest.approx(sums[steps[0] - 1])
    env.close()


@pytest.mark.parametrize("inside", [True, False])
def test_it_measures_the_action_that_arrives(inside):
    def stop(env):
        return wrappers.TransformAction(env, lambda _: 0, None)

    meter = record_regret(endless() if inside else stop(endless()))
    play(stop(meter), [3] * 60, seed=0)
    assert meter.regret == pytest.approx(-values("paper").advantage(np.arange(1, 61), 0).sum())


@pytest.mark.parametrize("scenario", ["paper", "highway", "bursts", "traffic-light"])
def test_a_fixed_policys_regret_per_slot_is_its_exact_gap(scenario):
    env_id = REGIMES if scenario in ("bursts", "traffic-light") else BASE
    envs, policy = vector(env_id, 100, scenario=scenario), Policy([(1, 0), (7, 1), (30, 3)])
    _, info = envs.reset(seed=0)
    for step in range(3000):
        if step == 500:
            envs = record_regret(envs)
        *_, info = envs.step((info["age"] >= 7) + 2 * (info["age"] >= 30))
    assert_within(score(envs, policy).gap, interval(envs.relative_regret))


@pytest.mark.parametrize(
    "make",
    [
        lambda: record_regret(endless()),
        lambda: record_regret(make_vec_env(endless, 2)),
        lambda: record_regret(SB3VecEnv(vector(lanes=2))),
    ],
)
def test_under_sb3s_training(make):
    env = make()
    PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(128)
    assert np.sum(env.steps) == 128
    assert np.all(env.relative_regret > 3)  # a random agent's gap is 7.14


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_reset_in_mid_life_is_announced(make):
    env = record_regret(make(BASE))
    env.reset()
    play(env, some_actions(env, 5), seed=0)
    assert env.regret > 0
    env.reset()
    with pytest.warns(UserWarning, match="reset during the run"):
        assert env.regret > 0


def test_a_score_adds_nothing_to_it():
    env = record_regret(wrappers.FlattenObservation(endless()))
    played(env, lambda _: 3, steps=100)
    before = env.regret
    score(env, lambda _: 1)
    assert (env.steps, env.regret) == (100, before)


def test_where_it_has_no_meaning():
    class Fee(Env):
        def step(self, action):
            observation, reward, *rest = super().step(action)
            return observation, reward - 1, *rest

    for env in (endless(FLEETS), endless(REPLAY), vector(FLEETS), Fee()):
        with pytest.raises(ValueError, match="regret has no meaning"):
            record_regret(env)
