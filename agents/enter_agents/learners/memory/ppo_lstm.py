"""`ppo-lstm`: sb3-contrib's `RecurrentPPO`."""

from functools import partial

import numpy as np
from sb3_contrib import RecurrentPPO
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy

from enter_agents.learners.memory.learner import RecurrentLearner, fit, ppo_keywords
from enter_agents.sb3.network import isolated
from enter_agents.sb3.shaping import training_env
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.arrays import Array
from enter_gym.scoring.interfaces import Memory


class _Recurrent(RecurrentLearner):
    """Its state is the actor's hidden and cell state, each with one row a lane."""

    def _first_memory(self, lanes: int) -> Memory:
        return tuple(np.zeros((2, lanes, self._config.settings["units"]), np.float32))

    def _decide(
        self, observations: Array, memory: Memory, deterministic: bool
    ) -> tuple[Array, Memory]:
        layered = tuple(part[None] for part in memory)
        actions, state = self._network.predict(observations, layered, None, deterministic)
        assert state is not None
        return actions, tuple(part[0] for part in state)


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train on native vector environments."""
    keywords = ppo_keywords(config)
    keywords["policy_kwargs"]["lstm_hidden_size"] = config.settings["units"]
    build = partial(RecurrentPPO, "MlpLstmPolicy", training_env(config), **keywords)
    return fit(config, progress, build, _Recurrent)


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved weights."""
    task, settings = config.task(), config.settings
    with isolated():
        network = RecurrentActorCriticPolicy(
            task.observations.space,
            task.actions.space,
            lambda _: 0.0,
            settings["layers"],
            lstm_hidden_size=settings["units"],
        )
    return _Recurrent(config, network).with_weights(arrays)
