"""`simulate` takes whatever `score` does, and its intervals hold the exact numbers."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib.common.wrappers import TimeFeatureWrapper

from enter_agents import ZeroWait
from enter_gym import Policy, evaluate, score, simulate, solve
from enter_gym.envs.registration import FLEETS, REGIMES, REPLAY
from support.answers import assert_within
from support.loops import endless


class OnlyProbabilities:
    def action_probabilities(self, observations):
        return np.tile([0.7, 0.1, 0.1, 0.1], (len(observations), 1))


class WithAPlainPredict(OnlyProbabilities):
    def predict(self, observation):
        return 0, None


@pytest.mark.parametrize("agent", [OnlyProbabilities(), WithAPlainPredict()])
def test_an_agent_is_drawn_by_its_probabilities(agent):
    run = simulate(endless(), agent, 8000, deterministic=False)
    exact = score(endless(), agent, deterministic=False)
    assert_within(exact.payoff, run.interval)
    assert_within(exact.gap, run.gap_interval)


def test_on_fleets_it_covers_the_held_out_set():
    env = gym.make(FLEETS)
    exact, run = score(env, ZeroWait(env)), simulate(env, ZeroWait(env), 20_000)
    assert_within(exact.payoff, run.interval)
    assert_within(exact.gap, run.gap_interval)
    assert np.ptp(run.interval) < 0.02 * -exact.payoff


def test_a_wrapper_that_passes_everything_on_changes_no_score_on_fleets():
    class Passes(gym.Wrapper):
        def step(self, action):
            return self.env.step(action)

    def agent(observation):
        return 7 * (observation[0] > 0.4)

    env = gym.make(FLEETS, max_age=8)
    assert score(Passes(env), agent) == score(env, agent)


def test_too_few_cycles_draw_a_warning():
    with pytest.warns(UserWarning, match="too few cycles"):
        simulate(endless(scenario="rare-arrivals"), solve("rare-arrivals").policy, 10_000)


def test_a_stack_of_frames_gets_a_gap_far_tighter_than_its_payoff():
    env = gym.wrappers.FrameStackObservation(endless(), 2)
    run = simulate(env, lambda frames: int(frames[-1, 0] >= 37 / 128), 20_000)
    gap = evaluate("paper", Policy([(1, 0), (37, 1)])).payoff / solve("paper").payoff - 1
    assert_within(gap, run.gap_interval)
    assert np.ptp(run.gap_interval) < np.ptp(run.interval) / -run.payoff / 50


def test_a_gap_under_regimes_and_none_on_a_log():
    env, policy = endless(REGIMES), Policy([(1, 0), (9, 3)])
    assert_within(score(env, policy).gap, simulate(env, policy, 20_000).gap_interval)
    assert simulate(endless(REPLAY), Policy([(1, 7)]), 20_000).gap is None


@pytest.mark.parametrize(
    "options, agent, deterministic",
    [
        ({"max_age": 2**24, "observation_mode": "features"}, lambda _: 3, True),
        ({"max_age": 2**20, "scenario": "eight-types"}, None, False),
    ],
)
def test_past_a_limit_a_score_is_refused_at_once(options, agent, deterministic):
    with pytest.raises(ValueError, match="past the limit"):
        score(endless(**options), agent or OnlyProbabilities(), deterministic)


def test_a_wrappers_clock_stays_inside_its_space():
    env, outside = TimeFeatureWrapper(gym.make("HDMapRecruit-v0")), []

    def agent(observation):
        outside.append(not env.observation_space.contains(observation))
        return int(observation[0] + 0.02 * (observation[1] - 0.5) > 0.25)

    run = simulate(env, agent, 20_000)
    assert (any(outside), run.gap) == (False, pytest.approx(0, abs=0.01))
    assert "reset at each episode's end" in run.how


def test_a_clock_without_a_time_limit_is_refused():
    env = TimeFeatureWrapper(gym.make("HDMapRecruit-v0", max_episode_steps=-1), 500)
    with pytest.raises(ValueError, match="out of their space"):
        simulate(env, lambda _: 3, 20_000)


def test_episodes_that_are_truncated_by_the_age_are_played():
    class GiveUp(gym.Wrapper):
        def step(self, action):
            observation, reward, terminated, _, info = self.env.step(action)
            return observation, reward, terminated, info["age"] > 30, info

    env = GiveUp(gym.make("HDMapRecruit-v0"))
    with pytest.raises(ValueError, match="GiveUp ends episodes"):
        score(env, lambda _: 0)
    with pytest.warns(UserWarning, match="too few cycles"):
        run = simulate(env, lambda _: 0, 3000)
    beta = env.unwrapped.beta
    assert run.payoff == pytest.approx(-beta * sum(age**2 for age in range(2, 32)) / 30)
