"""The entry points of `SitesEnv` in 0.1 and 0.2."""

from enter_gym.envs.sites.env import SitesEnv as Env
from enter_gym.envs.sites.env import SitesVectorEnv as VectorEnv

__all__ = ["Env", "VectorEnv"]
