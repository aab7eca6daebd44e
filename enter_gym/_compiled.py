"""Numba compilation, with the model's rules callable from compiled code.

Importing this module loads Numba, so only modules that are themselves imported late may do so.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from types import FunctionType, ModuleType
from typing import TypeVar, cast

import numba
from numba.extending import overload_method, register_jitable

from enter_gym.model import COMPILABLE

_Function = TypeVar("_Function", bound=Callable[..., object])

_INLINED = {"forceinline": True, "error_model": "numpy"}


def _share(module: ModuleType) -> None:
    """Make the functions of `module`, and its named tuples' methods, callable when compiled."""
    for _, member in inspect.getmembers(module):
        if getattr(member, "__module__", None) != module.__name__:
            continue
        if inspect.isfunction(member):
            register_jitable(**_INLINED)(member)
        elif inspect.isclass(member):
            for name, method in vars(member).items():
                if inspect.isfunction(method) and not name.startswith("_"):
                    _share_method(member, method)


def _share_method(owner: type, method: FunctionType) -> None:
    @wraps(method)  # Numba reads the signature
    def choose(self: numba.types.BaseNamedTuple, *_: object) -> FunctionType | None:
        return method if self.instance_class is owner else None

    overload_method(numba.types.BaseNamedTuple, method.__name__, jit_options=_INLINED)(choose)


for _name in COMPILABLE:
    _share(import_module(_name))


def fused(function: _Function) -> _Function:
    """`compiled`, where a product and a sum may be one step. Last digits then vary by machine."""
    return compiled(function, fuse=True)


def compiled(function: _Function, fuse: bool = False) -> _Function:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    dispatcher = numba.njit(error_model="numpy", fastmath={"contract"} if fuse else False)(function)
    # There may be no folder to write to, or Numba may have changed its private classes.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from enter_gym._disk_cache import DiskCache

        dispatcher._cache = DiskCache(function)
    return cast(_Function, dispatcher)
