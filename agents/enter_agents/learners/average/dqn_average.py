"""`dqn-average`: Stable-Baselines3's DQN, with values that are shared between similar subsets."""

import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import polyak_update
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from enter_agents.learners.average.ages import AGES, AgeNetwork, peaks
from enter_agents.learners.average.cycles import GreedyCycleEnv, WithoutEpisodeLog
from enter_agents.learners.average.learner import AverageLearner, fit
from enter_agents.sb3.network import isolated
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.arrays import Array, Bools, Ints
from enter_gym.model.schema import JsonObject

# SB3's Huber loss clips errors above 1. It would then overlook a rare update, and the values would
# drift without end. So values and rewards are kept far below that.
_SHRINK = 1e-3
_RANK = 4
_LEAST_NEARBY = 7  # actions among which it explores
_RECENCY = 4  # the average weights round k by about k^(_RECENCY - 1)
_ROUNDS_A_SAMPLE = 8  # of the weights, for that average
_LARGEST_BATCH = 2**19  # values of actions


class _QNetwork(BasePolicy):
    """The age's value, plus a product of features of the age and of whom the action recruits.

    Neighbouring subsets differ by far less than the noise of one step, so they must learn together.
    """

    flags: Tensor

    def __init__(self, observations: Any, actions: Any, flags: Bools, settings: JsonObject) -> None:
        super().__init__(observations, actions)
        self.register_buffer("flags", torch.tensor(flags).float(), persistent=False)
        self._gain, self._damping = settings["advantage_gain"], settings["age_damping"]
        self.cycle = 1.0  # the mean slots between updates, as training has found them
        self.value = AgeNetwork(peaks(), settings["layers"], 1, gain=0.1)
        self.of_age = AgeNetwork(peaks(), settings["layers"], flags.shape[1] + _RANK, gain=0.1)
        width = settings["layers"][0]
        self.of_action = nn.Sequential(
            nn.Linear(flags.shape[1], width), nn.SiLU(), nn.Linear(width, _RANK)
        )

    def table(self, cells: Tensor) -> Tensor:
        # The flags themselves too, since features that are only learnt can collapse to one point.
        actions = torch.cat([self.flags, self.of_action(self.flags)], dim=1)
        values: Tensor = (
            self.value(cells) + self._gain * self.of_age(cells) @ (actions - actions[0]).T
        )
        return _SHRINK * values

    def forward(self, obs: Tensor) -> Tensor:
        cells = obs.long().ravel()
        table = self.table(cells)
        if table.requires_grad:
            # Values and their noise grow as the square of the age, and would drown out young ages.
            weights = (1 + (AGES[: len(table), None] / self.cycle) ** 2) ** -self._damping
            table.register_hook(torch.from_numpy(weights).float().mul)  # type: ignore[no-untyped-call]
        else:
            # A target. No age is worth more than a fresh map, whose value is 0; and with no
            # discount, nothing else would stop an overestimate from feeding on itself.
            table = table.clamp(max=0)
        return table.index_select(0, cells)

    def _predict(self, observation: Any, deterministic: bool = True) -> Tensor:
        cells = observation.long().ravel()
        return self.table(cells).argmax(dim=1).index_select(0, cells)


class _Policy(DQNPolicy):
    def __init__(self, *common: Any, flags: Bools, settings: JsonObject) -> None:
        self._design = flags, settings
        adam: JsonObject = {"optimizer_kwargs": {"fused": True, "eps": 1e-16}}  # for tiny gradients
        super().__init__(*common, **adam)
        # The result is greedy for a running average of the weights, which has far less noise.
        self.averaged = copy.deepcopy(self.q_net)
        self._rounds = 0

    def average_in(self) -> None:
        self._rounds += 1
        count, rest = divmod(self._rounds - 1, _ROUNDS_A_SAMPLE)
        if not rest:
            share = _RECENCY / (count + _RECENCY)
            polyak_update(self.q_net.parameters(), self.averaged.parameters(), share)

    def make_q_net(self) -> Any:
        return _QNetwork(self.observation_space, self.action_space, *self._design)

    def greedy(self, cells: Tensor) -> Tensor:
        network: Any = self.averaged
        actions: Tensor = network.table(cells).argmax(dim=1)
        return actions


class _DQN(WithoutEpisodeLog, DQN):
    """Each lane explores on its own, and those that measure the average loss do not."""

    env: GreedyCycleEnv
    rng: np.random.Generator
    nearby: Ints

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Array, None]:
        with torch.no_grad():
            greedy = self.q_net._predict(torch.from_numpy(observation)).numpy()
        explore = self.rng.random(len(greedy)) < self.exploration_final_eps
        explore[self.env.fresh] = False
        picks = self.rng.integers(self.nearby.shape[1], size=len(greedy))
        return np.where(explore, self.nearby[greedy, picks], greedy), None


def _nearby(flags: Bools) -> Ints:
    """For each action, the others that differ from it in the fewest types."""
    ones = flags.astype(np.float32)
    distances = ones @ (1 - ones).T + (1 - ones) @ ones.T
    count = min(max(flags.shape[1], _LEAST_NEARBY), len(flags) - 1)
    return np.argsort(distances, axis=1, kind="stable")[:, 1 : count + 1]


class _Learner(AverageLearner):
    def _as_in_training(self, ages: Ints) -> Ints:
        """The age at which a hold starts whose middle is at `ages`; or 1, within the first hold."""
        halves = 2 * self._config.settings["hold_ratio"]
        starts = np.minimum(ages - self.first_hold // 2, ages * halves // (halves + 1) + 1)
        return np.where(ages > self.first_hold, starts, 1)


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train until the budget of slots or of decisions is spent."""
    settings, design = config.settings, _design(config)
    shrunk = {**settings, "reward_gain": _SHRINK * settings["reward_gain"]}
    env = GreedyCycleEnv(replace(config, settings=shrunk))
    batch = min(settings["replays"] * env.num_envs, _LARGEST_BATCH // len(design["flags"]))
    make = partial(
        _DQN,
        _Policy,
        buffer_size=settings["buffer_rounds"] * env.num_envs,
        learning_starts=0,
        batch_size=max(batch, 128),
        train_freq=settings["rounds_a_batch"],
        target_update_interval=settings["target_rounds"] * env.num_envs,
        exploration_final_eps=settings["exploration"],
        policy_kwargs=design,
    )

    def build(**common: Any) -> _DQN:
        model = make(**common)
        model.rng = np.random.default_rng(config.seed).spawn(2)[1]
        model.nearby = _nearby(design["flags"])
        return model

    def adjust(model: Any) -> None:
        model.policy.average_in()
        model.q_net.cycle = env.latest_cycle

    return fit(config, progress, env, build, adjust, _Learner)


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved weights."""
    with isolated():
        policy = _Policy(
            spaces.Box(0, 1), config.task().actions.space, lambda _: 0.0, **_design(config)
        )
    return _Learner(config, policy).with_weights(arrays)


def _design(config: TrainingConfig) -> JsonObject:
    code = config.task().actions
    assert isinstance(code.space, spaces.Discrete)
    size = int(code.space.n)
    return {"flags": code.flags(np.arange(size), size), "settings": config.settings}
