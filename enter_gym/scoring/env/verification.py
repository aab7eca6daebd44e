"""Checks a tabulation of an agent against play in the user's real environment.

A wrapper's class does not tell whether it has memory. So the real wrappers are walked through every
state, then through real play, a long wait beyond `max_age` and states in a shuffled order. In each
the observation must be the state's own, and what reaches the core must be what was described.
"""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.task import Ages
from enter_gym.model.arrays import Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.scoring import batches
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import InexactError, WrapperActsError
from enter_gym.scoring.libraries import is_vec_normalize, to_numpy

TRIALS = 2000  # shuffled states, and as many slots of real play
MAX_WRAPPED_STATES = 2**18

_SHORTEST_WAIT, _LONGEST_WAIT = 256, 20_000
_FAR = np.unique(np.geomspace(1, 2**40, 80).astype(np.int64)).tolist()

Path = Iterable[State | None]  # None is wherever the dynamics lead
Move = tuple[object, int | None]  # an action, and the bitmask that must reach the core
Script = Callable[[int, object, object], Move]  # takes a state's number, observation and mask


class Tabulation(NamedTuple):
    """What an agent is believed to do, and how to hold that against real play.

    Attributes:
        behaviours: Whom it recruits at each age, for each context.
        check: Walks a verifier as the agent would, given its mean age, and refuses any difference.
    """

    behaviours: list[Behaviour]
    check: "Callable[[Verifier, float], None]"


