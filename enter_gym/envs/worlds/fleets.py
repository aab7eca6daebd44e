"""The entry points of `FleetsEnv` in 0.1 and 0.2."""

from enter_gym.envs.fleets import FleetsEnv as Env
from enter_gym.envs.fleets import FleetsVectorEnv as VectorEnv
from enter_gym.envs.worlds.pickles import FleetWorld, _FleetArrivals

__all__ = ["Env", "FleetWorld", "VectorEnv", "_FleetArrivals"]
