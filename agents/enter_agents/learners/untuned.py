"""DQN and PPO as the library ships them, on one plain environment."""

from functools import partial

from stable_baselines3 import DQN, PPO

from enter_agents.sb3.network import NetworkLearner, fit_network
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_gym.scoring.env.wrapper_stack import GymEnv

restore = NetworkLearner.restore


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train on one environment with its registered time limit."""
    return live(config, config.env(), progress)


def live(config: TrainingConfig, env: GymEnv, progress: Progress) -> Learner:
    """Train on `env`, with the library's own settings."""
    algorithm = DQN if config.kind.network == "DQN" else PPO
    layers = {"net_arch": config.settings["layers"]}
    return fit_network(config, progress, partial(algorithm, env=env, policy_kwargs=layers))
