"""Everything that decides a training run, settled before it starts."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from enter_agents.agent import NotApplicableError
from enter_gym.envs.registration import BASE, ENVIRONMENTS, FLEETS, REGIMES, REPLAY, env_for
from enter_gym.model import checks
from enter_gym.model.schema import to_mapping

MAX_DISCRETE_TYPES = 12  # 4,096 subsets

_SETTINGS = Path(__file__).parent.parent / "settings"


@dataclass(frozen=True)
class Kind:
    """A learner: where its `learn` is, and what it can work with."""

    description: str
    module: str
    action_modes: tuple[str, ...]  # the first for small fleets, the second for large ones
    environments: tuple[str, ...] = (BASE, REPLAY, REGIMES, FLEETS)


_NUMBERED, _ANY = ("subset", "frontier"), ("subset", "binary", "frontier")

LEARNERS = {
    "dqn": Kind("Stable-Baselines3's DQN, tuned.", "sb3.dqn", _NUMBERED),
    "ppo": Kind("Stable-Baselines3's PPO, tuned.", "sb3.ppo", _ANY),
    "dqn-default": Kind("DQN with the library's settings.", "sb3.untuned", _NUMBERED),
    "ppo-default": Kind("PPO with the library's settings.", "sb3.untuned", _ANY),
    "differential-q": Kind(
        "Tabular average-reward Q-learning, with no discount.",
        "learners.differential_q",
        _NUMBERED,
        (BASE, REPLAY, REGIMES),
    ),
    "plug-in": Kind(
        "Estimates the fleet from info, and plans exactly for its estimate.",
        "learners.plug_in",
        ("subset", "binary"),
        (BASE, REPLAY),
    ),
}


@dataclass(frozen=True)
class Recipe:
    """`options` holds the environment's keywords in full, with its modes and `max_age`."""

    agent: str
    env_id: str
    options: dict[str, Any]
    seed: int
    steps: int
    settings: dict[str, Any]

    def env(self) -> gym.Env[Any, Any]:
        return gym.make(self.env_id, **self.options)

    def vector_env(self, lanes: int, episode_steps: int) -> Any:
        """Native environments whose episodes the learner itself restarts."""
        return gym.make_vec(
            self.env_id,
            lanes,
            autoreset_mode="Disabled",
            max_episode_steps=episode_steps,
            **self.options,
        )

    @property
    def time_scale(self) -> int:
        """The slots over which decisions matter: the observations' range, unless a setting says."""
        return int(self.settings.get("time_scale", self.options["max_age"]))

    @property
    def discount(self) -> float | None:
        if "horizon" in self.settings:
            return max(0.0, 1 - 1 / float(self.settings["horizon"] * self.time_scale))
        return self.settings.get("discount")


def default_settings(agent: str, env_id: str = BASE) -> dict[str, Any]:
    """A learner's settings file, with its table for `env_id` laid over the rest."""
    table = tomllib.loads((_SETTINGS / f"{agent}.toml").read_text("utf-8"))
    general = {key: value for key, value in table.items() if not isinstance(value, dict)}
    return {**general, **table.get(env_id, {})}


def make_recipe(
    agent: str,
    env_id: str | None,
    options: Mapping[str, Any],
    seed: int,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Recipe:
    kind = LEARNERS[checks.one_of("learner", agent, LEARNERS)]
    env_id = env_for(env_id, options.get("scenario"))
    if env_id not in kind.environments:
        usable = ", ".join(each for each in ENVIRONMENTS if each in kind.environments)
        raise NotApplicableError(f"{agent} does not apply to {env_id}, only to {usable}")
    chosen = default_settings(agent, env_id)
    for name in settings or {}:
        checks.one_of(f"setting of {agent}", name, chosen)
    chosen.update(settings or {})
    seed = checks.integer("seed", seed, 0)
    steps = checks.integer("steps", chosen["steps"] if steps is None else steps, 1)
    options = {"observation_mode": chosen["observation_mode"], **options}
    survey: Any = gym.make(env_id, **{**options, "action_mode": "binary"}).unwrapped
    large = len(survey.scenario.fleet) > MAX_DISCRETE_TYPES
    options.setdefault("action_mode", kind.action_modes[large])
    options["max_age"] = survey.max_age
    env: Any = gym.make(env_id, **options).unwrapped
    _check_actions(agent, kind, env)
    full = {**env.spec.kwargs, **env.task.options}
    if env_id != FLEETS:
        full["scenario"] = to_mapping(env.scenario)
    return Recipe(agent, env_id, full, seed, steps, chosen)


def _check_actions(agent: str, kind: Kind, env: Any) -> None:
    mode = env.task.action_mode
    if mode not in kind.action_modes:
        usable = " or ".join(f'"{each}"' for each in kind.action_modes)
        raise NotApplicableError(f'{agent} does not support action_mode="{mode}"; use {usable}')
    if mode != "binary" and env.action_space.n > 2**MAX_DISCRETE_TYPES:
        raise NotApplicableError(
            f"{env.action_space.n:,} actions is past a learner's limit of "
            f'{2**MAX_DISCRETE_TYPES:,}; use action_mode="binary" or "frontier", or fewer types'
        )
