"""From anyone's agent, in an environment under any wrappers, to its score or its regret."""
