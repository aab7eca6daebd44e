"""`assess`, the summary of a user's own loop, and how soon a stall comes."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import AgeOnly, Oracle
from enter_gym import Policy, Simulation, assess, record_regret, score, solve, values
from enter_gym.planning.comparison import BoundScore
from support.answers import assert_within
from support.loops import endless, played, renewal_payoff
from support.memory import carried, glare, switching

SHARED = ("payoff", "gap", "gap_interval", "efficiency", "against", "exact", "how")


def test_it_is_exact_where_it_can_be():
    found = assess(endless(), lambda o: int(o[0] > 0.25))
    assert found.payoff == pytest.approx(renewal_payoff("paper", lambda age: int(age > 32), 128))
    assert found.exact and found.gap_interval == (found.gap, found.gap)
    assert all(getattr(found, name) is not None for name in SHARED)


def test_a_simulated_payoff_is_what_a_plain_loop_earns():
    env = gym.wrappers.FrameStackObservation(endless(scenario="four-types"), 2)
    found = assess(env, lambda frames: 15)
    assert not found.exact and all(getattr(found, name) is not None for name in SHARED)
    right = renewal_payoff("four-types", lambda age: 15, 16)
    assert found.gap > 0.1 and found.payoff == pytest.approx(right, rel=0.01)
    assert_within(right, found.interval)


def test_a_normaliser_is_held_at_what_it_has_learnt():
    env = gym.wrappers.NormalizeObservation(endless(scenario="four-types"))
    played(env, lambda o: 0, 40)  # ages far above those of the agent below
    mean, spread = env.obs_rms.mean[0], np.sqrt(env.obs_rms.var[0])
    right = renewal_payoff("four-types", lambda age: 15 * ((age / 16 - mean) / spread > 0), 16)

    def agent(o):
        return 15 * int(o[0] > 0)

    exact = assess(env, agent)
    assert exact.exact and exact.payoff == pytest.approx(right)
    stacked = assess(gym.wrappers.FrameStackObservation(env, 2), lambda frames: agent(frames[-1]))
    assert stacked.payoff == pytest.approx(right, rel=0.03)
    assert env.update_running_mean and env.obs_rms.mean[0] == mean


def test_the_interval_of_many_lives_is_as_wide_as_that_of_one_long_life():
    """Both narrow with the root of the slots, which are 512,000 and 20,000."""
    env = record_regret(glare())
    agent = Oracle(glare())
    found = assess(glare(), agent)
    played(env, carried(agent.predict, None), 20_000)
    ratio = np.ptp(env.summary().age_interval) / np.ptp(found.age_interval)
    assert 0.6 < ratio / np.sqrt(512_000 / 20_000) < 1.6


def test_a_summary_measures_any_loop():
    env, rewards = record_regret(glare()), []
    (o, _), act = env.reset(seed=0), carried(switching, 0)
    for _ in range(20_000):
        o, reward, *_ = env.step(act(o))
        rewards.append(reward)
    assert env.summary().payoff == pytest.approx(np.mean(rewards))
    assert env.summary().gap == pytest.approx(env.relative_regret)
    assert env.summary(skip=5000).payoff == pytest.approx(np.mean(rewards[5000:]))
    with pytest.raises(ValueError, match="too few"):
        env.summary(skip=19_990)


def test_a_summary_holds_the_exact_gap():
    env, agent = record_regret(glare()), AgeOnly(glare())
    played(env, agent, 20_000)
    assert_within(score(glare(), agent).gap, env.summary().gap_interval)


def test_a_stall_comes_when_a_plain_loop_meets_it():
    env, policy = endless(scenario="four-types"), Policy([(1, 0), (3, 15), (6, 0)])
    waits = []
    for seed in range(400):
        info, slots = env.reset(seed=seed)[1], 0
        while info["age"] < 6:
            info, slots = env.step(policy.action(info["age"]))[-1], slots + 1
        waits.append(slots)
    margin = 2 * np.std(waits) / 20
    found = score(env, policy)
    assert_within(found.slots_to_stall, (np.mean(waits) - margin, np.mean(waits) + margin))
    assert score(env, solve("four-types").policy).slots_to_stall is None


def test_a_stall_from_rows_that_were_never_visited_says_so():
    table = values("paper").advantage(np.arange(1, 129)[:, None], np.arange(4))
    table[63:] = 0
    with pytest.warns(UserWarning, match="stalls from age 64, after 1.6.e.06 slots.* is tied"):
        found = score(endless(observation_mode="index"), table)
    assert found.slots_to_stall == pytest.approx(1.6e6, rel=0.05)
    table[63:, 1:] = -1  # now it means to wait, and there is no warning
    assert score(endless(observation_mode="index"), table).stalls_from == 64


def test_an_estimate_that_an_earlier_release_pickled_is_a_simulation():
    old = BoundScore()
    vars(old).update(payoff=-2.0, mean_age=3.0, mean_cost=1.0, gap=0.25, gap_interval=(0.2, 0.3))
    opened = pickle.loads(pickle.dumps(old))
    assert type(opened) is Simulation and (opened.against, opened.efficiency) == ("bound", 0.8)
