"""Numba's cache on disk, made to notice a change in shared code and to survive damage.

It builds on classes that Numba keeps private, so `_compiled` does without it if they have moved.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.sigutils import normalize_signature
from numba.extending import is_jitted

from enter_gym.model import COMPILABLE

_DAMAGE = (OSError, EOFError, pickle.UnpicklingError)


@cache
def _fingerprint(paths: frozenset[str]) -> str:
    return hashlib.sha256(b"".join(Path(p).read_bytes() for p in sorted(paths))).hexdigest()[:12]


class _Naming(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba watches only a function's own file, so the other sources go into the cache's name."""

    def __init__(self, function: Callable[..., object]) -> None:
        callees = (each.py_func for each in function.__globals__.values() if is_jitted(each))
        shared = map(import_module, COMPILABLE)
        self._sources = _fingerprint(frozenset(map(inspect.getfile, (function, *callees, *shared))))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self._sources}"


class DiskCache(FunctionCache):  # type: ignore[misc]
    """A cache for one function. A full disk means no cache, and a damaged one starts afresh."""

    _impl_class = _Naming

    def load_overload(self, signature: object, context: object) -> object:
        """The stored machine code, or None."""
        try:
            found = super().load_overload(signature, context)
            # Two processes that save at once can leave one's code under the other's signature.
            if found is None or found.signature.args == tuple(normalize_signature(signature)[0]):
                return found
        except _DAMAGE:
            pass
        with suppress(OSError):
            self.flush()  # saving reads the index first, so a damaged one would stay for ever
        return None

    def save_overload(self, signature: object, result: object) -> None:
        """Store the machine code, if that can be done."""
        with suppress(*_DAMAGE):
            super().save_overload(signature, result)
