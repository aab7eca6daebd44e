"""Leaves the user's objects, logs, threads and random generators as they were."""
