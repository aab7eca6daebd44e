"""From the command line's words to an environment."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from enter_gym import Scenario
from enter_gym.envs.action_codes import MAX_SUBSET_TYPES
from enter_gym.envs.registration import FLEETS, env_for
from enter_gym.model import scenario_file
from enter_gym.model.schema import to_mapping

FLEETS_NAME = "fleets"  # stands where a scenario would, for the environment that draws its own


@dataclass(frozen=True)
class Setting:
    """An environment and its keywords, with the scenario spelt out so that no file is needed."""

    env_id: str
    name: str
    options: dict[str, Any]

    def make(self, **defaults: Any) -> gym.Env[Any, Any]:
        """The environment, with `defaults` for the options that the user did not give."""
        return gym.make(self.env_id, **{**self._every_subset(), **defaults, **self.options})

    def for_baselines(self) -> "Setting":
        return Setting(self.env_id, self.name, {**self.options, **self._every_subset()})

    def _every_subset(self) -> dict[str, str]:
        types = len(self.options.get("scenario", {}).get("fleet", ()))
        return {"action_mode": "subset" if types <= MAX_SUBSET_TYPES else "binary"}


def resolve(scenario: str | None, env_id: str | None, options: Mapping[str, Any]) -> Setting:
    options = dict(options)
    if scenario == FLEETS_NAME or (env_id is not None and env_for(env_id, None) == FLEETS):
        if scenario not in (None, FLEETS_NAME) or env_for(env_id or FLEETS, None) != FLEETS:
            raise ValueError(
                f"{FLEETS} draws its own fleets, and goes only with the scenario name "
                f"{FLEETS_NAME!r} or with none"
            )
        return Setting(FLEETS, FLEETS_NAME, options)
    if scenario is None or "scenario" in options:
        raise ValueError("name a scenario as an argument: a built-in one, or a file")
    loaded = scenario_file.load(scenario, beta=options.pop("beta", None))
    options["scenario"] = to_mapping(loaded)
    return Setting(env_for(env_id, loaded), name_of(scenario, loaded), options)


def name_of(source: str, scenario: Scenario) -> str:
    return scenario.name or Path(source).stem


def parse_pairs(flag: str, pairs: Sequence[str] | None) -> list[tuple[str, str]]:
    parsed = []
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise ValueError(f"{flag} takes NAME=VALUE, not {pair!r}")
        parsed.append((key.strip(), value))
    return parsed


def parse_options(pairs: Sequence[str] | None) -> dict[str, Any]:
    """Each value is JSON if it reads as such, and text otherwise."""
    options = {}
    for key, value in parse_pairs("--option", pairs):
        key = "class_" if key == "class" else key.replace("-", "_")
        try:
            options[key] = json.loads(value)
        except ValueError:
            options[key] = value
    return options
