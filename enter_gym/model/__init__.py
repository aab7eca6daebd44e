"""The rules of the problem, and the values that describe one instance of it."""
