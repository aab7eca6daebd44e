"""Everything that decides a training run, settled before it starts."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import gymnasium as gym

from enter_agents.applicability import NotApplicableError, check_applies
from enter_agents.training.kinds import LEARNERS, LearnerKind
from enter_gym._extras import needs_extra
from enter_gym.envs.catalogue import CATALOGUE, entry_for
from enter_gym.envs.engine.entry import CatalogueEntry
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.envs.engine.vector import NativeVectorEnv
from enter_gym.model import checks
from enter_gym.model.schema import JsonObject
from enter_gym.scoring.env.wrapper_stack import GymEnv, lane_of

MAX_DISCRETE_TYPES = 12  # 4,096 subsets

_SETTINGS = Path(__file__).parent.parent / "settings"


@dataclass(frozen=True)
class TrainingConfig:
    """`options` holds the environment's keywords in full, with its modes and `max_age`."""

    agent: str
    env_id: str
    options: JsonObject
    seed: int
    steps: int
    settings: JsonObject

    @property
    def entry(self) -> CatalogueEntry:
        """The catalogue's entry for its environment."""
        return CATALOGUE[self.env_id]

    @property
    def kind(self) -> LearnerKind:
        """What the learner declares about itself."""
        return LEARNERS[self.agent].within(self.env_id)

    @property
    def unaided(self) -> bool:
        """Whether its environments are unaided."""
        return bool(self.options.get("unaided"))

    def module(self) -> ModuleType:
        """The module that trains and restores this learner."""
        with needs_extra("train", f"The learner {self.agent}"):
            return import_module(f"enter_agents.{self.kind.module}")

    def task(self) -> Task:
        """The encodings alone, so that a learner opens without the log that it was trained on."""
        env_id, options = self.entry.self_contained(self.options)
        return lane_of(gym.make(env_id, **options)).core.task

    def life(self) -> SingleEnv:
        """One environment with no time limit: one operator, one road."""
        return lane_of(self.env()).core

    def env(self) -> GymEnv:
        """One environment with these options, and the registered time limit."""
        return gym.make(self.env_id, **self.options)

    def vector_env(self, lanes: int, episode_steps: int = -1) -> NativeVectorEnv:
        """Native environments whose episodes the learner itself restarts."""
        limits: JsonObject = {"autoreset_mode": "Disabled", "max_episode_steps": episode_steps}
        return cast(NativeVectorEnv, gym.make_vec(self.env_id, lanes, **limits, **self.options))

    @property
    def lanes(self) -> int:
        """How many environments to step together. Unaided, one step is at most 1% of the budget."""
        wanted = int(self.settings["environments"])
        most = 1 << max((self.steps // 100).bit_length() - 1, 0)
        return min(wanted, most) if self.unaided else wanted

    @property
    def time_scale(self) -> int:
        """The slots over which decisions matter: the observations' range, unless a setting says."""
        return int(self.settings.get("time_scale") or self.options["max_age"])

    @property
    def discount(self) -> float | None:
        """The discount factor, or None for a learner that has none."""
        if "horizon" in self.settings:
            return max(0.0, 1 - 1 / float(self.settings["horizon"] * self.time_scale))
        return self.settings.get("discount")


def default_settings(agent: str, env_id: str = "", unaided: bool = False) -> JsonObject:
    """A learner's settings file, with its tables for `unaided` and `env_id` laid over the rest."""
    folder = _SETTINGS / LEARNERS[agent].within(env_id).settings_folder
    table = tomllib.loads((folder / f"{agent}.toml").read_text("utf-8"))
    general = {key: value for key, value in table.items() if not isinstance(value, dict)}
    return {**general, **(table.get("unaided", {}) if unaided else {}), **table.get(env_id, {})}


def make_config(
    agent: str,
    env_id: str | None,
    options: Mapping[str, Any],
    seed: int,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> TrainingConfig:
    """Check the arguments of `train`, and fill in every default."""
    kind = LEARNERS[checks.one_of("learner", agent, LEARNERS)]
    entry = entry_for(env_id, options.get("scenario", options.get("network")))
    check_applies(agent, kind.needs, entry)
    env_id, options = entry.env_id, dict(options)
    kind, unaided = kind.within(env_id), checks.flag("unaided", options.pop("unaided", False))
    if unaided:
        options["unaided"] = True
        if kind.needs_help:
            raise NotApplicableError(
                f"{agent} cannot run unaided in {env_id}: it needs {', '.join(kind.needs_help)}"
            )
    if entry.keyword and "scenario" in options:  # a network goes where a scenario does
        options[entry.keyword] = options.pop("scenario")
    chosen = default_settings(agent, env_id, unaided)
    for name in settings or {}:
        checks.one_of(f"setting of {agent}", name, chosen)
    chosen.update(settings or {})
    seed = checks.integer("seed", seed, 0)
    steps = checks.integer("steps", chosen["steps"] if steps is None else steps, 1)
    options = {"observation_mode": chosen["observation_mode"], **options}
    task = lane_of(gym.make(env_id, **{**options, "action_mode": "binary"})).core.task
    large = len(task.problem.fleet) > MAX_DISCRETE_TYPES
    fitting = kind.action_modes[: 1 + large][-1]
    if unaided and fitting == "frontier" and "action_mode" not in options:
        raise NotApplicableError(
            f"{agent} cannot run unaided with more than {MAX_DISCRETE_TYPES} vehicle types: it "
            "would need frontier actions"
        )
    options.setdefault("action_mode", fitting)
    options["max_age"] = task.max_age
    env = lane_of(gym.make(env_id, **options)).core
    _check_actions(agent, kind, env.task)
    assert env.spec is not None
    full = {**env.spec.kwargs, **env.task.options}
    if entry.keyword:
        full[entry.keyword] = env.task.problem.to_mapping()
    return TrainingConfig(agent, env_id, full, seed, steps, chosen)


def _check_actions(agent: str, kind: LearnerKind, task: Task) -> None:
    mode, space = task.action_mode, task.actions.space
    if mode not in kind.action_modes:
        usable = " or ".join(f'"{each}"' for each in kind.action_modes)
        raise NotApplicableError(f'{agent} does not support action_mode="{mode}"; use {usable}')
    if isinstance(space, gym.spaces.Discrete) and space.n > 2**MAX_DISCRETE_TYPES:
        raise NotApplicableError(
            f"{space.n:,} actions is past a learner's limit of "
            f'{2**MAX_DISCRETE_TYPES:,}; use action_mode="binary" or "frontier", or fewer types'
        )
