"""Agents with memory on `glare`, and the plain loop that says what they earn."""

import gymnasium as gym

from support.loops import endless

SLOTS = 3000


def glare(**options):
    return endless("HDMapRecruitHidden-v0", scenario="glare", max_age=16, **options)


def switching(o, trusted):
    """Trust the other type once the trusted one has come and failed. Gives (action, trusted)."""
    _, came, qualified = o[1:7].reshape(2, 3)[trusted]
    trusted = 1 - trusted if came and not qualified else trusted
    return (1 << trusted) * int(o[0] * 16 > 1.5), trusted


def carried(policy, state):
    """`policy(o, state)` as its author plays it."""

    def act(o):
        nonlocal state
        action, state = policy(o, state)
        return action

    return act


def loop(env: gym.Env, act, slots=SLOTS):
    """The mean reward, on the traffic and after the warm-up that `simulate` has."""
    skip, rewards, (o, _) = min(env.unwrapped.task.warm_up, slots), [], env.reset(seed=0)
    for _ in range(skip + slots):
        o, reward, *_ = env.step(act(o))
        rewards.append(float(reward))
    return sum(rewards[skip:]) / slots
