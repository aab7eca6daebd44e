"""Numba compilation, with the model's rules callable from compiled code.

Importing this module loads Numba, so only modules that are themselves imported late may do so.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.extending import overload_method, register_jitable

from enter_gym.model import objective, rules, sums

_Function = TypeVar("_Function", bound=Callable[..., object])

# Compiled code may call these modules, and other compiled functions of its own file.
_SHARED = (objective, rules, sums)


def _share(module: ModuleType) -> None:
    """Make the functions of `module`, and its named tuples' methods, callable when compiled."""
    for _, member in inspect.getmembers(module):
        if getattr(member, "__module__", None) != module.__name__:
            continue
        if inspect.isfunction(member):
            register_jitable(member)
        elif inspect.isclass(member):
            for name, method in vars(member).items():
                if inspect.isfunction(method) and not name.startswith("_"):
                    _share_method(member, method)


def _share_method(owner: type, method: FunctionType) -> None:
    @wraps(method)  # Numba reads the signature
    def choose(self: numba.types.BaseNamedTuple, *_: object) -> FunctionType | None:
        return method if self.instance_class is owner else None

    overload_method(numba.types.BaseNamedTuple, method.__name__)(choose)


for _module in _SHARED:
    _share(_module)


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
