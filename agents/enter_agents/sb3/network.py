"""A Stable-Baselines3 network as a learner: training it in isolation, and its weights."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy

from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.agent import sb3
from enter_gym.scoring.isolation.rng_state import shared_generators_kept

_Model = TypeVar("_Model", bound=BaseAlgorithm)

_GLOBAL_STATE = threading.RLock()
_EPSILON = "exploration_rate"


class NetworkLearner(Learner):
    """A trained DQN or PPO, which acts by the library's own policy network."""

    def __init__(self, config: TrainingConfig) -> None:
        super().__init__(config)
        self._network: Any = None
        self._epsilon = 0.0
        self._rng = np.random.default_rng(config.seed)

    @staticmethod
    def restore(config: TrainingConfig, arrays: Arrays) -> "NetworkLearner":
        """The learner with these saved weights."""
        learner = NetworkLearner(config)
        learner._epsilon = float(arrays.pop(_EPSILON))
        kind: Any = DQNPolicy if config.kind.network == "DQN" else ActorCriticPolicy
        spaces = learner.observation_space, learner.action_space
        with isolated():
            learner._network = kind(*spaces, lambda _: 0.0, net_arch=config.settings["layers"])
        load_weights(learner._network, arrays)
        return learner

    def _act(self, observations: Array, deterministic: bool) -> Array:
        actions: Array = self._network.predict(observations, deterministic=deterministic)[0]
        if not deterministic and self._epsilon:
            explore = self._rng.random(actions.shape) < self._epsilon
            others = self._rng.integers(self._network.action_space.n, size=actions.shape)
            actions = np.where(explore, others, actions)
        return actions

    def action_probabilities(self, observations: Any) -> Floats:
        """For each observation: the probability of each numbered action, or of each flag."""
        return sb3.probabilities(self._network, observations, epsilon=self._epsilon)

    def _arrays(self) -> Arrays:
        return {**weights_of(self._network), _EPSILON: np.array(self._epsilon)}


def weights_of(network: torch.nn.Module) -> Arrays:
    """A network's weights by name, as a saved learner holds them."""
    return {name: value.numpy() for name, value in network.state_dict().items()}


def load_weights(network: torch.nn.Module, arrays: Arrays) -> None:
    """Give `network` the weights that `weights_of` took."""
    network.load_state_dict({name: torch.from_numpy(each) for name, each in arrays.items()})


def fit_network(
    config: TrainingConfig, progress: Progress, build: Callable[..., BaseAlgorithm]
) -> NetworkLearner:
    """Train the model that `build` makes from SB3's common keywords."""
    learner = NetworkLearner(config)
    with isolated():
        model = quiet_model(config, partial(build, policy="MlpPolicy", gamma=config.discount))
        learner._network = model.policy
        run_model(model, config, progress, learner)
    learner._epsilon = getattr(model, _EPSILON, 0.0)
    return learner


def run_model(
    model: BaseAlgorithm, config: TrainingConfig, progress: Progress, learner: Learner
) -> None:
    """Train `model`, whose network `learner` acts by, and record the steps that it took."""

    def report(*_: object) -> bool:
        progress.reach(model.num_timesteps, lambda: learner)
        # SB3 would finish its rollout, which can take an unaided run far past its budget.
        return not config.unaided or model.num_timesteps <= config.steps

    model.learn(config.steps, callback=report)
    learner.steps = model.num_timesteps


def quiet_model(config: TrainingConfig, build: Callable[..., _Model]) -> _Model:
    """The model that `build` makes, seeded, on the CPU and with no log."""
    # SB3 seeds NumPy's legacy generator, which takes 32 bits.
    seed = int(np.random.SeedSequence(config.seed).generate_state(1)[0]) >> 1
    # These are the steps of SB3's own seeding, which would reseed a user's CUDA generators too.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.default_generator.manual_seed(seed)
    model = build(seed=None, device="cpu")
    model.action_space.seed(seed)
    if model.env is not None:
        model.env.seed(seed)
    model.set_logger(Logger(None, []))  # the default one leaves a temporary folder behind
    return model


def network_keywords(config: TrainingConfig) -> dict[str, Any]:
    """What the tuned learners share: their layers, and a learning rate that falls to 0."""
    first_rate = config.settings["learning_rate"]
    adam = {"fused": True, "eps": config.settings["adam_epsilon"]}
    return {
        "learning_rate": lambda remaining: first_rate * max(remaining, 0.0),
        "policy_kwargs": {"net_arch": config.settings["layers"], "optimizer_kwargs": adam},
    }


@contextmanager
def isolated() -> Iterator[None]:
    """One torch thread, and the global generators, which SB3 reseeds, put back afterwards."""
    with _GLOBAL_STATE, shared_generators_kept(always=True):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
