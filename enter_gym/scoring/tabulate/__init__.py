"""Step 3 of a score: tabulate whom the agent recruits in every state."""
