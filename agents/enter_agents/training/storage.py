"""A saved learner: a folder with `learner.json` and the weights that it names.

The weights are written first, under a name made of their hash, and the description last. So a
crash leaves the old learner or the new one, and never a mix.
"""

import hashlib
import io
import json
import os
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import enter_gym
from enter_agents.training.config import TrainingConfig
from enter_agents.training.kinds import LEARNERS
from enter_gym._files import StrPath, write_atomically
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.registration import HIDDEN, SITES
from enter_gym.model import checks
from enter_gym.model.arrays import Array
from enter_gym.model.schema import JsonObject

NEWEST_FORMAT = 4
DESCRIPTION = "learner.json"

Arrays = dict[str, Array]

_WEIGHTS = re.compile(r"weights-[0-9a-f]{16}\.npz")


@dataclass(frozen=True, eq=False)
class Saved:
    """All that the folder holds."""

    config: TrainingConfig
    arrays: Arrays
    steps: int
    decisions: int | None


def lowest_format(env_id: str, options: JsonObject) -> int:
    """The first format whose release could make this environment. Formats 1 and 2 count as 1."""
    if options.get("unaided"):
        return 4
    problem = options.get("scenario") or options.get("network")
    if isinstance(problem, dict) and problem.get("format", 1) >= 3:
        return int(problem["format"])
    bids_on_one_site = options.get("action_mode") == "bids" and env_id != SITES
    return 3 if "penalty" in options or env_id == HIDDEN or bids_on_one_site else 1


def write(folder: StrPath, saved: Saved) -> None:
    """Save into `folder`, in place of any learner that is there."""
    path, config = Path(folder), saved.config
    if path.exists() and not path.is_dir():
        raise ValueError(f"{os.fspath(folder)} is a file; a learner is saved as a folder")
    if not isinstance(config.options.get("log", ""), str):  # a table in memory has no address
        env_id, options = config.entry.self_contained(config.options)
        config = replace(config, env_id=env_id, options=options)
    buffer = io.BytesIO()
    arrays: dict[str, Any] = saved.arrays
    np.savez(buffer, **arrays)
    weights = _weights_name(buffer.getvalue())
    description = {
        "format": max(lowest_format(config.env_id, config.options), config.kind.first_format),
        "version": enter_gym.__version__,
        "weights": weights,
        "trained_steps": saved.steps,
        **({} if saved.decisions is None else {"decisions": saved.decisions}),
        "recipe": asdict(config),
    }
    text = json.dumps(description, indent=2)
    write_atomically(path / weights, buffer.getvalue())
    write_atomically(path / DESCRIPTION, text)
    for old in path.iterdir():
        if _WEIGHTS.fullmatch(old.name) and old.name != weights:
            old.unlink()


def read(path: Path) -> Saved:
    """What the folder at `path` holds. The weights are checked against their hash."""
    description = json.loads((path / DESCRIPTION).read_bytes())
    if checks.integer("format", description["format"], 1) > NEWEST_FORMAT:
        raise ValueError(
            f"format {description['format']} is newer than format {NEWEST_FORMAT}; upgrade "
            "enter-gym"
        )
    config = TrainingConfig(**description["recipe"])
    checks.one_of("learner", config.agent, LEARNERS)
    entry_for(config.env_id)  # Gymnasium would import a module that an id names
    if not _WEIGHTS.fullmatch(description["weights"]):
        raise ValueError(f"{checks.show(description['weights'])} is not a file of weights")
    content = (path / description["weights"]).read_bytes()
    if _weights_name(content) != description["weights"]:
        raise ValueError(f"{description['weights']} is damaged")
    arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
    return Saved(config, arrays, description["trained_steps"], description.get("decisions"))


def _weights_name(content: bytes) -> str:
    return f"weights-{hashlib.sha256(content).hexdigest()[:16]}.npz"
