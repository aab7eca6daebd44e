"""Agents with memory or noise are played as their authors' own loops play them."""

from pathlib import Path

import gymnasium as gym
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from torch import distributions

from enter_gym import score, simulate
from support.command import answer
from support.loops import endless, renewal_payoff
from support.memory import SLOTS, carried, glare, loop, switching

pytestmark = pytest.mark.filterwarnings("ignore:the run holds too few")


class LastReward(gym.Wrapper):
    observation_space = gym.spaces.Box(-np.inf, np.inf, (8,), np.float32)

    def reset(self, **options):
        o, info = self.env.reset(**options)
        return np.float32([*o, 0]), info

    def step(self, action):
        o, reward, *rest = self.env.step(action)
        return np.float32([*o, reward]), reward, *rest


def test_a_reward_that_is_shown_passes_through_its_wrappers():
    def make():
        return LastReward(gym.wrappers.TransformReward(glare(), lambda r: 0.1 * r))

    def policy(o):
        return 3 * int(o[0] * 16 > 2.5 or o[-1] < -0.5)

    assert simulate(make(), policy, SLOTS).payoff == pytest.approx(10 * loop(make(), policy))


def test_an_agent_that_is_shown_the_hidden_regime_has_no_gap():
    class ShowsRegime(gym.ObservationWrapper):
        observation_space = gym.spaces.Box(0, 1, (8,), np.float32)

        def observation(self, o):
            return np.float32([*o, self.unwrapped.regime])

    def policy(o):
        return 1 << int(o[-1])

    with pytest.warns(UserWarning, match="true regime was read"):
        run = simulate(ShowsRegime(glare()), policy, SLOTS)
    assert run.gap is None
    assert run.payoff == pytest.approx(loop(ShowsRegime(glare(reward_mode="realised")), policy))


def test_a_squashed_gaussian_plays_its_squashed_mean():
    class Actor(torch.nn.Module):
        def forward(self, o):
            mean = torch.tensor([6.0, 3, 2, 1]) * o - torch.tensor([1, 1, 1.5, 2])
            normal = distributions.Normal(mean, 1.0)
            return distributions.TransformedDistribution(normal, [distributions.TanhTransform()])

    def bitmask(age):
        return sum(2**n for n, first in enumerate((3, 6, 13, 99)) if age >= first)

    found = score(endless(scenario="four-types", action_mode="bids"), Actor())
    assert found.payoff == pytest.approx(renewal_payoff("four-types", bitmask, 16))


def test_a_table_of_jax():
    table = jnp.zeros((16, 16)).at[2:, 7].set(1.0)
    found = score(endless(scenario="four-types", observation_mode="index"), table)
    assert found.payoff == pytest.approx(renewal_payoff("four-types", lambda a: 7 * (a > 2), 16))


def test_a_recurrent_module_is_played_by_its_act():
    class Recurrent(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.cell, self.head = torch.nn.GRUCell(7, 8), torch.nn.Linear(8, 3)

        def forward(self, o, hidden=None):
            return self.head(hidden := self.cell(o, hidden)), hidden

        @torch.no_grad()
        def act(self, o, hidden=None):
            values, hidden = self(torch.as_tensor(o)[None], hidden)
            return 1 + int(values.argmax()), hidden

    agent = Recurrent()
    with pytest.warns(UserWarning, match=r"forward\(\)"):
        run = simulate(glare(), agent, 300)
    assert run.payoff == pytest.approx(loop(glare(), carried(agent.act, None), 300))


def test_a_memory_that_reset_creates():
    class Agent:
        def reset(self):
            self.trusted = 0

        def act(self, o):
            action, self.trusted = switching(o, self.trusted)
            return action

    run = simulate(glare(), Agent(), SLOTS)
    assert run.payoff == pytest.approx(loop(glare(), carried(switching, 0)))
    assert "after one reset()" in run.how


ROUND_ROBIN = """
import itertools, numpy as np
def learn(env, *, seed, steps):
    turns = itertools.cycle(np.eye(3, dtype=int))
    return lambda o: next(turns)
"""


def test_the_command_simulates_what_it_cannot_score():
    Path("turns.py").write_text(ROUND_ROBIN)
    found = answer("score turns:learn three-sources")
    low, high = found["gap_interval"]
    assert 0 < low < found["gap"] < high and "simulated" in found["how"]
