"""No guard is off, and nothing is slower, because the environment is a vector or far away."""

import os

import gymnasium as gym
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from enter_gym import record_regret, score
from support.loops import endless, renewal_payoff, seen
from support.sb3 import vec_env

EVERYONE = renewal_payoff("four-types", lambda age: 15, 16)


class Tenth(gym.RewardWrapper):
    def reward(self, reward):
        return reward / 10


@pytest.mark.parametrize("remote", [False, True])
def test_another_max_age_is_refused(remote):
    with vec_env(wrapper=Tenth, remote=remote, max_age=64) as envs:
        model = PPO("MlpPolicy", envs, seed=0)
        with pytest.raises(ValueError, match="max_age = 64, but the environment has 16"):
            score(endless(scenario="four-types"), model)


def test_a_reward_wrapper_in_another_process_is_ignored():
    with vec_env(wrapper=Tenth, remote=True) as envs:
        assert score(envs, lambda _: 15).payoff == pytest.approx(EVERYONE)


def test_a_loaded_model_under_a_normaliser_of_rewards_alone():
    with vec_env(2) as inner:
        envs = VecNormalize(inner, norm_obs=False)
        PPO("MlpPolicy", envs, n_steps=64, n_epochs=2, seed=0).learn(256).save("model")
        model = PPO.load("model")
        right = renewal_payoff(
            "four-types", lambda age: model.predict(seen(age, 16), deterministic=True)[0], 16
        )
        assert score(envs, model).payoff == pytest.approx(right)


def test_the_regret_can_be_read_after_close():
    with vec_env(remote=True, max_episode_steps=-1) as inner:
        envs = record_regret(inner)
        envs.reset()
        envs.step([15])
        before = envs.regret.tolist()
        envs.close()
    assert envs.regret.tolist() == before != [0]


def test_identical_lanes_are_checked_once():
    class Bonus(gym.Wrapper):
        def step(self, action):
            os.write(tally, b".")  # the scorer would undo a count that is kept in Python
            return self.env.step(action)

    tally, counts = os.open("tally", os.O_CREAT | os.O_WRONLY), []
    for lanes in (1, 16):
        with vec_env(lanes, Bonus) as envs:
            before = os.fstat(tally).st_size
            assert score(envs, lambda _: 15).payoff == pytest.approx(EVERYONE)
            counts.append(os.fstat(tally).st_size - before)
    os.close(tally)
    assert counts[0] == counts[1] > 0


def test_one_odd_lane_among_many_is_found():
    class Shifted(gym.ObservationWrapper):
        def __init__(self, shift):
            super().__init__(endless(scenario="four-types"))
            self.shift = shift

        def observation(self, observation):
            return observation + self.shift

    envs = DummyVecEnv([lambda k=k: Shifted(0.2 * (k == 5)) for k in range(8)])
    with pytest.raises(ValueError, match="environments in this vector differ"):
        score(envs, lambda o: 15 * int(o[0] > 0.25))
