"""The trained agent of both learners with memory, and the loop that trains it."""

from collections.abc import Callable
from typing import Self

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy

from enter_agents.recurrent import RecurrentAgent
from enter_agents.sb3.network import (
    isolated,
    load_weights,
    network_keywords,
    quiet_model,
    run_model,
    weights_of,
)
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.schema import JsonObject


class RecurrentLearner(RecurrentAgent, Learner):
    """A network whose `predict` returns a state, which the next call must be given."""

    def __init__(self, config: TrainingConfig, network: BasePolicy) -> None:
        Learner.__init__(self, config)
        self._network = network

    def with_weights(self, arrays: Arrays) -> Self:
        """Load saved weights, and return this learner."""
        load_weights(self._network, arrays)
        return self

    def _arrays(self) -> Arrays:
        return weights_of(self._network)


def ppo_keywords(config: TrainingConfig) -> JsonObject:
    """The settings, as the keywords that `PPO` and `RecurrentPPO` share."""
    settings, lanes = config.settings, config.lanes
    rollout_steps = max(min(settings["rollout_steps"], config.steps // lanes), 2)
    return {
        "n_steps": rollout_steps,
        "batch_size": max(lanes * rollout_steps // settings["minibatches"], 2),
        "n_epochs": settings["epochs"],
        "gamma": config.discount,
        "gae_lambda": settings["gae_lambda"],
        "ent_coef": settings["entropy"],
        **network_keywords(config),
    }


def fit(
    config: TrainingConfig,
    progress: Progress,
    build: Callable[..., BaseAlgorithm],
    kind: Callable[[TrainingConfig, BasePolicy], RecurrentLearner],
) -> Learner:
    """Train the model that `build` makes from SB3's common keywords."""
    with isolated():
        model = quiet_model(config, build)
        learner = kind(config, model.policy)
        run_model(model, config, progress, learner)
    return learner
