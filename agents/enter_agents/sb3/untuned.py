"""DQN and PPO as the library ships them, on one plain environment."""

from functools import partial

from stable_baselines3 import DQN, PPO

from enter_agents.learners.learner import Learner
from enter_agents.learners.progress import Progress
from enter_agents.learners.recipe import Recipe
from enter_agents.sb3.network import fit_network


def learn(recipe: Recipe, progress: Progress) -> Learner:
    algorithm = DQN if recipe.agent == "dqn-default" else PPO
    layers = {"net_arch": recipe.settings["layers"]}
    return fit_network(recipe, progress, partial(algorithm, env=recipe.env(), policy_kwargs=layers))
