"""`HDMapRecruitSites-v0`, which is in `env.py`, and all that only a network of sites needs."""
