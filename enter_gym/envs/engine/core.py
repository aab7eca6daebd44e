"""The part of an environment that does not depend on being single or a vector."""

import dataclasses
import inspect
import os
from collections.abc import Mapping
from enum import Enum
from typing import Any, ClassVar

import numpy as np
from gymnasium.envs.registration import EnvSpec

from enter_gym.envs.engine.arrivals import ArrivalProcess
from enter_gym.envs.engine.entry import Declaration
from enter_gym.envs.engine.meters import LaneMeter, Meter, Reading
from enter_gym.envs.engine.task import TASK_OPTIONS, Task
from enter_gym.model import checks
from enter_gym.model.network import is_built_in
from enter_gym.model.scenario import Scenario
from enter_gym.model.schema import JsonObject

RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 10
OLDEST_START = 2**62


class UnknownOptionError(ValueError, TypeError):
    """It is a `TypeError` in Python's own words too, since libraries probe for keywords so."""


class Core:
    """An environment of this package, beneath all wrappers.

    Its options can be read as attributes. They are fixed when it is made, so setting one fails.
    """

    declaration: ClassVar[Declaration]

    task: Task
    _arrivals: ArrivalProcess
    _spec: EnvSpec | None = None
    _meters: tuple[Any, ...] = ()

    def _make_task(self, render_mode: str | None, options: JsonObject) -> Task:
        if render_mode is not None:
            checks.one_of("render_mode", render_mode, RENDER_MODES)
        declared = self.declaration
        parameters = inspect.signature(declared.make_world).parameters.values()
        known = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD]
        known += [*TASK_OPTIONS, *declared.more_options]
        for name in options:
            if name not in known:
                raise UnknownOptionError(
                    f"unknown environment option: unexpected keyword argument {checks.show(name)}"
                    + checks.suggestion(name, known)
                )
        modes = {name: options.pop(name) for name in TASK_OPTIONS if name in options}
        return declared.make_task(declared.make_world(**options), **modes)

    @property
    def scenario(self) -> Scenario:
        return self._arrivals.scenario()

    @property
    def beta(self) -> float:
        return self.scenario.beta

    @property
    def unit(self) -> float:
        return self.scenario.unit

    @property
    def max_age(self) -> int:
        return self.task.max_age

    @property
    def action_mode(self) -> str:
        return self.task.action_mode

    @property
    def observation_mode(self) -> str:
        return self.task.observation_mode

    @property
    def reward_mode(self) -> str:
        return self.task.reward_mode

    def bitmask(self, action: object) -> int:
        """The subset that `action` recruits."""
        return self.task.actions.bitmask(action)

    def observation(self, age: Any, regime: int | None = None) -> Any:
        """What an agent would see at `age`: in `regime`, or else in the present conditions."""
        ages = np.array([min(checks.integer("age", age, 1), self.max_age)])
        last = self.task.world.scenario.regime_count - 1
        row = self._present_row() if regime is None else checks.integer("regime", regime, 0, last)
        return self.task.observations.encode(ages, self._arrivals.contexts, np.array([row]))[0]

    def _present_row(self) -> int:
        return int(self._arrivals.rows[0])

    def _new_meter(self) -> Meter | LaneMeter:
        raise NotImplementedError

    def _start_meter(self) -> int:
        """Count regret from now on. The number is for `_read_meter`, also from another process."""
        self._meters = (*self._meters, self._new_meter())
        return len(self._meters) - 1

    def _read_meter(self, number: int) -> Reading:
        reading: Reading = self._meters[number].read()
        return reading

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Gymnasium stores the caller's keywords as they came, and `to_json` needs plain ones.
        if spec is not None:
            kwargs = {name: _plain(value) for name, value in spec.kwargs.items()}
            keyword = self.declaration.keyword
            if keyword in kwargs and not is_built_in(spec.kwargs[keyword]):
                kwargs[keyword] = self.task.world.problem.to_mapping()
            spec = dataclasses.replace(spec, kwargs=kwargs)
        self._spec = spec


def _plain(value: object) -> object:
    """An option as a JSON value, where it has one."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value
