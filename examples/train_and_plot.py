"""Train a plain Stable-Baselines3 PPO, and plot its exact gap as it learns."""

import gymnasium as gym
from matplotlib.figure import Figure
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import enter_gym
from enter_agents import ExactGapCallback, SB3VecEnv

native = gym.make_vec("HDMapRecruit-v0", 32, scenario="four-types", observation_mode="features")
envs = VecNormalize(SB3VecEnv(native), norm_obs=False, clip_reward=float("inf"), gamma=0.95)
callback = ExactGapCallback(every=4096)
model = PPO("MlpPolicy", envs, n_steps=64, batch_size=512, gamma=0.95, gae_lambda=0.8, seed=0)
model.learn(60_000, callback)

figure = Figure(layout="constrained")
axes = figure.subplots()
axes.plot(*zip(*((steps, 100 * each.gap) for steps, each in callback.history), strict=True), ".-")
axes.set(xlabel="steps", ylabel="exact gap, percent")
figure.savefig("gap.png")
print(f"gap {enter_gym.score(envs, model).gap:.2%}")
