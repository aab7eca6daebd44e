"""A learner that is given as a function, perhaps a notebook's: its name, its bytes and its hash.

Runs are done in other processes, so the function is pickled with all of the user's code that it
needs. A pickle differs from one process to the next, so whether a folder's runs came from the same
code is told by a hash of the code itself, and of the values that it names.
"""

import dis
import hashlib
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import cloudpickle
import numpy as np

from enter_agents.catalogue import DESCRIPTIONS
from enter_bench import user_agents
from enter_bench.agent_names import base_name
from enter_gym.model import checks
from enter_gym.scoring.libraries import is_tensor, to_numpy

_PLAIN = str, bytes, int, float, complex, type(None), np.generic
_INSTALLED = re.compile(r"[\\/](site|dist)-packages[\\/]")
_READS_A_GLOBAL = "LOAD_GLOBAL", "LOAD_NAME"
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


class Function(NamedTuple):
    """A user's function, ready to be sent to the process of a run."""

    name: str
    pickled: bytes
    digest: str


def prepare(function: Callable[..., object], name: str | None = None) -> Function:
    """Check and pack `function`. By default it has its own name, with a `partial`'s keywords."""
    name = _name_of(function) if name is None else checks.text("an agent's name", name)
    if base_name(name) in DESCRIPTIONS:
        raise ValueError(
            f"{base_name(name)!r} is a built-in agent's name; rename your function, or give the "
            f'agents as {{"my-{base_name(name)}": function}}'
        )
    user_agents.check_signature(function, name, {})
    home = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
    try:
        with ExitStack() as undo:
            # Another process may be unable to import its module, or find it edited.
            is_kept = home and home.__name__ in cloudpickle.list_registry_pickle_by_value()
            if home and _is_own(home.__name__) and not is_kept:
                cloudpickle.register_pickle_by_value(home)
                undo.callback(cloudpickle.unregister_pickle_by_value, home)
            pickled = cloudpickle.dumps(function)
        digest = hashlib.sha256()
        for part in _parts(function, {}):
            digest.update(len(part).to_bytes(8) + part)
    except Exception as error:  # each object fails to be pickled in its own way
        raise ValueError(
            f"the agent {name!r} cannot be sent to the process of a run ({error}); create open "
            "files, locks and the like inside the function"
        ) from error
    return Function(name, pickled, digest.hexdigest())


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        given = [*map(repr, function.args), *(f"{k}={v!r}" for k, v in function.keywords.items())]
        name = f"{_name_of(function.func)}({', '.join(given)})"
    else:
        name = getattr(function, "__name__", type(function).__name__)
    if " at 0x" in name:  # which would be another name next time
        raise ValueError(f'{name} needs a name; give the agents as {{"my-name": function}}')
    return name


def _is_own(module: str) -> bool:
    """Whether a module is the user's script, notebook or file, and not an installed package."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_installed = _INSTALLED.search(file) or file.startswith(sysconfig.get_path("stdlib"))
    is_ours = module.partition(".")[0] in ("enter_gym", "enter_agents", "enter_bench")
    is_built_in = module.partition(".")[0] in sys.stdlib_module_names
    return module == "__main__" or not (is_installed or is_ours or is_built_in)


def _parts(thing: object, seen: dict[int, object]) -> Iterator[bytes]:
    """What decides how `thing` behaves, without addresses, file names and line numbers."""
    if isinstance(thing, _PLAIN):
        yield repr(thing).encode(errors="backslashreplace")
    elif id(thing) not in seen:
        yield type(thing).__name__.encode()
        # Only what can be part of a circle is noted. Whether equal tuples are one object varies.
        if not isinstance(thing, tuple | frozenset | CodeType):
            seen[id(thing)] = thing
        for each in _contents(thing):
            yield from [each] if isinstance(each, bytes) else _parts(each, seen)


def _contents(thing: object) -> list[object]:
    if isinstance(thing, ModuleType):
        file = getattr(thing, "__file__", None) if _is_own(thing.__name__) else None
        return [thing.__name__, user_agents.digest(Path(file) if file else None)]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, FunctionType) and _is_own(thing.__globals__.get("__name__", "__main__")):
        named = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, named]
    if isinstance(thing, type) and _is_own(thing.__module__):
        members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
        return [thing.__qualname__, thing.__bases__, members]
    if isinstance(thing, type) or (callable(thing) and not isinstance(thing, partial)):
        inner = [getattr(thing, name, None) for name in ("__wrapped__", "__func__", "__self__")]
        if name := getattr(thing, "__qualname__", None):  # a library's, or a wrapped function
            return [name, *inner * (not isinstance(thing, type))]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, classmethod):
        return [thing.__func__]
    if isinstance(thing, np.ndarray) or is_tensor(thing):
        array = to_numpy(thing)
        return [array.shape, array.tolist() if array.dtype == object else array.tobytes()]
    if isinstance(thing, set | frozenset):
        return [*sorted(b"".join(_parts(each, {})) for each in thing)]
    if isinstance(thing, list | tuple | Mapping):
        return [*(thing.items() if isinstance(thing, Mapping) else thing)]
    try:
        state = thing.__reduce_ex__(4)
    except TypeError:  # only cloudpickle can send it, such as a descriptor of a class
        return []
    if isinstance(state, str):
        return [state]
    return [list(each) if isinstance(each, Iterator) else each for each in state]


def _names_in(code: CodeType) -> list[str]:
    """The global variables that the code reads, and the code within it."""
    own = [each.argval for each in dis.get_instructions(code) if each.opname in _READS_A_GLOBAL]
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*own, *(name for each in inner for name in _names_in(each))]