class Verifier:
    """Walks one driver along paths of states.

    Attributes:
        observations: What an agent sees in each state, and `masks` what it may do there. They are
            gathered only where the user's code shapes them.
    """

    def __init__(self, driver: Driver) -> None:
        self.driver, self.task = driver, driver.task
        self.rng = np.random.default_rng(0)
        self.observations: list[object] = []
        self.masks: list[object] = []
        self._fingerprints: list[Hashable] = []
        self._space = copy.deepcopy(driver.action_space)
        self._space.seed(0)

    def record_observations(self, like: "Verifier | None" = None) -> None:
        """Note every state's observation, or take them from another lane. Refuse any memory."""
        if self.driver.is_bare:
            return
        for layer in self.driver.active:
            _refuse_known(layer)
        if self.task.states > MAX_WRAPPED_STATES:
            raise InexactError(
                f"{self.task.states:,} states are past the limit of {MAX_WRAPPED_STATES:,} under "
                f"{self.driver.source or 'action masks'}; lower max_age"
            )

        def note(state: int, observation: object, mask: object) -> Move:
            self.observations.append(batches.kept(observation))
            self.masks.append(None if mask is None else batches.kept(mask))
            fingerprints.append(_fingerprint(observation, mask))
            return self.any_action(mask), None

        fingerprints: list[Hashable] = []
        if like is None:
            self.walk(self.every_state(), note)
        self._fingerprints = fingerprints or (like._fingerprints if like else [])
        self.walk(self.shuffled(100), lambda _, __, mask: (self.any_action(mask), None))

    def tells_apart(self, labels: Sequence[int]) -> bool:
        """Whether states with different labels always have different observations."""
        pairs = set(zip(self._fingerprints, labels, strict=False))
        return len(pairs) == len(set(self._fingerprints))

    def batch(self, states: Ints) -> tuple[object, object]:
        """The observations and the masks of numbered states."""
        if self.driver.is_bare:
            return self.task.observe(states), None
        masks = [self.masks[state] for state in states] if self.driver.mask else None
        return batches.stack([self.observations[s] for s in states]), masks and np.array(masks)

    def walk(self, path: Path, script: Script) -> list[int]:
        """Follow `path`, acting by `script`, and give the bitmask that arrived in each state."""
        driver, core, task = self.driver, self.driver.core, self.task
        observation = None
        received: list[int] = []
        for here, following in pairwise(chain(path, [None])):
            if not received:
                observation = driver.reset(int(self.rng.integers(2**31)), here)
            age, context_index = here or core.true_state()
            state = task.state_number(age, context_index)
            mask = driver.mask() if driver.mask else None
            if self._fingerprints and _fingerprint(observation, mask) != self._fingerprints[state]:
                what = "observations" if mask is None else "observations or action masks"
                raise InexactError(self._varying(what, age))
            action, expected = script(state, observation, mask)
            observation = driver.step(action, following)
            if driver.faults:
                raise InexactError(driver.faults[0])
            if len(driver.received) != 1:
                raise InexactError(f"{driver.source} does not take exactly one slot a step")
            if expected is not None and driver.received[0] != expected:
                raise WrapperActsError(self._varying("actions", age))
            received += driver.received
        driver.check_parameters()
        if driver.faults:
            raise InexactError(driver.faults[0])
        return received

    def _varying(self, what: str, age: Ages) -> str:
        oldest = int(np.max(age))
        old = f", or on the age beyond max_age ({oldest})" * (oldest > self.task.max_age)
        source = self.driver.source or "the environment"
        return f"the {what} of {source} depend on history or chance{old}"

    def any_action(self, mask: object = None) -> object:
        """An arbitrary action that is allowed."""
        if mask is not None and isinstance(self._space, gym.spaces.Discrete):
            return self._space.sample(to_numpy(mask).ravel().astype(bool).astype(np.int8))
        return copy.copy(next(self._samples))

    @cached_property
    def _samples(self) -> Iterator[object]:
        pool = [self._space.sample() for _ in range(257)]
        while True:
            yield from (pool[k] for k in self.rng.integers(len(pool), size=1024).tolist())

    def every_state(self) -> Path:
        """All the states, in the order of their numbers."""
        return self._states(np.arange(self.task.states))

    def shuffled(self, count: int) -> Sequence[State]:
        """Random states. Where an age is saturated, the true one lies beyond it."""
        states = self.rng.integers(self.task.states, size=count)
        per_context = self.task.states_per_context
        states[::10] += per_context - 1 - states[::10] % per_context
        return self._states(states, np.exp2(20 * self.rng.random(count) ** 3).astype(np.int64) - 1)

    def trials(self, mean_age: float) -> Path:
        """Real play, one cycle in which no update ever comes, and shuffled states."""
        task, context_index = self.task, int(self.rng.integers(len(self.task.contexts)))
        usual = 20 * mean_age if mean_age < np.inf else TRIALS
        wait = int(np.clip(usual, _SHORTEST_WAIT, _LONGEST_WAIT))
        ages = [*range(1, min(task.max_age, _LONGEST_WAIT) + wait)]
        ages += [task.max_age + wait + more for more in _FAR]
        everywhere = np.multiply.outer(ages, np.ones(task.age_shape, np.int64)).tolist()
        waiting = [State(age, context_index) for age in everywhere]
        play = [None] * (TRIALS // 4 if self.driver.is_bare else TRIALS)
        return chain(waiting[:1], play, waiting, self.shuffled(TRIALS))

    def _states(self, states: Ints, beyond: Ints | None = None) -> Sequence[State]:
        ages, context_indices = self.task.locate(states)
        if beyond is not None:
            ages = (ages.T + (self.task.max_age == ages.T) * beyond).T
        return list(map(State, ages.tolist(), context_indices.tolist()))


def _fingerprint(observation: object, mask: object) -> Hashable:
    return batches.fingerprint(observation if mask is None else (observation, mask))


def _refuse_known(layer: object) -> None:
    """Memory and chance that can be too faint for a few thousand steps to reveal."""
    name = type(layer).__name__
    updating = f"{name} is still updating its statistics"
    if is_vec_normalize(layer) and layer.training and layer.norm_obs:
        raise InexactError(f"{updating}; set its training = False")
    if name == "NormalizeObservation" and getattr(layer, "update_running_mean", False):
        raise InexactError(f"{updating}; set update_running_mean = False")
    if isinstance(layer, gym.wrappers.StickyAction) and layer.repeat_action_probability > 0:
        raise InexactError(f"the actions of {name} depend on history and chance")
