"""`HDMapRecruitHidden-v0`, which is in `env.py`, and all that only a hidden regime needs."""
