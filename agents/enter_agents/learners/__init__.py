"""Agents that learn from observations, rewards and `info` alone."""
