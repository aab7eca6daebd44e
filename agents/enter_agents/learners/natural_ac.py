"""A natural actor-critic for the average reward, which needs only observations and rewards.

The actor sets each type's flag `n` with probability `sigmoid(basis(s) . weights[:, n])`. After each
batch of slots the critic fits the average reward `g` and the relative values `h` to the recent
transitions, by least squares. Then, for each basis function and flag:

    error    = reward - g + h(next state) - h(state)
    term     = basis(state) * (flag - its probability) * error
    step     = sum of the terms / sqrt(running mean of the sum of their squares)
    weights += rate * (step - decay * weights)

The division stands in for the inverse Fisher matrix, and makes a step independent of the rewards'
scale. It takes a running mean, because one batch's own squares would shrink exactly the steps that
hold a rare update, and so would bias the actor against recruiting.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import expit

from enter_agents.applicability import NotApplicableError
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner, TableLearner, restore_table
from enter_agents.training.progress import Progress
from enter_gym.envs.engine.observation_modes import knots_of, ramps
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Array, Bools, Floats, Ints
from enter_gym.model.schema import JsonObject

MAX_STATES = 2**20

_LEAST_SQUARES = 1e-3  # in units of the squared average reward
_TINY = 1e-9

restore = restore_table


class Batch(NamedTuple):
    """Some slots, with one row for each. A state is the number of a distinct observation."""

    states: Ints
    flags: Bools
    rewards: Floats
    following: Ints


class Critic:
    """Solves `h(s) = r(s) - g + sum of P(s, t) h(t)` for the transitions that it has counted."""

    def __init__(self, states: int, forgetting: float) -> None:
        self._counts, self._forgetting = sparse.csr_array((states, states)), forgetting
        self.visits, self._rewards = np.zeros((2, states))

    def fit(self, batch: Batch) -> tuple[float, Floats]:
        """Count `batch`. Return the average reward, and the error of each of its slots."""
        states, _, rewards, following = batch
        new = sparse.csr_array((np.ones(len(states)), (states, following)), self._counts.shape)
        self._counts = self._forgetting * self._counts + new
        self._rewards *= self._forgetting
        np.add.at(self._rewards, states, rewards)
        self.visits = self._counts.sum(axis=1)

        # `h` is 0 at the first state, whose column holds `g` instead, and at those not yet left.
        # A tiny leak keeps the equations solvable where some state has led only to itself.
        seen = np.flatnonzero(self.visits > _TINY)
        visits, values = self.visits[seen], np.zeros(len(self.visits))
        equations = sparse.diags(visits * (1 + _TINY)) - self._counts[seen][:, seen]
        equations = sparse.hstack([visits[:, None], equations.tocsc()[:, 1:]], format="csc")
        solution = spsolve(equations, self._rewards[seen])
        average, values[seen[1:]] = float(solution[0]), solution[1:]
        errors = rewards - average + values[following] - values[states]
        return average, np.where(self.visits[following] > _TINY, errors, 0.0)


class Actor:
    """A logit for each state and flag, which is linear in `basis[state]`."""

    def __init__(self, basis: Floats, types: int, settings: JsonObject) -> None:
        self.basis, self._settings = basis, settings
        self.weights, self._squares = np.zeros((2, basis.shape[1], types))
        self._steps = 0

    def chances(self) -> Floats:
        """The probability of each flag in each state."""
        probabilities: Floats = expit(self.basis @ self.weights)
        return probabilities

    def improve(self, batch: Batch, average: float, errors: Floats, rate: float) -> None:
        """Take one normalised step along the policy gradient."""
        settings, basis = self._settings, self.basis[batch.states]
        terms = (batch.flags - self.chances()[batch.states]) * errors[:, None]
        smoothing, self._steps = settings["smoothing"], self._steps + 1
        self._squares = smoothing * self._squares + (1 - smoothing) * (basis.T**2 @ terms**2)
        squares = self._squares / (1 - smoothing**self._steps)  # as in Adam
        step = basis.T @ terms / np.sqrt(squares + _LEAST_SQUARES * average**2)
        step = step.clip(-settings["largest_step"], settings["largest_step"])
        weights = self.weights + rate * (step - settings["decay"] * self.weights)
        self.weights = weights.clip(-settings["largest_weight"], settings["largest_weight"])


def tents(task: Task) -> Floats:
    """The basis: overlapping tents on a logarithmic scale of the age, with a set for each regime.

    They are the differences between neighbouring entries of a "features" observation.
    """
    if task.states > MAX_STATES:
        raise NotApplicableError(
            f"{task.states:,} states are past natural-ac's limit of {MAX_STATES:,}; lower max_age"
        )
    knots = knots_of("features", task.max_age)
    assert knots is not None
    features = ramps(np.arange(1, task.max_age + 1)[:, None], knots)
    one_set = -np.diff(features, prepend=1.0, append=0.0)
    return np.kron(np.eye(len(task.contexts)), one_set).astype(float)


def greedy_flags(logits: Floats, visits: Floats, seldom: float) -> Bools:
    """The final agent's flags for `logits[regime, age, type]`: those with a logit of 0 or more.

    The actor recruits by chance before any one flag is likely, so it seldom meets the ages beyond,
    and learns little there. At those ages the agent sets the likeliest flag, and does not wait.
    """
    by_age = visits.sum(axis=0)[:, None]
    is_likeliest = logits == logits.max(axis=2, keepdims=True)
    flags: Bools = (logits >= 0) | (is_likeliest & (by_age < seldom * by_age[0]))
    return flags


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Learn from many lives side by side."""
    envs = config.vector_env(config.lanes)

    def step(flags: Bools) -> tuple[Ints, Floats]:
        observations, rewards, *_ = envs.step(flags)
        return _states(envs.task, observations), rewards

    first, _ = envs.reset(seed=config.seed)
    return _train(config, envs.task, _states(envs.task, first), step, progress)


