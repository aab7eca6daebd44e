"""What a user's object refers to: its attributes, and the variables that its code names."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import NamedTuple

import gymnasium as gym

from enter_gym.scoring.isolation.silence_output import is_writer
from enter_gym.scoring.libraries import is_users, package_of

ENVIRONMENT = gym.Env, gym.vector.VectorEnv

_MOST_OBJECTS, _MOST_ITEMS = 5000, 64


class Variable(NamedTuple):
    """A place that holds a value: an attribute, or a variable of a function or a class."""

    name: str
    value: object
    read: Callable[[], object]
    assign: Callable[[object], None]

    def restore(self) -> None:
        """Put `value` back, if something else has taken its place."""
        if self.read() is not self.value:
            self.assign(self.value)


def variables_of(function: FunctionType) -> Iterator[Variable]:
    """The variables of its closure; and, in a user's function, the global ones that it names."""
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is still empty
            yield attribute(cell, "cell_contents")._replace(name=name)
    if is_users(function):
        home = function.__globals__
        for name in _names(function.__code__) & home.keys():
            read, assign = partial(home.get, name), partial(home.__setitem__, name)
            yield Variable(name, home[name], read, assign)


def attribute(thing: object, name: str) -> Variable:
    """One attribute of `thing`, which is set past any `__setattr__` of its class."""
    read, assign = partial(getattr, thing, name, None), partial(object.__setattr__, thing, name)
    return Variable(name, getattr(thing, name), read, assign)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def class_variables(kind: type) -> Iterator[Variable]:
    """The attributes and the methods that a user's classes give to `kind`."""
    for each in filter(is_users, kind.__mro__):
        for name, value in list(vars(each).items()):
            if not name.startswith(("__", "_abc")) or name == "__call__":
                read = partial(vars(each).get, name)
                yield Variable(name, value, read, partial(setattr, each, name))


def reachable(thing: object) -> list[object]:
    """The nearest few thousand objects that `thing` can reach, other than through environments."""
    found, waiting = {id(thing): thing}, deque([thing])
    while waiting and len(found) < _MOST_OBJECTS:
        for child in _children(waiting.popleft()):
            if id(child) not in found:
                found[id(child)] = child
                waiting.append(child)
    return list(found.values())


def has_its_own_life(thing: object) -> bool:
    """Whether `thing` is such as a thread, a queue, a logger or a writer, and so is left alone."""
    standard = package_of(type(thing)) in sys.stdlib_module_names
    return (standard and type(thing) is not SimpleNamespace) or is_writer(thing)


def attributes_of(thing: object) -> dict[str, object]:
    """What an object holds, in its dictionary or in its slots."""
    attributes = getattr(thing, "__dict__", None)
    return slots_of(thing) | (attributes if isinstance(attributes, dict) else {})


def slots_of(thing: object) -> dict[str, object]:
    """What an object holds in its slots."""
    slots = (name for kind in type(thing).__mro__ for name in vars(kind).get("__slots__", ()))
    return {n: getattr(thing, n) for n in slots if not n.startswith("__") and hasattr(thing, n)}


def _children(thing: object) -> list[object]:
    if isinstance(thing, ModuleType | type):
        return []
    if isinstance(thing, ENVIRONMENT):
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
    own = () if has_its_own_life(thing) else attributes_of(thing).values()
    return [*own, *(variable.value for variable in class_variables(type(thing)))]
