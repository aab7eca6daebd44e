"""A world with its encodings: everything that the single and the vector environment share."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from enter_gym.envs.engine.action_modes import ActionCode, action_code
from enter_gym.envs.engine.arrivals import ArrivalProcess, World
from enter_gym.envs.engine.observation_modes import (
    OBSERVATION_MODES,
    ObservationCode,
    observation_code,
)
from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import Score
from enter_gym.planning.saturation import LARGEST_MAX_AGE

REWARD_MODES = ("expected", "realised")

Events = Sequence[NDArray[np.generic]]  # the values of `info` after "age", one row a lane

_FEW_TYPES = 2  # up to so many, each number of types gets machine code of its own


class Task:
    """The problem as an agent meets it.

    Its *states* are what observations tell apart. They are numbered context by context, and within
    a context by the age up to `max_age`.

    Attributes:
        age_shape: The shape of one environment's true age.
        info_keys: The keys of `info`.
    """

    age_shape: tuple[int, ...] = ()
    info_keys: tuple[str, ...] = ("age", "updated", "responded", "qualified", "paid")

    def __init__(
        self,
        world: World,
        action_mode: str = "subset",
        observation_mode: str = "scaled",
        reward_mode: str = "expected",
        max_age: int | None = None,
    ) -> None:
        self.world = world
        self.action_mode = action_mode
        self.actions = self._action_code()
        self.reward_mode = checks.one_of("reward_mode", reward_mode, REWARD_MODES)
        self.observation_mode = checks.one_of(
            "observation_mode", observation_mode, OBSERVATION_MODES
        )
        if max_age is None:
            max_age = world.default_max_age()
        self.max_age = checks.integer("max_age (limit 2**24)", max_age, 1, LARGEST_MAX_AGE)
        self.observations = self._observation_code()

    def _action_code(self) -> ActionCode:
        return action_code(self.action_mode, self.world)

    def _observation_code(self) -> ObservationCode:
        return observation_code(self.observation_mode, self.max_age, self.world)

    @property
    def options(self) -> JsonObject:
        """The keywords that give an environment these encodings."""
        return {name: getattr(self, name) for name in TASK_OPTIONS}

    def encoding(self) -> JsonObject:
        """All that must agree for an agent of one task to read and act rightly in another."""
        frontier = self.world.frontier_actions() if self.action_mode == "frontier" else None
        return {
            "observation_mode": self.observation_mode,
            "max_age": self.max_age,
            "action_mode": self.action_mode,
            "observation_space": self.observations.space,
            "the number of types": self.actions.types,
            "the frontier": frontier,
        }

    def difference_from(self, other: "Task") -> str | None:
        """The first way in which the `encoding` of an agent's task is not the environment's."""
        mine, theirs = self.encoding(), other.encoding()
        for name in mine:
            if mine[name] != theirs.get(name):
                return f"{name} = {mine[name]}, but the environment has {theirs.get(name)}"
        return None

    @property
    def states_per_context(self) -> int:
        return self.max_age

    @property
    def states(self) -> int:
        return self.states_per_context * len(self.world.contexts)

    def locate(self, states: Ints) -> tuple[Ints, Ints]:
        """The saturated ages and the contexts of numbered states."""
        contexts, ages = np.divmod(states, self.max_age)
        return ages + 1, contexts

    def position(self, age: Any) -> int:
        """Where a true age falls within its context, from 1: the age of a `Behaviour`."""
        return int(age)

    def observe(self, states: Ints) -> NDArray[np.generic]:
        """The observations of numbered states."""
        ages, contexts = self.locate(states)
        return self.observations.encode(ages, self.world.contexts, contexts)

    def why_inexact(self) -> str | None:
        """Why no agent can be scored exactly here, if that is so."""
        return None

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of one behaviour per context."""
        return self.world.judge(behaviours)

    def blank_events(self, lanes: int) -> Events:
        """The events of a reset, in which nothing has happened."""
        flags = np.zeros((lanes, *self.age_shape, len(self.world.scenario.fleet)), dtype=bool)
        return flags[..., 0].copy(), flags, flags.copy(), flags.astype(float)

    def play(
        self,
        arrivals: ArrivalProcess,
        ages: Ints,
        subsets: PackedSubsets,
        rng: np.random.Generator,
        notes: Floats | None,
    ) -> tuple[Floats, Events]:
        """Play one slot in every lane, stepping `ages` in place: the rewards, and what happened.

        `notes` receives each lane's age, miss and spend, for a meter.
        """
        types = arrivals.means.shape[1]
        rewards, *events = _kernel()(
            ages,
            subsets,
            rng.random((len(ages), types)),
            arrivals.rows,
            arrivals.means,
            arrivals.beta,
            arrivals.unit,
            arrivals.prices(rng, arrivals.rows),
            self.reward_mode == "realised",
            notes,
            (0,) * types if types <= _FEW_TYPES else None,
        )
        return rewards, events


TASK_OPTIONS = tuple(inspect.signature(Task).parameters)[1:]


@cache
def _kernel() -> Callable[..., tuple[Floats, ...]]:
    from enter_gym.envs.engine.kernels import play_slot  # loads Numba

    kernel: Callable[..., Any] = play_slot
    return kernel
