"""Try 60 thresholds at once, one in each native environment."""

import gymnasium as gym
import numpy as np

thresholds, steps = np.arange(1, 61), 20_000
envs = gym.make_vec("enter_gym:HDMapRecruit-v0", len(thresholds), max_episode_steps=-1)
_, info = envs.reset(seed=0)
totals = np.zeros(len(thresholds))
for _ in range(steps):
    actions = np.where(info["age"] >= thresholds, 0b01, 0b00)
    _, rewards, _, _, info = envs.step(actions)
    totals += rewards
print(f"best threshold {thresholds[totals.argmax()]}, mean reward {totals.max() / steps:.4f}")
