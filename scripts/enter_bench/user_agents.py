"""Users' own agents, named `module:function` or `module:function(keyword=value)`."""

import hashlib
import importlib
import importlib.util
import pickle
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from enter_bench.agent_names import base_name, keywords_of
from enter_gym._signatures import signature_of
from enter_gym.scoring.env.wrapper_stack import EnvLike

DEFAULT_STEPS = 100_000


def is_user_agent(name: str) -> bool:
    """Whether `name` has the form `module:function`."""
    return ":" in base_name(name)


def find(name: str) -> Callable[..., object]:
    """Import the function, looking in the working folder too."""
    module_name, _, function_name = base_name(name).partition(":")
    keywords = keywords_of(name)
    _look_here()
    try:
        function: Callable[..., object] = getattr(
            importlib.import_module(module_name), function_name
        )
        signature_of(function)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"cannot load the agent {name!r} as module:function ({type(error).__name__}: {error})"
        ) from error
    check_signature(function, name, keywords)
    return function


def check_signature(
    function: Callable[..., object], name: str, keywords: Mapping[str, object]
) -> None:
    """Refuse a function that could not be called as a learner, with these `keywords`."""
    signature, fixed = signature_of(function), getattr(function, "keywords", {})
    given = {"seed": 0, "steps": 0, **({"report": None} if _reports(function) else {})}
    if taken := sorted(given.keys() & {*keywords, *fixed}):
        raise ValueError(f"the agent {name!r} may not set {taken[0]}, which the benchmark gives it")
    try:
        signature.bind(None, **given, **keywords)
    except TypeError as error:
        raise ValueError(
            f"the agent {name!r} must be a function(env, *, seed, steps) that returns an agent, "
            f"and take any keywords in its name, but it takes {signature} ({error})"
        ) from None


def locate(name: str) -> Path | None:
    """The file of the agent's module, found without running it."""
    _look_here()
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(name.partition(":")[0])
        return Path(spec.origin) if spec and spec.has_location and spec.origin else None
    return None


def digest(path: Path | None) -> str | None:
    """The SHA-256 hash of a file, or None if there is no file."""
    if path is None:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def call(
    name: str,
    env: EnvLike,
    seed: int,
    steps: int,
    report: Callable[[object], None] = lambda agent: None,
    pickled: bytes | None = None,
) -> object:
    """Run the function, which is `pickled` or else named. It gets `report` if it asks for that."""
    function = pickle.loads(pickled) if pickled else partial(find(name), **keywords_of(name))
    reporting = {"report": report} if _reports(function) else {}
    return function(env, seed=seed, steps=steps, **reporting)


def _reports(function: Callable[..., object]) -> bool:
    return "report" in signature_of(function).parameters


def _look_here() -> None:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
