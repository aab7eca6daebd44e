"""The environments' ids."""

import gymnasium as gym

BASE = "HDMapRecruit-v0"
REGIMES = "HDMapRecruitRegimes-v0"
FLEETS = "HDMapRecruitFleets-v0"
REPLAY = "HDMapRecruitReplay-v0"
SITES = "HDMapRecruitSites-v0"

EPISODE_STEPS = 1000

ENVIRONMENTS = {
    BASE: "steady",
    REPLAY: "replay",
    REGIMES: "regimes",
    FLEETS: "fleets",
    SITES: "sites",
}


def register() -> None:
    """Each id is made by `Env` and `VectorEnv` in the module of its world."""
    if not hasattr(gym.vector, "AutoresetMode"):
        raise ImportError(
            f"enter-gym needs Gymnasium 1.1.1 or later, but {gym.__version__} is installed, "
            'perhaps because another package pins it; run: pip install "gymnasium>=1.1.1"'
        )
    for env_id, world in ENVIRONMENTS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point=f"enter_gym.envs.worlds.{world}:Env",
                vector_entry_point=f"enter_gym.envs.worlds.{world}:VectorEnv",
                max_episode_steps=EPISODE_STEPS,
            )
