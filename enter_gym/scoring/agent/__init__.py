"""Step 2 of a score: decide once how the user's agent is played."""
