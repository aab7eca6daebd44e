"""The entry points of `RecruitEnv` in 0.1 and 0.2."""

from enter_gym.envs.base import RecruitEnv as Env
from enter_gym.envs.base import RecruitVectorEnv as VectorEnv
from enter_gym.envs.worlds.pickles import ScenarioWorld

__all__ = ["Env", "ScenarioWorld", "VectorEnv"]