def live(config: TrainingConfig, env: SingleEnv, progress: Progress) -> Learner:
    """The same updates, in one life."""
    first, _ = env.reset(seed=config.seed)

    @cache
    def state_of(observation: bytes) -> Ints:
        return _states(env.task, np.frombuffer(observation, first.dtype).reshape(1, *first.shape))

    def step(flags: Bools) -> tuple[Ints, float]:
        observation, reward, *_ = env.step(flags[0])
        return state_of(observation.tobytes()), reward

    return _train(config, env.task, state_of(first.tobytes()), step, progress)


def _train(
    config: TrainingConfig,
    task: Task,
    states: Ints,
    step: Callable[[Bools], tuple[Ints, Floats | float]],
    progress: Progress,
) -> Learner:
    """Play each batch by `step`, from these first `states`, and learn from it."""
    settings, lanes, types = config.settings, len(states), task.actions.types
    actor, critic = Actor(tents(task), types, settings), Critic(task.states, settings["forgetting"])
    rng, total = np.random.default_rng(config.seed).spawn(1)[0], np.zeros_like(actor.weights)

    def greedy() -> Learner:
        logits = actor.basis @ (total if total.any() else actor.weights)
        by_regime = logits.reshape(-1, task.max_age, types), critic.visits.reshape(-1, task.max_age)
        flags = greedy_flags(*by_regime, settings["seldom"])
        return TableLearner(config, flags.reshape(-1, types).astype(np.int8))

    rounds, played = config.steps // lanes, 0
    batches = min(settings["batches"], rounds)
    rates = np.linspace(settings["first_rate"], settings["last_rate"], batches)
    for done, rate in enumerate(rates, 1):
        length = rounds * done // batches - played
        chances, draws = actor.chances(), rng.random((length, lanes, types))
        path, flags = np.empty((length + 1, lanes), np.int64), np.empty(draws.shape, bool)
        path[0], rewards = states, np.empty((length, lanes))
        for t in range(length):
            flags[t] = chosen = draws[t] < chances.take(states, axis=0)
            states, rewards[t] = step(chosen)
            path[t + 1] = states
        played += length

        before, after = path[:-1].ravel(), path[1:].ravel()
        batch = Batch(before, flags.reshape(-1, types), rewards.ravel(), after)
        actor.improve(batch, *critic.fit(batch), rate)
        if done > (1 - settings["averaged_share"]) * batches:
            total += actor.weights
        progress.reach(played * lanes, greedy)
    learner = greedy()
    learner.steps = played * lanes
    return learner


def _states(task: Task, observations: Array) -> Ints:
    """The number of each observation, in any mode."""
    ages, regimes = task.observations.decode(observations)
    states: Ints = ages - 1 + (regimes.argmax(axis=1) * task.max_age if regimes.size else 0)
    return states
