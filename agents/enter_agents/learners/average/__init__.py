"""Stable-Baselines3's PPO and DQN on the average-reward objective itself."""
