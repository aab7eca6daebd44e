"""Agents for many sites on one budget."""
