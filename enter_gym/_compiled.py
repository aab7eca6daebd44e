"""Numba compilation, with the model's rules callable from compiled code.

Importing this module loads Numba, so only modules that are themselves imported late may do so.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from enter_gym.model import rules

_Function = TypeVar("_Function", bound=Callable[..., Any])

for _rule in (rules.add_type, rules.encounter, rules.next_age, rules.weigh, rules.slot_loss):
    register_jitable(_rule)


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk where a folder can be written."""
    try:
        return cast(_Function, numba.njit(cache=True)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(function))
