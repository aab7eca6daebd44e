"""A score is refused, or is what a plain loop earns. A simulation always is."""

import itertools
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from enter_agents import Oracle
from enter_gym import Policy, evaluate, score, simulate, solve
from enter_gym.envs.worlds.steady import Env
from support.answers import assert_within
from support.loops import assert_overlap, endless, played


def threshold(observation):
    return int(observation[0] > 0.25)


class Fee(Env):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, reward - 0.5 * (action != 0), *rest


class Lossy(Env):
    def step(self, action):
        return super().step(action if self.np_random.random() < 0.2 else 0)


class Root(Env):
    def observation(self, age, regime=None):
        return super().observation(age, regime) ** 0.5


class Explorer:
    policy = solve("paper").policy

    def __init__(self):
        self.rng = random.Random(0)

    def predict(self, index):
        return (3 if self.rng.random() < 0.2 else self.policy.action(int(index) + 1)), None


class Late(Oracle):
    def predict(self, observation, **keywords):
        return super().predict(observation * 0.5)


class Deadline(gym.Wrapper):
    """Recruits everyone once the true age reaches a deadline."""

    def __init__(self, env, deadline):
        super().__init__(env)
        self.deadline = deadline

    def step(self, action):
        late = self.unwrapped.age >= self.deadline
        return self.env.step(self.action_space.n - 1 if late else action)


def with_oracle(env):
    return env, Oracle(env)


def coarse():
    return wrappers.TransformObservation(endless(), lambda o: np.floor(o * 2) / 2, None)


def reads_the_age():
    env, best = endless(), solve("paper").policy
    env.reset(seed=0)
    return env, lambda _: best.action(env.unwrapped.age)


# Each with the source that a refusal must name, or None where the score is exact.
CASES = {
    "a fee": (lambda: (Fee(), threshold), "Fee"),
    "lost requests": (lambda: (Lossy(), threshold), "Lossy"),
    "other observations": (lambda: (Root(), threshold), None),
    "a policy that is not played": (
        lambda: (endless(observation_mode="index"), Explorer()),
        "Explorer",
    ),
    "a late oracle": (lambda: (endless(), Late(endless())), None),
    "a delay": (lambda: with_oracle(wrappers.DelayObservation(endless(), 10)), "DelayObservation"),
    "coarse observations": (lambda: with_oracle(coarse()), None),
    "beyond max_age": (
        lambda: (Deadline(endless(scenario="highway"), 50), lambda _: 1),
        "Deadline",
    ),
    "the true age": (reads_the_age, None),
}


@pytest.mark.parametrize("name", CASES)
def test_what_a_guess_would_get_wrong(name):
    case, source = CASES[name]
    truth = played(*case())
    assert_overlap(simulate(*case(), steps=20_000, seed=1).interval, truth)
    if source:
        with pytest.raises(ValueError, match=f"{source}.*simulate"):
            score(*case())
    else:
        assert_within(score(*case()).payoff, truth)


def test_a_planner_keeps_its_score_only_where_states_are_told_apart():
    assert score(*with_oracle(coarse())).gap == pytest.approx(0.453, abs=5e-4)
    rescaled = wrappers.RescaleObservation(endless(), np.float32(-1), np.float32(1))
    assert score(*with_oracle(rescaled)).gap == 0


def test_a_deadline_within_max_age_is_scored():
    env = Deadline(endless(scenario="highway"), 20)
    exact = evaluate("highway", Policy([(1, 1), (20, 7)])).payoff
    assert score(env, lambda _: 1).payoff == pytest.approx(exact, rel=1e-12)


def test_altered_dynamics_have_no_gap():
    assert simulate(Fee(), lambda _: 3, steps=3000).gap is None


class Repeats(gym.ActionWrapper):
    """Every few steps, the action before is played again."""

    def __init__(self, env, period):
        super().__init__(env)
        self.period, self.count, self.last = period, 0, 15

    def action(self, action):
        self.count += 1
        self.last = self.last if self.count % self.period == 0 else action
        return self.last


def random_wrapper(rng, env):
    order, step, number = (
        [0, *rng.permutation(14) + 1, 15],
        rng.uniform(0.1, 0.3),
        rng.integers(2, 20),
    )
    makers = [
        lambda: wrappers.TransformAction(env, order.__getitem__, None),
        lambda: wrappers.TransformObservation(
            env, lambda o: np.minimum(np.ceil(o / step) * step, 1), None
        ),
        lambda: wrappers.TransformObservation(env, np.sqrt, None),
        lambda: wrappers.RecordEpisodeStatistics(env),
        lambda: Deadline(env, int(number)),
        lambda: Deadline(env, 5),
        lambda: Repeats(env, number),
        lambda: wrappers.DelayObservation(env, 1),
        lambda: wrappers.StickyAction(env, 0.2),
    ]
    return makers[rng.integers(len(makers))]()


def random_agent(rng, env):
    table, turns, own = [*rng.integers(16, size=8), 15], itertools.count(), rng.spawn(1)[0]

    def plain(observation):
        return int(table[min(int(observation[0] * 16), 8)])

    agents = [
        *[plain] * 3,
        Oracle(env),
        lambda observation: 15 if next(turns) % 7 == 0 else plain(observation),
        lambda observation: 15 if own.random() < 0.05 else plain(observation),
    ]
    return agents[rng.integers(len(agents))]


def random_case(seed):
    rng, env = np.random.default_rng(seed), endless(scenario="four-types")
    for _ in range(rng.integers(4)):
        env = random_wrapper(rng, env)
    return env, random_agent(rng, env)


@pytest.mark.parametrize("first", [0, 12, 24])
def test_random_agents_under_random_wrappers(first):
    scored = 0
    for seed in range(first, first + 12):
        env, agent = random_case(seed)
        try:
            payoff = score(env, agent).payoff
        except ValueError as error:
            assert "simulate" in str(error)
            continue
        if isinstance(agent, Oracle) and payoff == solve("four-types").payoff:
            # It stands for its plan, however the wrappers spell the age.
            agent = lambda _, e=env, p=agent.policy: p.action(e.unwrapped.age)  # noqa: E731
        assert_within(payoff, played(env, agent, steps=12_000, seed=seed))
        scored += 1
    assert 2 <= scored < 12
