"""The judge of the scorer: a plain `env.step` loop, which shares no code with it."""

import gymnasium as gym
import numpy as np
from scipy import stats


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
