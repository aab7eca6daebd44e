"""Numba compilation, with the model's rules callable from compiled code.

Importing this module loads Numba, so only modules that are themselves imported late may do so.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.extending import register_jitable

from enter_gym.model import rules, sums

_Function = TypeVar("_Function", bound=Callable[..., object])

# Compiled code may call these modules, and other compiled functions of its own file.
_SHARED = (rules, sums)

for _module in _SHARED:
    for _, _rule in inspect.getmembers(_module, inspect.isfunction):
        if _rule.__module__ == _module.__name__:
            register_jitable(_rule)


@cache
def _fingerprint(path: str) -> str:
    sources = [path, *map(inspect.getfile, _SHARED)]
    return hashlib.sha256(b"".join(Path(each).read_bytes() for each in sources)).hexdigest()[:12]


class _Naming(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba watches only a function's own file, so the shared sources go into the cache's name."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._sources = _fingerprint(inspect.getfile(function))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self._sources}"


class _Cache(FunctionCache):  # type: ignore[misc]
    """A full or damaged cache is no cache."""

    _impl_class = _Naming

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, result)


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk where a folder can be written."""
    dispatcher: Any = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)
