"""The tables and figures that `publish_results.py` puts into the docs."""
