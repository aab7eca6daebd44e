"""The Gymnasium environments.

Each has a file of its own: `base.py` (start here), `regimes.py`, `fleets.py`, `replay.py`,
`sites/env.py` and `hidden/env.py`. `engine/` has the machinery that they share.
"""
