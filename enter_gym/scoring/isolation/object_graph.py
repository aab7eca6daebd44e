"""What a user's object refers to: its attributes, and the variables that its code names."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import NamedTuple

import gymnasium as gym

from enter_gym.scoring.libraries import is_users

_MOST_OBJECTS, _MOST_ITEMS = 5000, 64


class Variable(NamedTuple):
    """A place outside any instance that holds a value."""

    value: object
    assign: Callable[[object], None]


def variables_of(function: FunctionType) -> Iterator[Variable]:
    """The variables of its closure; and, in a user's function, the global ones that it names."""
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            yield Variable(cell.cell_contents, partial(_fill, cell))
    if is_users(function):
        for name in _names(function.__code__) & function.__globals__.keys():
            home = function.__globals__
            yield Variable(home[name], partial(home.__setitem__, name))


def _fill(cell: CellType, value: object) -> None:
    cell.cell_contents = value


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def class_variables(kind: type) -> Iterator[Variable]:
    """The attributes and the methods that a user's classes give to `kind`."""
    for each in filter(is_users, kind.__mro__):
        for name, value in list(vars(each).items()):
            if not name.startswith(("__", "_abc")) or name == "__call__":
                yield Variable(value, partial(setattr, each, name))


def reachable(thing: object) -> list[object]:
    """The nearest few thousand objects that `thing` can reach, other than through environments."""
    found, waiting = {id(thing): thing}, deque([thing])
    while waiting and len(found) < _MOST_OBJECTS:
        for child in _children(waiting.popleft()):
            if id(child) not in found:
                found[id(child)] = child
                waiting.append(child)
    return list(found.values())


def _children(thing: object) -> list[object]:
    if isinstance(thing, ModuleType | type):
        return []
    if isinstance(thing, gym.Env):
        return [vars(thing).get("env"), vars(thing).get("action_space")]
    if isinstance(thing, FunctionType):
        return [thing.__defaults__, thing.__kwdefaults__, *(v.value for v in variables_of(thing))]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, dict | list | tuple):
        return list(islice(thing.values() if isinstance(thing, dict) else thing, _MOST_ITEMS))
    if callable(thing) and hasattr(type(thing), "__self__"):  # such as `rng.random`
        return [getattr(thing, "__self__", None)]
    attributes = getattr(thing, "__dict__", None)
    own = list(attributes.values()) if isinstance(attributes, dict) else []
    return [*own, *(variable.value for variable in class_variables(type(thing)))]
