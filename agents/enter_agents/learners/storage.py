"""A saved learner: a folder with `learner.json` and the weights that it names.

The weights are written first, under a name made of their hash, and the description last. So a
crash leaves the old learner or the new one, and never a mix.
"""

import hashlib
import io
import json
import os
import re
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

import enter_gym
from enter_agents.learners.learner import Learner, TableLearner, without_log
from enter_agents.learners.recipe import LEARNERS, Recipe
from enter_gym._extras import needs_extra
from enter_gym._files import StrPath, write_atomically
from enter_gym.envs.registration import env_for
from enter_gym.model import checks

FORMAT = 1
DESCRIPTION = "learner.json"

_WEIGHTS = re.compile(r"weights-[0-9a-f]{16}\.npz")


def save(learner: Learner, folder: StrPath) -> None:
    path = Path(folder)
    if path.exists() and not path.is_dir():
        raise ValueError(f"{os.fspath(folder)} is a file; a learner is saved as a folder")
    recipe = learner._recipe
    if not isinstance(recipe.options.get("log", ""), str):  # a table in memory has no address
        env_id, options = without_log(recipe)
        recipe = replace(recipe, env_id=env_id, options=options)
    buffer = io.BytesIO()
    arrays: dict[str, Any] = learner._arrays()
    np.savez(buffer, **arrays)
    weights = _weights_name(buffer.getvalue())
    description = {
        "format": FORMAT,
        "version": enter_gym.__version__,
        "weights": weights,
        "trained_steps": learner.steps,
        "recipe": asdict(recipe),
    }
    text = json.dumps(description, indent=2)
    write_atomically(path / weights, buffer.getvalue())
    write_atomically(path / DESCRIPTION, text)
    for old in path.iterdir():
        if _WEIGHTS.fullmatch(old.name) and old.name != weights:
            old.unlink()


def load(folder: StrPath) -> Learner:
    """Open a learner that `save` wrote. No code in the folder is run."""
    path = Path(folder)
    if not (path / DESCRIPTION).is_file():
        raise ValueError(f"{os.fspath(folder)} is not a saved learner: it has no {DESCRIPTION}")
    try:
        return _load(path)
    except (ValueError, KeyError, TypeError, OSError, RuntimeError, zipfile.BadZipFile) as error:
        reason = f"{DESCRIPTION} lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot open the learner in {os.fspath(folder)}: {reason}") from error


def _load(path: Path) -> Learner:
    description = json.loads((path / DESCRIPTION).read_bytes())
    if checks.integer("format", description["format"], 1) > FORMAT:
        raise ValueError(
            f"format {description['format']} is newer than format {FORMAT}; upgrade enter-gym"
        )
    recipe = Recipe(**description["recipe"])
    checks.one_of("learner", recipe.agent, LEARNERS)
    env_for(recipe.env_id, None)  # Gymnasium would import a module that an id names
    if not _WEIGHTS.fullmatch(description["weights"]):
        raise ValueError(f"{checks.show(description['weights'])} is not a file of weights")
    content = (path / description["weights"]).read_bytes()
    if _weights_name(content) != description["weights"]:
        raise ValueError(f"{description['weights']} is damaged")
    arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
    learner: Learner
    if "actions" in arrays:
        learner = TableLearner(recipe, arrays["actions"])
    else:
        with needs_extra("train", "Loading a network"):
            from enter_agents.sb3.network import NetworkLearner
        learner = NetworkLearner.restore(recipe, arrays)
    learner.steps = description["trained_steps"]
    return learner


def _weights_name(content: bytes) -> str:
    return f"weights-{hashlib.sha256(content).hexdigest()[:16]}.npz"
