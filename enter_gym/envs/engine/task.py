"""The part of an environment that never changes: its problem, its modes and its exact judge."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym.envs.engine.action_modes import ActionCode
from enter_gym.envs.engine.arrivals import Arrivals, Contexts
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.help import Help
from enter_gym.envs.engine.observation_modes import OBSERVATION_MODES, ObservationCode
from enter_gym.model import checks
from enter_gym.model.arrays import Array, Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.problem import Problem
from enter_gym.model.records import DECISION
from enter_gym.planning.comparison import Score
from enter_gym.planning.saturation import LARGEST_MAX_AGE

REWARD_MODES = ("expected", "realised")
MODE_NAMES = ("action_mode", "observation_mode", "reward_mode", "max_age")

_START_OPTIONS = ("age", "regime", "start")  # those of `reset` that choose where an episode begins

Ages = int | Ints  # the true age of one environment: a number, or one number for each site


class NoExactScoreError(ValueError):
    """A task's judge has no closed form for this behaviour. It can still be simulated."""


class Modes(NamedTuple):
    """The arguments that every environment takes, as the user gave them."""

    action_mode: str = "subset"
    observation_mode: str = "scaled"
    reward_mode: str = "expected"
    max_age: int | None = None
    unaided: bool = False


class Task(ABC):
    """A problem as an agent meets it. The single and the vector form of an environment share one.

    The *states* of a task are what its observations tell apart. They are numbered context by
    context, and within a context by the age, up to `max_age`.

    Attributes:
        problem: The scenario or the network that it was made from.
        actions: Turns an agent's actions into subsets of the fleet.
        observations: Turns ages and contexts into observations.
        contexts: Every context that an exact score covers. Set it before calling `__init__`.
        averaged_contexts: Where a context lasts for a whole episode, the positions of those over
            which a score is the mean.
        age_shape: The shape of the array that holds one environment's true age.
        info_keys: The keys of `info`, unless it is `unaided`.
        unaided: Whether a learner gets observations and realised rewards, and nothing else.
        decision_type: The record by which its comparator judges one slot's action.
        hides_state: Whether an agent can do better by remembering than by its observation alone.
    """

    contexts: Contexts = np.zeros((1, 0), np.float32)
    averaged_contexts: range | None = None
    age_shape: tuple[int, ...]
    info_keys: tuple[str, ...] = ("age", "updated", "responded", "qualified", "paid")
    decision_type = DECISION
    hides_state = False
    unaided = False

    def __init__(self, problem: Problem, modes: Modes) -> None:
        self.problem = problem
        self.unaided = checks.flag("unaided", modes.unaided)
        self.action_mode = modes.action_mode
        if self.action_mode == "frontier":
            self.check_aided('action_mode="frontier", which is made from the model')
        self.actions = self._action_code()
        checks.one_of("reward_mode", modes.reward_mode, REWARD_MODES)
        self.reward_mode = "realised" if self.unaided else modes.reward_mode
        self.observation_mode = checks.one_of(
            "observation_mode", modes.observation_mode, OBSERVATION_MODES
        )
        max_age = self.default_max_age() if modes.max_age is None else modes.max_age
        self.max_age = checks.integer("max_age (limit 2**24)", max_age, 1, LARGEST_MAX_AGE)
        self.observations = self._observation_code()

    @abstractmethod
    def arrivals(self, lanes: int) -> Arrivals:
        """New traffic for so many environments."""

    @abstractmethod
    def default_max_age(self) -> int:
        """The age at which observations saturate, unless the user gives one."""

    @abstractmethod
    def _action_code(self) -> ActionCode: ...

    @abstractmethod
    def _observation_code(self) -> ObservationCode: ...

    @property
    def warm_up(self) -> int:
        """The slots that a simulation plays before it starts to count."""
        return 0

    @property
    def memory(self) -> float:
        """The slots for which a hidden state lasts, which a simulation must far outlast."""
        return 0.0

    @property
    def options(self) -> dict[str, str | int]:
        """The keywords that give an environment these modes."""
        modes = {name: getattr(self, name) for name in MODE_NAMES}
        return {**modes, "unaided": True} if self.unaided else modes

    # Help.

    @cached_property
    def help(self) -> frozenset[Help]:
        """The help that comes with every slot."""
        given = {
            Help.INFO: not self.unaided,
            Help.EXPECTED_REWARDS: self.reward_mode == "expected",
            Help.FRONTIER: self.action_mode == "frontier",
        }
        return frozenset(kind for kind, is_given in given.items() if is_given)

    def check_aided(self, wish: str) -> None:
        """Refuse some help, described by `wish`, if the task is unaided."""
        if self.unaided:
            raise ValueError(
                f"an unaided environment refuses {wish}: a learner gets only observations and "
                "realised rewards there. Do without it, or leave out unaided=True"
            )

    def chooses_start(self, options: Mapping[str, object]) -> bool:
        """Whether the `options` of a reset choose where it starts, which takes an aided task."""
        chosen = [name for name in _START_OPTIONS if name in options]
        if chosen:
            self.check_aided(f'a chosen start (options["{chosen[0]}"] of reset)')
        return bool(chosen)

    # Comparing tasks.

    def encoding(self) -> dict[str, object]:
        """All that must agree for an agent of one task to read and act rightly in another."""
        return {
            "observation_mode": self.observation_mode,
            "max_age": self.max_age,
            "action_mode": self.action_mode,
            "observation_space": self.observations.space,
            "the number of types": self.actions.types,
        }

    def difference_from(self, other: "Task") -> str | None:
        """The first way in which the `encoding` of an agent's task is not the environment's."""
        mine, theirs = self.encoding(), other.encoding()
        for name in mine:
            if mine[name] != theirs.get(name):
                return f"{name} = {mine[name]}, but the environment has {theirs.get(name)}"
        return None

    def has_same_problem(self, other: "Task") -> bool:
        """Whether every way of recruiting has the same payoff in both."""
        return type(self) is type(other) and self.problem == other.problem

    # The numbering of the states.

    @property
    @abstractmethod
    def states_per_context(self) -> int:
        """The number of ages, or of combinations of ages, that observations tell apart."""

    @property
    def states(self) -> int:
        """The number of states."""
        return self.states_per_context * len(self.contexts)

    @abstractmethod
    def locate(self, states: Ints) -> tuple[Ints, Ints]:
        """The saturated ages of numbered states, and the positions of their contexts."""

    @abstractmethod
    def state_number(self, age: Ages, context_index: int) -> int:
        """The number of the state that a true age and a context fall in."""

    def observe(self, states: Ints) -> Array:
        """The observations of numbered states."""
        ages, context_indices = self.locate(states)
        return self.observations.encode(ages, self.contexts, context_indices)

    # Scores and regret.

    def why_inexact(self) -> str | None:
        """Why no agent can be scored exactly here, or None if `judge` applies."""
        return None

    @abstractmethod
    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of an agent that has one of `behaviours` in each context."""

    @property
    @abstractmethod
    def comparator(self) -> Comparator:
        """What regret is measured against. Where it has no meaning, a `ValueError` says why."""

    def comparator_in(self, context_index: int) -> Comparator:
        """The `comparator` of an episode that began in that context."""
        return self.comparator
