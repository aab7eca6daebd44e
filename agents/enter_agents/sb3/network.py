"""A Stable-Baselines3 network as a learner: training it in isolation, and its weights."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy

from enter_agents.learners.learner import Learner
from enter_agents.learners.progress import Progress
from enter_agents.learners.recipe import Recipe
from enter_gym.model.rules import Floats
from enter_gym.scoring.asking import sb3_probabilities

_GLOBAL_STATE = threading.RLock()
_EPSILON = "exploration_rate"


class NetworkLearner(Learner):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._network: Any = None
        self._epsilon = 0.0
        self._rng = np.random.default_rng(recipe.seed)

    @staticmethod
    def restore(recipe: Recipe, arrays: dict[str, NDArray[Any]]) -> "NetworkLearner":
        learner = NetworkLearner(recipe)
        learner._epsilon = float(arrays.pop(_EPSILON))
        kind: Any = DQNPolicy if recipe.agent.startswith("dqn") else ActorCriticPolicy
        spaces = learner.observation_space, learner.action_space
        with _isolated():
            learner._network = kind(*spaces, lambda _: 0.0, net_arch=recipe.settings["layers"])
        learner._network.load_state_dict({k: torch.from_numpy(v) for k, v in arrays.items()})
        return learner

    def _act(self, observations: NDArray[Any], deterministic: bool) -> NDArray[Any]:
        actions: NDArray[Any] = self._network.predict(observations, deterministic=deterministic)[0]
        if not deterministic and self._epsilon:
            explore = self._rng.random(actions.shape) < self._epsilon
            others = self._rng.integers(self._network.action_space.n, size=actions.shape)
            actions = np.where(explore, others, actions)
        return actions

    def action_probabilities(self, observations: Any) -> Floats:
        """For each observation: the probability of each numbered action, or of each flag."""
        return sb3_probabilities(self._network, observations, self._epsilon)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        weights = {name: value.numpy() for name, value in self._network.state_dict().items()}
        return {**weights, _EPSILON: np.array(self._epsilon)}


def fit_network(
    recipe: Recipe, progress: Progress, build: Callable[..., BaseAlgorithm]
) -> NetworkLearner:
    """Train the model that `build` makes from SB3's common keywords."""
    learner = NetworkLearner(recipe)
    # SB3 seeds NumPy's legacy generator, which takes 32 bits.
    seed = int(np.random.SeedSequence(recipe.seed).generate_state(1)[0]) >> 1
    with _isolated():
        model = build(policy="MlpPolicy", seed=seed, device="cpu", gamma=recipe.discount)
        model.set_logger(Logger(None, []))  # the default one leaves a temporary folder behind
        learner._network = model.policy

        def report(*_: Any) -> bool:
            progress.reach(model.num_timesteps, lambda: learner)
            return True

        model.learn(recipe.steps, callback=report)
    learner.steps, learner._epsilon = model.num_timesteps, getattr(model, _EPSILON, 0.0)
    return learner


def network_keywords(recipe: Recipe) -> dict[str, Any]:
    """What the tuned learners share: their layers, and a learning rate that falls to 0."""
    first_rate = recipe.settings["learning_rate"]
    adam = {"fused": True, "eps": recipe.settings["adam_epsilon"]}
    return {
        "learning_rate": lambda remaining: first_rate * max(remaining, 0.0),
        "policy_kwargs": {"net_arch": recipe.settings["layers"], "optimizer_kwargs": adam},
    }


@contextmanager
def _isolated() -> Iterator[None]:
    """One torch thread, and the global generators, which SB3 reseeds, put back afterwards."""
    with _GLOBAL_STATE, torch.random.fork_rng(devices=[]):
        python, legacy = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            random.setstate(python)
            np.random.set_state(legacy)  # noqa: NPY002
