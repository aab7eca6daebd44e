"""A world with its encodings: everything that the single and vector environments share."""

import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, ClassVar

import numpy as np
from gymnasium.envs.registration import EnvSpec

from enter_gym.envs.action_codes import action_code
from enter_gym.envs.observation_codes import OBSERVATION_MODES, observation_code
from enter_gym.envs.world import Flow, World
from enter_gym.model import checks, schema
from enter_gym.model.scenario import Scenario
from enter_gym.model.scenario_file import built_in_names
from enter_gym.planning.saturation import LARGEST_MAX_AGE

REWARD_MODES = ("expected", "realised")
RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 10
OLDEST_START = 2**62


class Task:
    def __init__(
        self,
        world: World,
        action_mode: str = "subset",
        observation_mode: str = "scaled",
        reward_mode: str = "expected",
        max_age: int | None = None,
    ) -> None:
        self.world = world
        self.actions = action_code(action_mode, world)
        self.action_mode = action_mode
        self.reward_mode = checks.one_of("reward_mode", reward_mode, REWARD_MODES)
        self.observation_mode = checks.one_of(
            "observation_mode", observation_mode, OBSERVATION_MODES
        )
        if max_age is None:
            max_age = world.default_max_age()
        self.max_age = checks.integer("max_age (limit 2**24)", max_age, 1, LARGEST_MAX_AGE)
        self.observations = observation_code(observation_mode, self.max_age, world)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that give an environment these encodings."""
        return {name: getattr(self, name) for name in TASK_OPTIONS}


TASK_OPTIONS = tuple(inspect.signature(Task).parameters)[1:]


class TaskHolder:
    """The part of an environment's interface that does not depend on being single or a vector."""

    make_world: ClassVar[Callable[..., World]]
    more_options: ClassVar[tuple[str, ...]] = ()  # what `make_world` takes as **keywords

    task: Task
    _flow: Flow
    _spec: EnvSpec | None = None

    def _make_task(self, render_mode: str | None, options: dict[str, Any]) -> Task:
        if render_mode is not None:
            checks.one_of("render_mode", render_mode, RENDER_MODES)
        make_world = type(self).make_world
        parameters = inspect.signature(make_world).parameters.values()
        known = [*(p.name for p in parameters if p.kind is not p.VAR_KEYWORD), *TASK_OPTIONS]
        known += self.more_options
        for name in options:
            checks.one_of("environment option", name, known)
        modes = {name: options.pop(name) for name in TASK_OPTIONS if name in options}
        return Task(make_world(**options), **modes)

    @property
    def scenario(self) -> Scenario:
        return self._flow.scenario()

    @property
    def max_age(self) -> int:
        return self.task.max_age

    def bitmask(self, action: Any) -> int:
        """The subset that `action` recruits."""
        return self.task.actions.bitmask(action)

    def observation(self, age: int, regime: int | None = None) -> Any:
        """What an agent would see at `age`: in `regime`, or else in the present conditions."""
        ages = np.array([min(checks.integer("age", age, 1), self.max_age)])
        last = self.task.world.scenario.regime_count - 1
        row = self._present_row() if regime is None else checks.integer("regime", regime, 0, last)
        return self.task.observations.encode(ages, self._flow.cues, np.array([row]))[0]

    def _present_row(self) -> int:
        return int(self._flow.rows[0])

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Gymnasium stores the caller's keywords as they came, and `to_json` needs plain ones.
        if spec is not None:
            kwargs = {name: plain(value) for name, value in spec.kwargs.items()}
            given = spec.kwargs.get("scenario")
            if given is not None and not (isinstance(given, str) and given in built_in_names()):
                kwargs["scenario"] = schema.to_mapping(self.task.world.scenario)
            spec = dataclasses.replace(spec, kwargs=kwargs)
        self._spec = spec


def plain(value: Any) -> Any:
    """An option as a JSON value, where it has one."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value
