"""From the command line's words to an environment."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from enter_gym.envs.catalogue import CATALOGUE, entry_for
from enter_gym.envs.engine.action_modes import MAX_SUBSET_TYPES
from enter_gym.envs.engine.entry import CatalogueEntry
from enter_gym.model.penalty import SQUARE, Penalty
from enter_gym.model.problem import Problem, ProblemLike, load_problem, penalty_in_words
from enter_gym.model.schema import JsonObject
from enter_gym.scoring.env.wrapper_stack import GymEnv

# The names that stand where a scenario would, for the environments that draw their own.
DRAWN = {each.examples[0]: each for each in CATALOGUE.values() if each.keyword is None}


@dataclass(frozen=True)
class EnvConfig:
    """An environment and its keywords, with the scenario spelt out so that no file is needed."""

    env_id: str
    name: str
    options: JsonObject

    @property
    def entry(self) -> CatalogueEntry:
        """The catalogue's entry for its environment."""
        return CATALOGUE[self.env_id]

    @property
    def penalty(self) -> str:
        """The problem's penalty, in a few words."""
        given = self.options.get("penalty")
        problem = self.options.get("scenario") or self.options.get("network") or {}
        tables = [problem, *problem.get("sites", ())] if isinstance(problem, Mapping) else []
        if given is None and any("penalty" in table for table in tables):
            return penalty_in_words(load_problem(problem))
        return str(Penalty.load(SQUARE if given is None else given))

    def make(self, **defaults: Any) -> GymEnv:
        """The environment, with `defaults` for the options that the user did not give."""
        return gym.make(self.env_id, **{**self._every_subset(), **defaults, **self.options})

    def for_baselines(self) -> "EnvConfig":
        """The same problem, in the modes in which agents that do not learn are scored."""
        modes = {**self._every_subset(), **self.entry.baseline_options}
        return EnvConfig(self.env_id, self.name, {**self.options, **modes})

    def _every_subset(self) -> dict[str, str]:
        types = len(self.options.get(self.entry.keyword or "", {}).get("fleet", ()))
        return {"action_mode": "subset" if types <= MAX_SUBSET_TYPES else "binary"}


def resolve(
    source: ProblemLike | None, env_id: str | None, options: Mapping[str, Any]
) -> EnvConfig:
    """The configuration that a command's scenario, `--env` and `--option` values name."""
    options = dict(options)
    named = None if env_id is None else entry_for(env_id)
    for name, entry in DRAWN.items():
        if source == name or named is entry:
            if source not in (None, name) or named not in (None, entry):
                raise ValueError(
                    f"{entry.env_id} draws its own {name}, and goes only with the scenario "
                    f"name {name!r} or with none"
                )
            if (penalty := Penalty.load(options.pop("penalty", SQUARE))) != SQUARE:
                options["penalty"] = penalty.to_plain()
            return EnvConfig(entry.env_id, name, options)
    if source is None or any(each.keyword in options for each in CATALOGUE.values()):
        raise ValueError("name a scenario as an argument: a built-in one, or a file")
    problem = load_problem(source, options.pop("beta", None), options.pop("penalty", None))
    entry = named or entry_for(None, problem)
    options[str(entry.keyword)] = problem.to_mapping()
    return EnvConfig(entry.env_id, name_of(label_of(source), problem), options)


def label_of(source: ProblemLike) -> str:
    """A name or a path as it is. A problem that is given as an object gets a hash of itself."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    problem = load_problem(source)
    digest = hashlib.sha256(json.dumps(problem.to_mapping()).encode()).hexdigest()
    return f"{problem.name or 'scenario'}-{digest[:8]}"


def name_of(source: str, problem: Problem) -> str:
    """What reports call a problem: its own name, or else that of its file."""
    return problem.name or Path(source).stem


def parse_pairs(flag: str, pairs: Sequence[str] | None) -> list[tuple[str, str]]:
    """Split each `NAME=VALUE` that was given to `flag`."""
    parsed = []
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise ValueError(f"{flag} takes NAME=VALUE, not {pair!r}")
        parsed.append((key.strip(), value))
    return parsed


def parse_options(pairs: Sequence[str] | None, penalty: str | None = None) -> JsonObject:
    """Each value is JSON if it reads as such, and text otherwise. `penalty` is its own flag's."""
    options: JsonObject = {}
    for key, value in parse_pairs("--option", pairs):
        key = "class_" if key == "class" else key.replace("-", "_")
        try:
            options[key] = json.loads(value)
        except ValueError:
            options[key] = value
    if penalty is not None:
        if "penalty" in options:
            raise ValueError("give the penalty once: by --penalty, or by --option penalty=")
        options["penalty"] = penalty
    return options
