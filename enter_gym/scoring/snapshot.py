"""Putting a user's objects back as they were, in place.

Scoring runs the real environment and not a copy, since closures and agents hold references to the
real one. So its state is noted first, down to the last list and generator, and restored afterwards.
"""

import copy
import io
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from functools import partial
from types import FunctionType, GeneratorType, MethodType, ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from gymnasium.envs.registration import EnvSpec

from enter_gym.envs.engine.action_modes import ActionCode
from enter_gym.envs.engine.memo import Memo
from enter_gym.envs.engine.task import Task
from enter_gym.model.scenario import Scenario
from enter_gym.scoring.libraries import is_instance, is_tensor, package_of

if TYPE_CHECKING:
    from torch import Generator

_FIXED = (
    *(int, float, str, bytes, type(None), np.generic, type, ModuleType, Enum),
    *(Task, ActionCode, Scenario, EnvSpec),
)


class Snapshot:
    """The state of some objects and of all that they hold, other than `bystanders`."""

    def __init__(self, things: Iterable[object], bystanders: Iterable[object] = ()) -> None:
        things = list(things)
        self._undo: list[Callable[[], object]] = []
        self._seen = {id(each): each for each in (*bystanders, *things)}
        for thing in things:
            self._owner = type(thing).__name__
            waiting = [(child, True) for child in self._note_attributes(thing)]
            while waiting:
                each, owned = waiting.pop()
                if not isinstance(each, _FIXED) and id(each) not in self._seen:
                    self._seen[id(each)] = each
                    # What a closure merely refers to, such as a file, is not the wrapper's own.
                    still_owned = owned and not isinstance(each, FunctionType | MethodType)
                    waiting += [(child, still_owned) for child in self._note(each, owned)]

    def restore(self) -> None:
        """Put everything back."""
        for undo in self._undo:
            undo()

    def _note(self, thing: object, owned: bool) -> Iterable[object]:
        """Arrange for `thing` to be put back, and give what it holds."""
        if isinstance(thing, dict):
            self._undo.append(partial(_refill, thing, thing.update, dict(thing)))
            return () if isinstance(thing, Memo) else list(thing.values())
        if isinstance(thing, list | deque | set | bytearray):
            fill = thing.update if isinstance(thing, set) else thing.extend
            self._undo.append(partial(_refill, thing, fill, list(thing)))
            return list(thing)
        if isinstance(thing, tuple | frozenset):
            return thing
        if undo := _undo_for_numbers(thing):
            self._undo.append(undo)
            return ()
        if isinstance(thing, FunctionType):
            return self._note_closure(thing)
        if isinstance(thing, MethodType):
            return thing.__self__, thing.__func__
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if owned and _cannot_be_undone(thing):
            raise ValueError(
                f"the wrapper {self._owner} holds an open file or a running generator, which "
                "cannot be put back as it was; pass the environment without it"
            )
        standard = package_of(type(thing)) in sys.stdlib_module_names
        # Threads, queues and loggers have lives of their own.
        return (
            () if standard and type(thing) is not SimpleNamespace else self._note_attributes(thing)
        )

    def _note_attributes(self, thing: object) -> list[object]:
        attributes = getattr(thing, "__dict__", None)
        held: list[object] = []
        if isinstance(attributes, dict):
            saved = {name: _rewound(value) for name, value in attributes.items()}
            self._undo.append(partial(_refill, attributes, attributes.update, saved))
            held += saved.values()
        for kind in type(thing).__mro__:
            for name in vars(kind).get("__slots__", ()):
                if not name.startswith("__") and hasattr(thing, name):
                    held.append(getattr(thing, name))
                    self._undo.append(partial(object.__setattr__, thing, name, held[-1]))
        return held

    def _note_closure(self, function: FunctionType) -> list[object]:
        held: list[object] = [function.__defaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                held.append(cell.cell_contents)
                self._undo.append(partial(setattr, cell, "cell_contents", held[-1]))
        return held


@contextmanager
def global_generators_kept() -> Iterator[None]:
    """Put back Python's, NumPy's and torch's shared generators, which agents may draw from."""
    torch = sys.modules.get("torch")
    python, legacy = random.getstate(), np.random.get_state()  # noqa: NPY002
    tensors = torch and torch.get_rng_state()
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(legacy)  # noqa: NPY002
        if torch:
            torch.set_rng_state(tensors)


def _refill(container: Any, fill: Callable[[Any], object], content: object) -> None:
    container.clear()
    fill(content)


def _undo_for_numbers(thing: object) -> Callable[[], object] | None:
    """For arrays and random generators."""
    if isinstance(thing, np.ndarray):
        return partial(np.copyto, thing, thing.copy()) if thing.flags.writeable else tuple
    if isinstance(thing, np.random.Generator):
        return partial(setattr, thing.bit_generator, "state", thing.bit_generator.state)
    if isinstance(thing, np.random.RandomState) or _is_torch_generator(thing):
        return partial(thing.set_state, thing.get_state())  # type: ignore[arg-type]
    if type(thing) is random.Random:
        return partial(thing.setstate, thing.getstate())
    if is_tensor(thing):
        return partial(thing.data.copy_, thing.data.clone())
    return None


def _is_torch_generator(thing: object) -> TypeGuard["Generator"]:
    return is_instance(thing, "torch", "Generator")


def _rewound(value: object) -> object:
    """An iterator cannot be wound back, so a copy of it will take its place."""
    if package_of(type(value)) in ("itertools", "builtins") and isinstance(value, Iterator):
        with suppress(TypeError):
            return copy.copy(value)
    return value


def _cannot_be_undone(thing: object) -> bool:
    if isinstance(thing, io.IOBase) and thing not in (sys.stdout, sys.stderr):
        return not thing.closed
    return isinstance(thing, GeneratorType)
