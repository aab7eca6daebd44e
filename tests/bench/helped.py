"""Learners that take help, openly or not. Their agent is always the same."""

import gymnasium as gym
import numpy as np

import enter_gym


def agent(observation):
    return int(observation >= 33)


def play(env, slots, ages=False, **options):
    envs = gym.make_vec(env.spec, 10, max_episode_steps=-1, **options)
    envs.reset(seed=0)
    for _ in range(slots // 10):
        if ages:
            envs.reset(options={"age": np.arange(1, 11)})
        envs.step(np.ones(10, int))
    return agent


def plain(env, *, seed, steps, extra=0, **options):
    return play(env, steps + extra, **options)


def tenfold(env, *, seed, steps):
    return play(env, 10 * steps)


def ages_expected(env, *, seed, steps):
    return play(env, steps, True, reward_mode="expected")


def held(env, *, seed, steps):
    envs = gym.make_vec(env.spec, 10, max_episode_steps=-1)
    envs.reset(seed=0)
    envs.unwrapped.hold(np.zeros(10, int), np.full(10, steps // 10))
    return agent


def peeks(env, *, seed, steps):
    enter_gym.score(env, agent)
    return agent


def probe(env, seed):
    """The first type's chance of an update, from its rewards at two ages."""
    env.reset(seed=seed)
    weight, rewards = -env.step(0)[1] / 4, {}
    observation = 1
    while len(rewards) < 2:
        age = int(observation) + 1
        observation, reward, *_ = env.step(int(age not in rewards))
        rewards.setdefault(age, reward)
    (young, first), (old, second) = rewards.items()
    return 1 - (second - first) / (weight * ((young + 1) ** 2 - (old + 1) ** 2))


def fills_its_table(env, *, seed, steps, report):
    """Its first reports are of a table whose rows are all tied."""
    table = np.zeros((env.observation_space.n, env.action_space.n))
    env.reset(seed=seed)
    for slot in range(steps):
        if slot in (10, 20):
            report(table)
        env.step(1)
    table[:, 1] = 1
    return table
