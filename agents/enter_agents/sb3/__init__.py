"""Everything that needs Stable-Baselines3."""
