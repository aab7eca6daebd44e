"""What the scorer knows of other libraries. None of them is imported unless the user has."""
