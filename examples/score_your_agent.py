"""Score a plain function exactly, and check the score with a simulation."""

import gymnasium as gym

import enter_gym

env = gym.make("HDMapRecruit-v0", observation_mode="index")


def agent(observation):
    age = observation + 1
    return 0b11 if age >= 30 else 0b00


exact = enter_gym.score(env, agent)
low, high = enter_gym.simulate(env, agent, steps=200_000, seed=0).interval
print(f"exact payoff {exact.payoff:.4f}, gap {exact.gap:.2%}")
print(f"simulated from {low:.4f} to {high:.4f}")
