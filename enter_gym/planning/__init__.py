"""Exact evaluation, and the planners that find the optimal policy."""
