"""The judge of the scorer: a plain `env.step` loop, which shares no code with it."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from enter_gym import Scenario, score, simulate


def endless(env_id="HDMapRecruit-v0", **options):
    return gym.make(env_id, max_episode_steps=-1, **options)


def interval(samples):
    """The 95% interval of the mean of independent samples."""
    margin = stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)
    return np.mean(samples) - margin, np.mean(samples) + margin


def played(env, agent, steps=20_000, seed=0):
    """The interval of the mean reward, from 20 batches."""
    act = (lambda seen: agent.predict(seen)[0]) if hasattr(agent, "predict") else agent
    observation, rewards = env.reset(seed=seed)[0], []
    for _ in range(steps):
        observation, reward, *_ = env.step(act(observation))
        rewards.append(float(reward))
    return interval(np.reshape(rewards, (20, -1)).mean(axis=1))


def assert_overlap(first, second):
    """Two 95% intervals of one number, with the margin of `assert_within`."""
    margin = np.hypot(np.ptp(first), np.ptp(second))
    assert abs(np.mean(first) - np.mean(second)) <= margin + 1e-12


def seen(age, max_age=128):
    """The default observation."""
    return np.array([age / max_age], np.float32)


def renewal_payoff(scenario, by_age, max_age):
    """The exact payoff of `by_age`, which gives a bitmask or a probability for each bitmask."""
    mapping = Scenario.load(scenario).to_mapping()
    keys, beta = ("arrival", "sensing", "cost"), mapping["beta"]
    arrival, sensing, cost = (np.array([each[key] for each in mapping["fleet"]]) for key in keys)
    flags = np.arange(2 ** len(cost))[:, None] >> np.arange(len(cost)) & 1
    laws = [np.asarray(by_age(age)) for age in range(1, max_age + 1)]
    laws = np.array([np.eye(len(flags))[int(x.item())] if x.size == 1 else x for x in laws])
    ages = np.arange(1, 20_000)
    laws = laws[np.minimum(ages, max_age) - 1]
    miss, spend = laws @ (1 - flags * arrival * sensing).prod(1), laws @ flags @ (arrival * cost)
    reached = np.cumprod([1, *miss[:-1]])
    losses = (1 - beta) * spend + beta * (1 - miss + miss * (ages + 1) ** 2)
    return -(reached @ losses) / reached.sum()


def advice(call):
    """The lines of code that the refusal of `call()` prints."""
    with pytest.raises(ValueError) as refusal:
        call()
    return [line.strip() for line in str(refusal.value).splitlines() if line.startswith("    ")]


def pasted(line, env, agent):
    """What a line of advice gives, as it stands."""
    import torch

    names = {"score": score, "simulate": partial(simulate, steps=2000), "torch": torch}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run holds too few cycles")
        return eval(line, {**names, "env": env, "agent": agent})
