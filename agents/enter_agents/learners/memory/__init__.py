"""PPO with a memory, for an environment whose state is hidden."""
