"""Users' own agents, named `module:function`."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from enter_bench.setting import Setting
from enter_gym.scoring.stack import Stack

DEFAULT_STEPS = 100_000

_CHECKED: dict[str, str | None] = {}


def is_user_agent(name: str) -> bool:
    return ":" in name


def find(name: str) -> Callable[..., Any]:
    """Import the function, looking in the working folder too."""
    module_name, _, function_name = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        function: Callable[..., Any] = getattr(importlib.import_module(module_name), function_name)
        signature = inspect.signature(function)
    except Exception as error:
        raise ValueError(
            f"cannot load the agent {name!r} as module:function ({type(error).__name__}: {error})"
        ) from error
    try:
        signature.bind(None, seed=0, steps=0)
    except TypeError:
        raise ValueError(
            f"the agent {name!r} must be a function(env, *, seed, steps) that returns an agent, "
            f"but it takes {signature}"
        ) from None
    return function


def source_file(name: str) -> Path | None:
    find(name)
    path = getattr(sys.modules[name.partition(":")[0]], "__file__", None)
    return Path(path) if path else None


def digest(path: Path | None) -> str | None:
    if path is None:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def refresh(name: str, wanted: str | None) -> None:
    """On a long-lived worker, make sure that the module in use is the one that was hashed."""
    module_name = name.partition(":")[0]
    if _CHECKED.get(module_name) == wanted:
        return
    if "." not in module_name:  # an uploaded file may have replaced the one imported earlier
        sys.modules.pop(module_name, None)
        importlib.invalidate_caches()
    if digest(source_file(name)) != wanted:
        raise ValueError(f"this worker has another version of the module {module_name}")
    _CHECKED[module_name] = wanted


def build(name: str, setting: Setting, seed: int, steps: int) -> tuple[Stack, Any]:
    """Run the function. An agent that keeps its `env` is scored through that one's wrappers."""
    agent = find(name)(setting.make(), seed=seed, steps=steps)
    given = Stack.of(setting.make())
    own = getattr(agent, "env", None)
    if own is None:
        return given, agent
    stack = Stack.of(own).frozen()
    mine, theirs = given.task.world, stack.task.world
    if type(mine) is not type(theirs) or mine.scenario != theirs.scenario:
        raise ValueError(f"the agent {name!r} returned an agent whose env has another scenario")
    return stack, agent
