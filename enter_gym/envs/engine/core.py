"""What the single and the vector form of every environment have in common."""

import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from enum import Enum
from functools import wraps
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
from gymnasium.envs.registration import EnvSpec

from enter_gym.envs.engine.arrivals import Arrivals
from enter_gym.envs.engine.entry import CatalogueEntry
from enter_gym.envs.engine.task import Task
from enter_gym.model import checks
from enter_gym.model.penalty import Penalty
from enter_gym.model.problem import is_built_in

RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 10
OLDEST_START = 2**62

Info = dict[str, Any]  # as Gymnasium declares it

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class UnknownOptionError(ValueError, TypeError):
    """It is a `TypeError` in Python's own words too, since libraries probe for keywords so."""


def checks_keywords(init: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a constructor answer an unknown keyword with the nearest one that it takes."""
    _, *known = inspect.signature(init).parameters

    @wraps(init)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for name in keywords:
            if name not in known:
                raise UnknownOptionError(
                    f"unknown environment option: unexpected keyword argument {checks.show(name)}"
                    + checks.suggestion(name, known)
                )
        return init(*arguments, **keywords)

    return checked


class Core:
    """An environment of this package, beneath all wrappers.

    Its arguments can be read as attributes. They are fixed when it is made, so setting one fails.

    Attributes:
        entry: What the agents and the commands know of this class of environment.
        task: Its problem and its modes.
    """

    entry: ClassVar[CatalogueEntry]

    task: Task
    render_mode: str | None
    _arrivals: Arrivals
    _spec: EnvSpec | None = None

    def _adopt(self, task: Task, lanes: int, render_mode: str | None) -> None:
        if render_mode is not None:
            checks.one_of("render_mode", render_mode, RENDER_MODES)
        self.task, self._arrivals, self.render_mode = task, task.arrivals(lanes), render_mode

    @property
    def beta(self) -> float:
        """The weight of freshness in the loss, in (0, 1]. Money has the weight `1 - beta`."""
        return float(self._arrivals.objectives.beta[0])

    @property
    def unit(self) -> float:
        """The money that one unit of the age's penalty is worth."""
        return self.task.problem.unit

    @property
    def penalty(self) -> Penalty:
        """The `Penalty` on the map's age. A site of a network may have its own instead."""
        return Penalty.load(self.task.problem.penalty)

    @property
    def max_age(self) -> int:
        """The oldest age that observations tell apart. The true age, and its penalty, grow on."""
        return self.task.max_age

    @property
    def action_mode(self) -> str:
        """How an action names the types to recruit, such as "subset" or "binary"."""
        return self.task.action_mode

    @property
    def observation_mode(self) -> str:
        """How an observation shows the age, which is "scaled", "index" or "features"."""
        return self.task.observation_mode

    @property
    def reward_mode(self) -> str:
        """Whether a reward is the slot's mean ("expected") or what really happened ("realised")."""
        return self.task.reward_mode

    @property
    def unaided(self) -> bool:
        """Whether a learner gets only observations and realised rewards here."""
        return self.task.unaided

    def bitmask(self, action: object) -> int:
        """Return the types that `action` recruits, as an integer with bit `n` for type `n`."""
        return self.task.actions.bitmask(action)

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how the environment was made, from which it can be made again.

        A scenario or a network that came from a file is held in full, so the file is not needed.
        """
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Gymnasium stores the caller's keywords as they came, and `to_json` needs plain ones.
        if spec is not None:
            kwargs = {name: _plain(value) for name, value in spec.kwargs.items()}
            keyword = self.entry.keyword
            if keyword in kwargs and not is_built_in(spec.kwargs[keyword]):
                kwargs[keyword] = self.task.problem.to_mapping()
            spec = dataclasses.replace(spec, kwargs=kwargs)
        self._spec = spec

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        # In the pickles of earlier releases a stand-in takes the place of the traffic.
        if upgrade := getattr(state["_arrivals"], "upgrade_environment", None):
            upgrade(self)


def _plain(value: object) -> object:
    """An option as a JSON value, where it has one."""
    if isinstance(value, Penalty):
        return value.to_plain()
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value
