"""The entry points of `ReplayEnv` in 0.1 and 0.2."""

from enter_gym.envs.replay import ReplayEnv as Env
from enter_gym.envs.replay import ReplayVectorEnv as VectorEnv
from enter_gym.envs.worlds.pickles import ReplayWorld, _ReplayArrivals

__all__ = ["Env", "ReplayWorld", "VectorEnv", "_ReplayArrivals"]
