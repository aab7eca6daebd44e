"""Whatever the scorer leaves unused of an agent is named in a warning, and in `how`."""

import sys
import warnings
from functools import partial
from pathlib import Path

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from enter_agents import Oracle
from enter_gym import score, simulate
from support.command import rows, run
from support.loops import endless, pasted
from support.memory import SLOTS, carried, glare, loop, switching

pytestmark = pytest.mark.filterwarnings("ignore:the run holds too few")


class Filter:
    trusted = 0

    def act(self, o):
        return (1 << self.trusted) * int(o[0] * 16 > 1.5)

    def update(self, o, reward, info):
        _, self.trusted = switching(o, self.trusted)


class Counts:
    """Its author resets it in each episode."""

    def __init__(self):
        self.reset()

    def reset(self):
        self.came, self.good = np.full(2, 2.0), np.ones(2)

    def act(self, o):
        self.came, self.good = self.came + o[2::3], self.good + o[3::3]
        return 1 << int((self.good / self.came).argmax())


class Noisy:
    rng = np.random.default_rng(0)

    def act(self, o, add_noise=True):
        return np.tanh([4 * (o[0] - 0.26), -1.0] + add_noise * self.rng.normal(0, 0.2, 2))


class SampleFirst(torch.nn.Module):
    def get_action(self, o):
        mean, noise = torch.tensor([4 * (o[0] - 0.26), -1.0]), torch.randn(2)
        return (mean + noise).tanh(), -noise.square().sum(), mean.tanh()


def with_a_state(o, state=0):
    return switching(o, state)


@jax.jit
def with_a_carry(o, carry=jnp.zeros((), int)):  # noqa: B008
    flags = o[1:].reshape(2, 3)[carry]
    carry = jnp.where((flags[1] > 0) & (flags[2] == 0), 1 - carry, carry)
    return 1 << carry, carry


def around_a_recurrent_predict():
    oracle = Oracle(glare())
    return lambda o: oracle.predict(o)


bids = partial(endless, action_mode="bids")
RETURNED = "what it returns beside its action"
CASES = {
    "update": (glare, Filter, r"the method update\(\)"),
    "reset": (glare, Counts, r"the method reset\(\)"),
    "a state": (glare, lambda: with_a_state, f"the parameter state, and {RETURNED}"),
    "a carry": (glare, lambda: with_a_carry, f"the parameter carry, and {RETURNED}"),
    "a lambda": (glare, around_a_recurrent_predict, RETURNED),
    "noise": (bids, Noisy, "the parameter add_noise"),
    "a sample": (bids, SampleFirst, RETURNED),
}


@pytest.mark.parametrize("make_env, make_agent, unused", CASES.values(), ids=CASES)
def test_one_warning_names_it_and_shows_a_line_that_does_not_warn(make_env, make_agent, unused):
    with pytest.warns(UserWarning, match=f"left unused: {unused}.*record_regret") as heard:
        result = simulate(make_env(), make_agent(), 300)
    (message,) = [str(each.message) for each in heard if "too few" not in str(each.message)]
    assert "left unused: " in result.how
    assert "unused" not in pasted(message.splitlines()[-1].strip(), make_env(), make_agent()).how


def test_an_exact_score_warns_too():
    with pytest.warns(UserWarning, match=r"the method update\(\)"):
        score(glare(), Filter())


def test_the_explicit_forms_never_warn():
    class Predicts(Filter):
        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            return switching(observation, state or 0)

    right = loop(glare(), carried(switching, 0))
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "the run holds too few")
        for agent in (Predicts(), carried(switching, 0)):
            assert simulate(glare(), agent, SLOTS).payoff == pytest.approx(right)


def test_noise_that_gsde_draws_only_once():
    model = PPO("MlpPolicy", bids(), use_sde=True, policy_kwargs={"net_arch": [4]}, seed=1)
    with pytest.warns(UserWarning, match="gSDE"):
        simulate(bids(), model, 100, deterministic=False)


OBSERVES = """
class Agent:
    def act(self, o):
        return 15
    def observe(self, o, reward):
        pass
def learn(env, *, seed, steps):
    return Agent()
"""


def test_the_commands_pass_the_warning_on():
    Path("observes.py").write_text(OBSERVES)
    assert "the method observe()" in run("score observes:learn four-types --json").err
    run("benchmark --agent observes:learn --scenario four-types --seeds 1 --out out")
    assert "the method observe()" in rows("out/results.csv")[0]["note"]


def test_a_method_of_a_part_is_named_too():
    class Filter:
        def update(self, observation):
            """A loop would call this."""

    class Composed:
        def __init__(self):
            self.filter = Filter()

        def act(self, observation):
            return 1

    with pytest.warns(UserWarning, match=r"the method filter\.update\(\)"):
        score(gym.make("HDMapRecruit-v0"), Composed())


def test_noise_that_only_training_adds():
    from stable_baselines3 import TD3
    from stable_baselines3.common.noise import NormalActionNoise

    env = gym.make("HDMapRecruit-v0", scenario="four-types", action_mode="bids")
    noise = NormalActionNoise(np.zeros(4), np.ones(4))
    model = TD3("MlpPolicy", env, action_noise=noise, buffer_size=10, seed=0)
    with pytest.warns(UserWarning) as heard:
        simulate(env, model, steps=30, deterministic=False)
    assert any("action_noise" in str(each.message) for each in heard)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="hints are evaluated at once before 3.14")
def test_a_hint_that_only_a_type_checker_knows():
    names = {}
    exec("def policy(observation: Undefined) -> int: return 3", names)
    env = gym.make("HDMapRecruit-v0")
    assert score(env, names["policy"]) == score(env, lambda _: 3)


def test_a_refusal_names_the_default_that_may_be_its_cause():
    class Noisy:
        def act(self, o, add_noise=True):
            return int(torch.randint(4, ())) if add_noise else 3

    with pytest.raises(ValueError, match="If the default of add_noise is the cause"):
        score(gym.make("HDMapRecruit-v0"), Noisy())


@pytest.mark.parametrize("deterministic", [True, False])
def test_a_refusal_points_to_a_simulation_of_the_same_play(deterministic):
    env = gym.wrappers.StickyAction(gym.make("HDMapRecruit-v0"), 0.1)
    with pytest.raises(ValueError, match="estimates the payoff") as refusal:
        score(env, PPO("MlpPolicy", env, seed=0), deterministic)
    assert ("simulate with deterministic=False" in str(refusal.value)) != deterministic
