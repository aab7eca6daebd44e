"""PPO, with the settings in `settings/ppo.toml`."""

import math
from functools import partial

from stable_baselines3 import PPO

from enter_agents.learners.learner import Learner
from enter_agents.learners.progress import Progress
from enter_agents.learners.recipe import Recipe
from enter_agents.sb3.network import fit_network, network_keywords
from enter_agents.sb3.shaping import training_env


def learn(recipe: Recipe, progress: Progress) -> Learner:
    settings = recipe.settings
    lanes = settings["environments"]
    # Rollouts are shortened a little, so that a whole number of them fits the budget.
    rollouts = math.ceil(recipe.steps / (lanes * settings["rollout_steps"]))
    rollout_steps = math.ceil(recipe.steps / (lanes * rollouts))
    build = partial(
        PPO,
        env=training_env(recipe),
        n_steps=rollout_steps,
        batch_size=lanes * rollout_steps // settings["minibatches"],
        n_epochs=settings["epochs"],
        gae_lambda=settings["gae_lambda"],
        ent_coef=settings["entropy"],
        **network_keywords(recipe),
    )
    return fit_network(recipe, progress, build)
