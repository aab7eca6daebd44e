"""Stable-Baselines3's vectors, as the scorer's tests need them."""

from contextlib import closing

from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv


def vec_env(lanes=1, wrapper=None, remote=False, **options):
    """On `four-types`. Use it as a context manager."""
    forked = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    keywords = {"wrapper_class": wrapper, "env_kwargs": {"scenario": "four-types", **options}}
    return closing(
        make_vec_env("HDMapRecruit-v0", lanes, 0, **keywords, **forked if remote else {})
    )
