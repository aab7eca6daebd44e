"""DQN, with the settings in `settings/dqn.toml`."""

from functools import partial

from stable_baselines3 import DQN

from enter_agents.sb3.network import NetworkLearner, fit_network, network_keywords
from enter_agents.sb3.shaping import training_env
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress

restore = NetworkLearner.restore


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train Stable-Baselines3's DQN on native vector environments."""
    settings, lanes = config.settings, config.lanes
    build = partial(
        DQN,
        env=training_env(config),
        buffer_size=max(min(config.steps, settings["buffer"]), 2 * lanes),
        learning_starts=config.steps // 50,
        batch_size=settings["batch"],
        train_freq=1,
        n_steps=settings["return_steps"],
        target_update_interval=settings["target_updates"] * lanes,
        exploration_fraction=settings["exploration_fraction"],
        exploration_final_eps=settings["exploration"],
        **network_keywords(config),
    )
    return fit_network(config, progress, build)
