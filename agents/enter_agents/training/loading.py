"""Opening a saved learner."""

import os
import zipfile
from pathlib import Path

from enter_agents.training import storage
from enter_agents.training.learner import Learner
from enter_gym._files import StrPath


def load(folder: StrPath) -> Learner:
    """Open a learner that was saved by `Learner.save` or by the command `enter-gym train`.

    The folder holds only weights and plain settings, so no code in it is run.

    Args:
        folder: The folder that the learner was saved to.

    Returns:
        The `Learner`, ready to act or to be scored.

    Raises:
        ValueError: If the folder holds no saved learner, or a damaged one.

    Example::

        learner = enter_agents.load("runs/thompson")
        print(enter_gym.score(learner.env, learner).gap)
    """
    path, name = Path(folder), storage.DESCRIPTION
    if not (path / name).is_file():
        raise ValueError(f"{os.fspath(folder)} is not a saved learner: it has no {name}")
    try:
        saved = storage.read(path)
        learner: Learner = saved.config.module().restore(saved.config, saved.arrays)
    except (ValueError, KeyError, TypeError, OSError, RuntimeError, zipfile.BadZipFile) as error:
        reason = f"{name} lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot open the learner in {os.fspath(folder)}: {reason}") from error
    learner.steps, learner.decisions = saved.steps, saved.decisions
    return learner
