"""The environments' ids."""

from typing import TYPE_CHECKING

import gymnasium as gym

from enter_gym.model import checks

if TYPE_CHECKING:
    from enter_gym.model.scenario import ScenarioLike

BASE = "HDMapRecruit-v0"
REGIMES = "HDMapRecruitRegimes-v0"
FLEETS = "HDMapRecruitFleets-v0"
REPLAY = "HDMapRecruitReplay-v0"

EPISODE_STEPS = 1000

ENVIRONMENTS = {BASE: "steady", REPLAY: "replay", REGIMES: "regimes", FLEETS: "fleets"}


def register() -> None:
    """Each id is made by `Env` and `VectorEnv` in the module of its world."""
    for env_id, world in ENVIRONMENTS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point=f"enter_gym.envs.worlds.{world}:Env",
                vector_entry_point=f"enter_gym.envs.worlds.{world}:VectorEnv",
                max_episode_steps=EPISODE_STEPS,
            )


def env_for(env_id: str | None, scenario: "ScenarioLike | None") -> str:
    """`env_id`, checked; or without one, the environment that `scenario` belongs to."""
    from enter_gym.model.scenario import Scenario  # late: registering needs no model

    if env_id is not None:
        return checks.one_of("environment", str(env_id).removeprefix("enter_gym:"), ENVIRONMENTS)
    return REGIMES if scenario is not None and Scenario.load(scenario).traffic else BASE
