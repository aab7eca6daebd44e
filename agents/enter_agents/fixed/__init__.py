"""Agents that do not learn: the oracle and the baselines."""
