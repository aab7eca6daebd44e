"""`simulate` takes whatever `score` does, and its intervals hold the exact numbers."""

import gymnasium as gym
import numpy as np
import pytest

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
