"""DQN, with the settings in `settings/dqn.toml`."""

from functools import partial

from stable_baselines3 import DQN

from enter_agents.sb3.network import NetworkLearner, fit_network, network_keywords
from enter_agents.sb3.shaping import training_env
from enter_agents.training.config import Recipe
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress

restore = NetworkLearner.restore


def learn(recipe: Recipe, progress: Progress) -> Learner:
    settings = recipe.settings
    lanes = settings["environments"]
    build = partial(
        DQN,
        env=training_env(recipe),
        buffer_size=max(min(recipe.steps, settings["buffer"]), 2 * lanes),
        learning_starts=recipe.steps // 50,
        batch_size=settings["batch"],
        train_freq=1,
        n_steps=settings["return_steps"],
        target_update_interval=settings["target_updates"] * lanes,
        exploration_fraction=settings["exploration_fraction"],
        exploration_final_eps=settings["exploration"],
        **network_keywords(recipe),
    )
    return fit_network(recipe, progress, build)
