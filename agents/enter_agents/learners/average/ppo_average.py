"""`ppo-average`: Stable-Baselines3's PPO, with one independent flag for each type."""

from dataclasses import replace
from functools import partial
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor
from torch.nn.functional import softplus

from enter_agents.learners.average.ages import AgeNetwork, ramps
from enter_agents.learners.average.cycles import CycleEnv, WithoutEpisodeLog
from enter_agents.learners.average.learner import AverageLearner, fit
from enter_agents.sb3.network import isolated
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays


class _Policy(ActorCriticPolicy):
    """An actor and a critic on the cells of the age."""

    def _build(self, lr_schedule: Schedule) -> None:
        assert isinstance(self.action_space, spaces.MultiBinary) and isinstance(self.net_arch, list)
        self.actor = AgeNetwork(ramps(), self.net_arch, self.action_space.shape[0], gain=0.01)
        self.critic = AgeNetwork(ramps(), self.net_arch, 1, gain=0.1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), fused=True)

    def greedy(self, cells: Tensor) -> Tensor:
        flags: Tensor = self.actor(cells) > 0
        return flags

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        cells = obs.long().ravel()
        logits = self.actor(cells)
        chances = logits.sigmoid().index_select(0, cells)
        actions = (torch.rand(chances.shape) < chances).float()
        return actions, self.predict_values(obs), _log_probability(logits, cells, actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        cells = obs.long().ravel()
        logits = self.actor(cells)
        entropy = (softplus(logits) - logits * logits.sigmoid()).sum(dim=1).index_select(0, cells)
        return self.predict_values(obs), _log_probability(logits, cells, actions), entropy

    def predict_values(self, obs: Any) -> Tensor:
        cells = obs.long().ravel()
        values: Tensor = self.critic(cells).ravel().index_select(0, cells)[:, None]
        return values


def _log_probability(logits: Tensor, cells: Tensor, actions: Tensor) -> Tensor:
    of_nobody = -softplus(logits).sum(dim=1).index_select(0, cells)
    return of_nobody + (logits.index_select(0, cells) * actions).sum(dim=1)


class _PPO(WithoutEpisodeLog, PPO):
    pass


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train until the budget of slots or of decisions is spent."""
    settings = config.settings
    env = CycleEnv(replace(config, options={**config.options, "action_mode": "binary"}))
    build = partial(
        _PPO,
        _Policy,
        n_steps=settings["rollout_steps"],
        batch_size=env.num_envs * settings["rollout_steps"] // settings["minibatches"],
        n_epochs=settings["epochs"],
        gae_lambda=settings["gae_lambda"],
        policy_kwargs={"net_arch": settings["layers"]},
    )

    def cool(model: PPO) -> None:
        first, last = settings["first_entropy"], settings["last_entropy"]
        model.ent_coef = first * (last / first) ** env.done

    return fit(config, progress, env, build, cool)


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved weights."""
    flags = spaces.MultiBinary(config.task().actions.types)
    with isolated():
        policy = _Policy(spaces.Box(0, 1), flags, lambda _: 0.0, config.settings["layers"])
    return AverageLearner(config, policy).with_weights(arrays)
