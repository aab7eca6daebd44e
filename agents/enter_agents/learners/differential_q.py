"""Differential Q-learning (Wan, Naik and Sutton, 2021): tabular, average-reward, no discount.

    error   = reward - rate + max Q(next state) - Q(state, action)
    Q(state, action) += step * error
    rate             += rate_step * step * error

Each pair has a step size of its own, which falls with its visits. The result is greedy for a
running average of the table (Polyak and Ruppert's device), since neighbouring actions differ by
less than the table's noise.
"""

from typing import cast

import numpy as np
from gymnasium.spaces import Discrete
from gymnasium.vector import VectorEnv

from enter_agents.applicability import NotApplicableError
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner, TableLearner, restore_table
from enter_agents.training.progress import Progress
from enter_gym._compiled import compiled
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Floats, Ints

MAX_PAIRS = 2**26

_LEAST_ROUNDS = 20  # of episodes, however small the budget
_RECENCY = 4  # the average weights round k by about k^(_RECENCY - 1)


restore = restore_table


class _Table:
    """The values, and the running average of them that the result is greedy for."""

    def __init__(self, config: TrainingConfig, task: Task) -> None:
        space = task.actions.space
        if task.observation_mode != "index" or not isinstance(space, Discrete):
            raise NotApplicableError(
                'differential-q is a table, and needs observation_mode="index"'
            )
        shape = (task.states, int(space.n))
        if shape[0] * shape[1] > MAX_PAIRS:
            raise NotApplicableError(
                f"a table of {shape[0]:,} by {shape[1]:,} is past the limit of {MAX_PAIRS:,} "
                'entries; lower max_age, or use action_mode="frontier"'
            )
        self._config, self._settings = config, config.settings
        self.rng = np.random.default_rng(config.seed).spawn(1)[0]
        self._values, self._visits, self._average = np.zeros((3, *shape))
        self._greedy = np.zeros(shape[0], np.int64)
        self._rate, self._rounds = 0.0, 0

    def act(self, states: Ints) -> Ints:
        explore = self.rng.random(len(states)) < self._settings["exploration"]
        others = self.rng.integers(self._values.shape[1], size=len(states))
        return np.where(explore, others, self._greedy[states])

    def update(self, states: Ints, actions: Ints, rewards: Floats, following: Ints) -> None:
        settings = self._settings
        self._rate = _update(
            self._values, self._visits, self._greedy, self._rate,
            states, actions, rewards, following,
            settings["patience"], settings["decay"], settings["rate_step"] / self._values.size,
        )  # fmt: skip

    def end_round(self) -> None:
        self._rounds += 1
        self._average += (self._values - self._average) * _RECENCY / (self._rounds + _RECENCY - 1)

    def learner(self, steps: int = 0) -> Learner:
        best = (self._average if self._rounds else self._values).argmax(axis=1)
        learner = TableLearner(self._config, best)
        learner.steps = steps
        return learner


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Fill the table from many environments, whose episodes start at random ages if they may."""
    settings = config.settings
    episodes = config.steps // settings["episode_steps"]
    lanes = max(1, min(config.lanes, episodes // _LEAST_ROUNDS))
    native = config.vector_env(lanes)
    table, env = _Table(config, native.task), cast(VectorEnv[Ints, Ints, Floats], native)
    states, _ = env.reset(seed=config.seed)
    for steps in range(lanes, config.steps + lanes, lanes):
        actions = table.act(states)
        following, rewards, *_ = env.step(actions)
        table.update(states, actions, rewards, following)
        states = following
        if steps // lanes % settings["episode_steps"] == 0:
            table.end_round()
            if not config.unaided:
                ages = table.rng.integers(1, native.max_age + 1, lanes)
                states, _ = env.reset(options={"age": ages})
        progress.reach(steps, table.learner)
    return table.learner(steps)


def live(config: TrainingConfig, env: SingleEnv, progress: Progress) -> Learner:
    """The same updates on one stream, with no random starts."""
    table = _Table(config, env.task)
    states = np.array([env.reset(seed=config.seed)[0]], np.int64)
    for steps in range(1, config.steps + 1):
        actions = table.act(states)
        observation, reward, *_ = env.step(actions[0])
        table.update(
            states, actions, np.array([reward]), states := np.array([observation], np.int64)
        )
        if steps % config.settings["episode_steps"] == 0:
            table.end_round()
        progress.reach(steps, table.learner)
    return table.learner(config.steps)


@compiled
def _update(
    table: Floats,
    visits: Floats,
    greedy: Ints,
    rate: float,
    states: Ints,
    actions: Ints,
    rewards: Floats,
    following: Ints,
    patience: float,
    decay: float,
    rate_step: float,
) -> float:
    for lane in range(len(states)):
        state, action, after = states[lane], actions[lane], following[lane]
        step = (1 + visits[state, action] / patience) ** -decay
        error = rewards[lane] - rate + table[after, greedy[after]] - table[state, action]
        table[state, action] += step * error
        rate += rate_step * step * error
        visits[state, action] += 1
        greedy[state] = table[state].argmax()
    return rate
