"""Many sites on one budget: on its long-run mean, or on every slot."""
