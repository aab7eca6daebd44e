"""Continuous actions on one site."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import SAC, TD3

from enter_agents import Oracle, Random, SB3VecEnv
from enter_gym import score
from enter_gym.envs.registration import BASE, SITES
from support.answers import assert_within
from support.environments import each_one_site, play, same, some_actions, through_predict
from support.loops import endless, played, renewal_payoff


@each_one_site
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_bid_above_zero_recruits(env_id, make):
    bids, flags = make(env_id, action_mode="bids"), make(env_id, action_mode="binary")
    actions = [np.round(action, 1) for action in some_actions(bids, 60)]
    assert same(play(bids, actions, 0), play(flags, [action > 0 for action in actions], 0))


@pytest.mark.parametrize("env_id", [BASE, SITES])
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("bid, words", [(np.nan, "NaN"), (1.5, "-1 to 1"), (-np.inf, "-1 to 1")])
def test_a_bad_bid_changes_nothing(env_id, make, bid, words):
    env = make(env_id, action_mode="bids")
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    action.flat[-1] = bid
    with pytest.raises(ValueError, match=words):
        env.step(action)
    assert np.all(env.unwrapped.age == 1)


def test_the_oracle_and_a_random_agent():
    env = gym.make(BASE, scenario="four-types", action_mode="bids")
    assert score(env, through_predict(Oracle(env))).gap < 1e-9
    uniform = renewal_payoff("four-types", lambda _: np.full(16, 1 / 16), 16)
    assert score(env, Random(env)).payoff == pytest.approx(uniform)


def test_a_deterministic_actor():
    env, actor = gym.make(BASE, action_mode="bids"), torch.nn.Linear(1, 2)
    actor.weight.data, actor.bias.data = torch.tensor([[1.0], [1.0]]), torch.tensor([-0.2, -0.4])
    exact = renewal_payoff("paper", lambda age: (age > 25) + 2 * (age > 51), 128)
    assert score(env, torch.nn.Sequential(actor, torch.nn.Tanh())).payoff == pytest.approx(exact)


@pytest.mark.parametrize("algorithm", [SAC, TD3])
def test_the_librarys_continuous_learners_train_and_are_scored(algorithm):
    options = {"scenario": "four-types", "action_mode": "bids", "beta": 0.9}
    envs = SB3VecEnv(gym.make_vec(BASE, 16, **options))
    model = algorithm("MlpPolicy", envs, 0.02, seed=0, policy_kwargs={"net_arch": [16]})
    before = score(env := endless(BASE, **options), model)
    result = score(env, model.learn(3000))
    assert result.gap != before.gap
    act = lambda seen: model.predict(seen, deterministic=True)[0]  # noqa: E731
    assert_within(result.payoff, played(env, act, 3000))
