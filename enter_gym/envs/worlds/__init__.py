"""One module per environment: its world, and the `Env` and `VectorEnv` that are registered."""
