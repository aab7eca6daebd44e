"""The optimum where the regime is hidden. Start at `optimum.py`."""
