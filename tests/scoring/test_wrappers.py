"""Wrappers are ignored, applied or refused. None gives a wrong number."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack, VecMonitor, VecNormalize

from enter_agents import SB3VecEnv
from enter_gym import Policy, evaluate, score, simulate
from enter_gym.envs.registration import BASE
from support.answers import assert_within
from support.environments import play, same

PAYOFF = evaluate("paper", Policy([(1, 0), (32, 1)])).payoff


def from_32(observation):
    return int(np.ravel(observation)[-1] >= 0.25)


def reversed_actions(env):
    return wrappers.TransformAction(env, lambda action: 3 - action, env.action_space)


class Smoothed(gym.ObservationWrapper):
    level = 0.0

    def observation(self, observation):
        self.level = 0.001 * self.level + 0.999 * observation
        return self.level


class TrueAge(gym.ObservationWrapper):
    def observation(self, observation):
        return np.float32([self.unwrapped.age / 128])


class RarelySlips(gym.ActionWrapper):
    def action(self, action):
        return 0 if self.np_random.random() < 0.01 else action


@pytest.mark.parametrize(
    "env",
    [
        lambda: Monitor(wrappers.RecordEpisodeStatistics(gym.make(BASE))),
        lambda: wrappers.NormalizeReward(gym.make(BASE)),
        lambda: wrappers.FlattenObservation(gym.make(BASE)),
        lambda: gym.make_vec(BASE, 3),
        lambda: gym.make_vec(BASE, 2, "sync"),
        lambda: wrappers.vector.NormalizeReward(gym.make_vec(BASE, 3)),
        lambda: make_vec_env(BASE, 2),
        lambda: VecNormalize(VecMonitor(SB3VecEnv(gym.make_vec(BASE, 2))), norm_obs=False),
    ],
)
def test_wrappers_that_change_nothing_for_the_agent_change_no_score(env):
    assert score(env(), from_32).payoff == pytest.approx(PAYOFF, rel=1e-12)


@pytest.mark.parametrize(
    "env, agent",
    [
        (
            lambda: wrappers.RescaleObservation(gym.make(BASE), np.float32(-1), np.float32(1)),
            lambda x: int(x[0] >= -0.5),
        ),
        (lambda: reversed_actions(gym.make(BASE)), lambda x: 3 - from_32(x)),
        (
            lambda: wrappers.FlattenObservation(gym.make(BASE, observation_mode="index")),
            lambda one_hot: int(one_hot.argmax() >= 31),
        ),
        (
            lambda: wrappers.TransformObservation(
                env := gym.make(BASE), lambda x: {"x": x}, spaces.Dict(x=env.observation_space)
            ),
            lambda seen: from_32(seen["x"]),
        ),
        (
            lambda: wrappers.vector.TransformObservation(gym.make_vec(BASE, 2), lambda x: 1 - x),
            lambda x: from_32(1 - x),
        ),
    ],
)
def test_memoryless_wrappers_are_applied(env, agent):
    assert score(env(), agent).payoff == pytest.approx(PAYOFF, rel=1e-12)


@pytest.mark.parametrize(
    "wrap, name",
    [
        (wrappers.NormalizeObservation, "NormalizeObservation"),
        (wrappers.TimeAwareObservation, "TimeAwareObservation"),
        (lambda env: wrappers.StickyAction(env, 1e-6), "StickyAction"),
        (lambda env: wrappers.FrameStackObservation(env, 2), "FrameStackObservation"),
        (lambda env: wrappers.DelayObservation(env, 1), "DelayObservation"),
        (lambda env: wrappers.MaxAndSkipObservation(env, 2), "MaxAndSkipObservation"),
        (Smoothed, "Smoothed"),
        (TrueAge, "TrueAge"),
        (RarelySlips, "RarelySlips"),
        (lambda env: VecNormalize(make_vec_env(BASE)), "VecNormalize"),
        (lambda env: VecFrameStack(make_vec_env(BASE), 2), "VecFrameStack"),
    ],
)
def test_wrappers_with_memory_or_chance_are_refused_by_name_and_can_be_simulated(wrap, name):
    env = wrap(gym.make(BASE))
    with pytest.raises(ValueError, match=f"{name}.*simulate"):
        score(env, from_32)
    always = evaluate("paper", Policy([(1, 3)])).payoff
    assert simulate(env, lambda _: 3, steps=1500).payoff == pytest.approx(always, rel=0.02)


def test_a_users_own_sb3_vector_wrapper_is_applied():
    class Mirrored(VecEnvWrapper):
        def reset(self):
            return 1 - self.venv.reset()

        def step_wait(self):
            observations, *rest = self.venv.step_wait()
            return 1 - observations, *rest

    result = score(Mirrored(make_vec_env(BASE, 2)), lambda x: from_32(1 - x))
    assert result.payoff == pytest.approx(PAYOFF, rel=1e-12)


def test_a_model_under_frozen_vecnormalize():
    envs = VecNormalize(make_vec_env(BASE, 2, seed=0, env_kwargs={"scenario": "four-types"}))
    model = PPO("MlpPolicy", envs, n_steps=64, seed=0).learn(512)
    envs.training, before = False, copy.deepcopy(envs.obs_rms)
    plain = gym.make(BASE, scenario="four-types")
    by_hand = score(plain, lambda x: model.predict(envs.normalize_obs(x), deterministic=True)[0])
    assert score(envs, model) == by_hand
    assert_within(score(envs, model, False).payoff, simulate(envs, model, 3000, 0, False).interval)
    assert (envs.obs_rms.mean, envs.obs_rms.count) == (before.mean, before.count)
    with pytest.raises(ValueError, match="trained under VecNormalize"):
        score(plain, model)


def test_the_environment_is_left_as_it_was():
    env = reversed_actions(wrappers.RecordEpisodeStatistics(gym.make(BASE)))
    expected = play(env, [0] * 40, seed=0)
    play(env, [0] * 20, seed=0)
    score(env, from_32)
    with pytest.warns(UserWarning, match="too few cycles"):
        simulate(env, from_32, steps=100)
    assert same(play(env, [0] * 20), expected[21:])


def test_a_vector_of_different_environments_is_refused():
    makers = [lambda: gym.make(BASE, max_age=64), lambda: gym.make(BASE, max_age=64, beta=0.1)]
    with pytest.raises(ValueError, match="differ"):
        score(gym.vector.SyncVectorEnv(makers), from_32)


def test_simulate_ignores_the_time_limit():
    env = wrappers.FlattenObservation(gym.make(BASE, max_episode_steps=5))
    assert_within(PAYOFF, simulate(env, from_32, steps=50_000).interval)
