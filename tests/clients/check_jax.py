"""The JAX form under gymnax and rejax."""

import re
import runpy
from functools import partial

import distrax
import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import linen, serialization
from gymnax.environments.environment import Environment
from gymnax.wrappers import LogWrapper

from enter_gym import functional, score, simulate
from support.answers import ROOT, assert_within
from support.loops import renewal_payoff

KEY = jax.random.key(0)

pytestmark = pytest.mark.filterwarnings("default")


def rollout(env, params, steps, action):
    def one(state, key):
        observation, state, *rest = env.step(key, state, action, params)
        return state, (observation, *rest)

    return jax.lax.scan(one, env.reset(KEY, params)[1], jax.random.split(KEY, steps))[1]


def test_gymnax_truncates_and_resets():
    env, params = functional.make("paper", max_episode_steps=4)
    assert isinstance(env, Environment)
    observations, rewards, terminated, truncated, info = rollout(env, params, 9, 0)
    assert (128 * observations[:, 0]).tolist() == [2, 3, 4, 1, 2, 3, 4, 1, 2]
    assert np.flatnonzero(truncated).tolist() == [3, 7] and not terminated.any()
    assert 128 * info["final_observation"][3, 0] == 5
    *_, logged = rollout(LogWrapper(env), params, 9, 0)
    assert logged["returned_episode_returns"][3] == pytest.approx(rewards[:4].sum())


def test_the_five_values_are_never_done():
    env, params = functional.make("paper", api="legacy", max_episode_steps=4)
    *_, done, info = rollout(env, params, 9, 0)
    assert not done.any() and info["age"].tolist() == [*range(2, 11)]


@pytest.mark.parametrize("api", ["gymnax", "legacy"])
@pytest.mark.parametrize(
    "options",
    [
        {"scenario": "four-types", "action_mode": "frontier", "observation_mode": "index"},
        {"scenario": "bursts", "action_mode": "binary", "observation_mode": "features"},
        {"scenario": "fog", "hidden": True, "action_mode": "bids", "penalty": "linear"},
    ],
)
def test_the_spaces(api, options):
    env, params = functional.make(api=api, **options)
    actions, observations = env.action_space(params), env.observation_space(params)
    seen, rewards, *_ = rollout(env, params, 50, actions.sample(KEY))
    assert jax.vmap(observations.contains)(seen).all() and seen.shape[1:] == observations.shape
    assert actions.contains(actions.sample(KEY)) and np.isfinite(rewards).all()
    assert env.step(KEY, env.reset(KEY)[1], actions.sample(KEY))[2] < 0


def test_a_network_that_returns_a_distribution_and_a_value():
    env = gym.make("HDMapRecruit-v0", scenario="four-types")

    def logits(age):
        return jnp.zeros(16).at[0].set(7.5 - age).at[3].set(3.0)

    network = jax.jit(lambda seen: (distrax.Categorical(logits=logits(16 * seen[0])), 0.0))
    greedy = renewal_payoff("four-types", lambda age: 3 * (age > 4), 16)
    drawn = renewal_payoff("four-types", lambda age: jax.nn.softmax(logits(age)), 16)
    assert score(env, network).payoff == pytest.approx(greedy)
    assert score(env, network, deterministic=False).payoff == pytest.approx(drawn, rel=1e-5)
    assert_within(drawn, simulate(env, network, 4000, deterministic=False).interval)


def test_a_squashed_gaussian_plays_its_squashed_mean():
    def actor(seen):
        mean = jnp.array([6.0, 3, 2, 1]) * seen - jnp.array([1, 1, 1.5, 2])
        normal = distrax.MultivariateNormalDiag(mean, jnp.ones(4))
        return distrax.Transformed(normal, distrax.Block(distrax.Tanh(), 1))

    def bitmask(age):
        return sum(2**n for n, first in enumerate((3, 6, 13, 99)) if age >= first)

    env = gym.make("HDMapRecruit-v0", scenario="four-types", action_mode="bids")
    assert score(env, actor).payoff == pytest.approx(renewal_payoff("four-types", bitmask, 16))


def test_the_apply_of_a_flax_network():
    class ActorCritic(linen.Module):
        @linen.compact
        def __call__(self, seen):
            logits = linen.Dense(16)(seen) + jnp.arange(16)
            return distrax.Categorical(logits), linen.Dense(1)(seen)[0]

    network = ActorCritic()
    policy = jax.jit(partial(network.apply, network.init(KEY, jnp.zeros(1))))
    right = renewal_payoff("four-types", lambda age: policy(jnp.array([age / 16]))[0].mode(), 16)
    env = gym.make("HDMapRecruit-v0", scenario="four-types")
    assert score(env, policy).payoff == pytest.approx(right)


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples/train_with_jax.py"))
    gaps = [float(gap) for gap in re.findall(r"gap ([\d.]+)%", capsys.readouterr().out)]
    assert len(gaps) == 4 and np.median(gaps) < 5  # the best constant action has 28


def test_flax_can_save_a_state_and_its_parameters():
    env, params = functional.make("deadline", api="legacy", max_episode_steps=-1)
    key = jax.random.key(0)
    first = env.reset(key)[1]
    later = env.step(key, first, 0)[1]
    saved = serialization.to_bytes((later, params.replace(beta=jnp.float32(0.5))))
    state, opened = serialization.from_bytes((first, params), saved)
    assert (state.age, opened.beta, params.max_steps_in_episode) == (2, 0.5, 1000)
