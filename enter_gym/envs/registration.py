"""The environments' ids."""

import gymnasium as gym

BASE = "HDMapRecruit-v0"
REGIMES = "HDMapRecruitRegimes-v0"
FLEETS = "HDMapRecruitFleets-v0"
REPLAY = "HDMapRecruitReplay-v0"
SITES = "HDMapRecruitSites-v0"
HIDDEN = "HDMapRecruitHidden-v0"

EPISODE_STEPS = 1000

# For each id: its module in `enter_gym.envs`, its class, and the class of its native vector form.
ENVIRONMENTS = {
    BASE: ("base", "RecruitEnv", "RecruitVectorEnv"),
    REPLAY: ("replay", "ReplayEnv", "ReplayVectorEnv"),
    REGIMES: ("regimes", "RegimesEnv", "RegimesVectorEnv"),
    FLEETS: ("fleets", "FleetsEnv", "FleetsVectorEnv"),
    SITES: ("sites.env", "SitesEnv", "SitesVectorEnv"),
    HIDDEN: ("hidden.env", "HiddenEnv", "HiddenVectorEnv"),
}


def register() -> None:
    """Tell Gymnasium of every id. No environment's module is imported until it is made."""
    if not hasattr(gym.vector, "AutoresetMode"):
        raise ImportError(
            f"enter-gym needs Gymnasium 1.1.1 or later, but {gym.__version__} is installed, "
            'perhaps because another package pins it; run: pip install "gymnasium>=1.1.1"'
        )
    for env_id, (module, single, vector) in ENVIRONMENTS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point=f"enter_gym.envs.{module}:{single}",
                vector_entry_point=f"enter_gym.envs.{module}:{vector}",
                max_episode_steps=EPISODE_STEPS,
            )
