"""The entry points of `RegimesEnv` in 0.1 and 0.2."""

from enter_gym.envs.regimes import RegimesEnv as Env
from enter_gym.envs.regimes import RegimesVectorEnv as VectorEnv
from enter_gym.envs.worlds.pickles import RegimeWorld, _RegimeArrivals

__all__ = ["Env", "RegimeWorld", "VectorEnv", "_RegimeArrivals"]
