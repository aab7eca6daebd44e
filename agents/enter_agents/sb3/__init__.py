"""Glue to Stable-Baselines3, for several of our learners and for users' own."""
