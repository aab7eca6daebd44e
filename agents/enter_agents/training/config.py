"""Everything that decides a training run, settled before it starts."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import gymnasium as gym

from enter_agents.applicability import NotApplicableError, check_applies
from enter_gym._extras import needs_extra
from enter_gym.envs.catalogue import CATALOGUE, entry_for
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.envs.engine.vector import NativeVectorEnv
from enter_gym.model import checks
from enter_gym.model.schema import JsonObject
from enter_gym.scoring.layers import GymEnv, lane_of

MAX_DISCRETE_TYPES = 12  # 4,096 subsets

_SETTINGS = Path(__file__).parent.parent / "settings"


@dataclass(frozen=True)
class LearnerKind:
    """A learner.

    Attributes:
        module: Has `learn(config, progress)` and `restore(config, arrays)`.
        action_modes: Those that it takes: the first for small fleets, the second for large ones.
        needs: The traits of the environments that it applies to.
        online: Whether the module also has `live(config, env, progress)`, for one unbroken life.
        on_networks: The module that stands in for `module` where there are many sites. It bids,
            and its settings are in `settings/networks`.
    """

    description: str
    module: str
    action_modes: tuple[str, ...]
    needs: Trait = Trait.ONE_SITE
    online: bool = False
    on_networks: str | None = None

    def stands_in(self, env_id: str) -> bool:
        """Whether `on_networks` is what learns in that environment."""
        many = env_id in CATALOGUE and Trait.MANY_SITES in CATALOGUE[env_id].traits
        return many and self.on_networks is not None


_NUMBERED, _ANY = ("subset", "frontier"), ("subset", "binary", "frontier")
_TABULAR = Trait.ONE_SITE | Trait.ONE_FLEET | Trait.OBSERVED
_RENEWAL = _TABULAR | Trait.ONE_REGIME | Trait.MODELLED  # an update restarts everything

LEARNERS = {
    "dqn": LearnerKind("Stable-Baselines3's DQN, tuned.", "learners.dqn", _NUMBERED),
    "ppo": LearnerKind(
        "Stable-Baselines3's PPO, tuned. On a network the sites share its weights.",
        "learners.ppo",
        _ANY,
        Trait.NONE,
        on_networks="learners.sites.shared_ppo",
    ),
    "dqn-average": LearnerKind(
        "DQN on the average reward itself, with no discount.",
        "learners.average.dqn_average",
        _NUMBERED,
        _RENEWAL,
    ),
    "ppo-average": LearnerKind(
        "PPO on the average reward itself, with no discount.",
        "learners.average.ppo_average",
        ("subset", "binary"),
        _RENEWAL,
    ),
    "ppo-stack": LearnerKind(
        "PPO on its last 8 observations, for a hidden regime.",
        "learners.memory.ppo_stack",
        _ANY,
        Trait.HIDDEN,
    ),
    "ppo-lstm": LearnerKind(
        "sb3-contrib's PPO with an LSTM, for a hidden regime.",
        "learners.memory.ppo_lstm",
        _ANY,
        Trait.HIDDEN,
    ),
    "dqn-default": LearnerKind(
        "DQN with the library's settings.", "learners.untuned", _NUMBERED, online=True
    ),
    "ppo-default": LearnerKind(
        "PPO with the library's settings.", "learners.untuned", _ANY, Trait.NONE, True
    ),
    "differential-q": LearnerKind(
        "Tabular average-reward Q-learning, with no discount.",
        "learners.differential_q",
        _NUMBERED,
        _TABULAR,
        online=True,
    ),
    "plug-in": LearnerKind(
        "Estimates the fleet from info, and plans exactly for its estimate.",
        "learners.plug_in",
        ("subset", "binary"),
        _TABULAR | Trait.ONE_REGIME,
        online=True,
    ),
    "thompson": LearnerKind(
        "Draws a fleet from its posterior, and plans for the draw.",
        "learners.thompson",
        ("subset", "binary"),
        Trait.ONE_FLEET | Trait.OBSERVED,
        online=True,
        on_networks="learners.sites.index_sampling",
    ),
}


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

    def module(self) -> ModuleType:
        """The module that trains and restores this learner."""
        kind = LEARNERS[self.agent]
        name = kind.on_networks if kind.stands_in(self.env_id) else kind.module
        with needs_extra("train", f"The learner {self.agent}"):
            return import_module(f"enter_agents.{name}")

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
    def time_scale(self) -> int:
        """The slots over which decisions matter: the observations' range, unless a setting says."""
        return int(self.settings.get("time_scale") or self.options["max_age"])

    @property
    def discount(self) -> float | None:
        """The discount factor, or None for a learner that has none."""
        if "horizon" in self.settings:
            return max(0.0, 1 - 1 / float(self.settings["horizon"] * self.time_scale))
        return self.settings.get("discount")


def default_settings(agent: str, env_id: str = "") -> JsonObject:
    """A learner's settings file, with its table for `env_id` laid over the rest."""
    folder = _SETTINGS / "networks" if LEARNERS[agent].stands_in(env_id) else _SETTINGS
    table = tomllib.loads((folder / f"{agent}.toml").read_text("utf-8"))
    general = {key: value for key, value in table.items() if not isinstance(value, dict)}
    return {**general, **table.get(env_id, {})}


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
    if kind.stands_in(env_id):
        kind = replace(kind, action_modes=("bids",))
    if entry.keyword and "scenario" in options:  # a network goes where a scenario does
        options[entry.keyword] = options.pop("scenario")
    chosen = default_settings(agent, env_id)
    for name in settings or {}:
        checks.one_of(f"setting of {agent}", name, chosen)
    chosen.update(settings or {})
    seed = checks.integer("seed", seed, 0)
    steps = checks.integer("steps", chosen["steps"] if steps is None else steps, 1)
    options = {"observation_mode": chosen["observation_mode"], **options}
    task = lane_of(gym.make(env_id, **{**options, "action_mode": "binary"})).core.task
    large = len(task.problem.fleet) > MAX_DISCRETE_TYPES
    options.setdefault("action_mode", kind.action_modes[: 1 + large][-1])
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
