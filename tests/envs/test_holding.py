"""A held action is the same as so many single steps."""

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import SB3VecEnv
from enter_gym import HoldActions, Policy, evaluate, record_regret, score, solve
from enter_gym.envs.registration import BASE, REGIMES, REPLAY, SITES
from support.answers import assert_within
from support.environments import play
from support.loops import interval


@pytest.mark.parametrize("reward_mode", ["expected", "realised"])
def test_holds_earn_the_exact_payoff_and_regret(reward_mode):
    """With a ratio of 4, decisions come at the ages 1 to 8, 10, 12, 15, 18 and so on."""
    native = gym.make_vec(
        BASE, 200, scenario="highway", reward_mode=reward_mode, max_episode_steps=-1
    )
    meter = record_regret(native)
    envs, totals = HoldActions(meter, ratio=4), np.zeros((2, 200))
    _, info = envs.reset(seed=0)
    for _ in range(3000):
        _, rewards, _, _, info = envs.step(7 * (info["age"] >= 13))
        totals += rewards, info["slots"]
    exact = evaluate("highway", Policy([(1, 0), (15, 7)])).payoff
    assert_within(exact, interval(totals[0] / totals[1]))
    assert (meter.steps == totals[1]).all()
    assert_within(exact / solve("highway").payoff - 1, interval(meter.relative_regret))


def test_a_hold_ends_at_an_update_or_at_the_time_limit():
    envs = gym.make_vec(BASE, 2, max_episode_steps=500)
    envs.reset(seed=0)
    _, rewards, _, truncated, info = envs.hold([0, 3], 900)
    assert (info["slots"][0], info["slots"][1] < 20) == (500, True)
    assert (truncated.tolist(), info["age"].tolist()) == ([True, False], [501, 1])
    single = play(gym.make(BASE), [0] * 500, seed=0)[1:]
    assert rewards[0] == pytest.approx(sum(step[1] for step in single))


def test_sb3_sees_the_slots():
    envs = SB3VecEnv(HoldActions(gym.make_vec(BASE, 2), ratio=1))
    envs.reset()
    assert [envs.step(np.zeros(2, int))[3][0]["slots"] for _ in range(4)] == [1, 2, 4, 8]
    with pytest.raises(ValueError, match="for training"):
        score(envs, lambda _: 3)


@pytest.mark.parametrize("env_id", [REGIMES, REPLAY, SITES])
def test_where_nothing_can_be_held(env_id):
    with pytest.raises(ValueError, match="cannot be held"):
        HoldActions(gym.make_vec(env_id, 2))
