"""PPO, with the settings in `settings/ppo.toml`."""

import math
from functools import partial

from stable_baselines3 import PPO

from enter_agents.sb3.network import NetworkLearner, fit_network, network_keywords
from enter_agents.sb3.shaping import training_env
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress

_LEAST_ROLLOUTS, _SHORTEST = 240, 4

restore = NetworkLearner.restore


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train Stable-Baselines3's PPO on native vector environments."""
    settings, lanes = config.settings, config.lanes
    # A small budget gets shorter rollouts rather than fewer, and a whole number of them fits it.
    vector_steps = math.ceil(config.steps / lanes)
    longest = min(max(vector_steps // _LEAST_ROLLOUTS, _SHORTEST), settings["rollout_steps"])
    rollout_steps = math.ceil(vector_steps / math.ceil(vector_steps / longest))
    build = partial(
        PPO,
        env=training_env(config),
        n_steps=rollout_steps,
        batch_size=max(lanes * rollout_steps // settings["minibatches"], 2),
        n_epochs=settings["epochs"],
        gae_lambda=settings["gae_lambda"],
        ent_coef=settings["entropy"],
        **network_keywords(config),
    )
    return fit_network(config, progress, build)
