"""Putting a user's objects back as they were, in place.

Scoring runs the real environment and not a copy, since closures and agents hold references to the
real one. So its state is noted first, down to the last list and generator, and restored afterwards.
What cannot be wound back, such as an iterator or an open file, gives way to a stand-in meanwhile.
"""

import copy
import io
import itertools
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import partial
from types import FunctionType, GeneratorType, MethodType, ModuleType
from typing import Any, Self, cast

import numpy as np
from gymnasium.envs.registration import EnvSpec

from enter_gym.envs.engine.action_modes import ActionCode
from enter_gym.envs.engine.memo import Memo
from enter_gym.envs.engine.task import Task
from enter_gym.model.scenario import Scenario
from enter_gym.scoring.isolation import object_graph
from enter_gym.scoring.isolation.object_graph import Variable, class_variables, variables_of
from enter_gym.scoring.isolation.rng_state import state_of
from enter_gym.scoring.isolation.silence_output import SilencedWriter, is_writer
from enter_gym.scoring.isolation.threads import SingleThreadCheck
from enter_gym.scoring.libraries import is_tensor, package_of

UNCHANGING = (
    *(int, float, str, bytes, type(None), np.generic, type, ModuleType, Enum),
    *(Task, ActionCode, Scenario, EnvSpec, SilencedWriter),
)

Undo = Callable[[], object]


class Snapshot:
    """The state of some objects and of all that they hold, other than `bystanders`.

    It also has the variables that their classes' code names, such as a counter on the class.
    Other threads share those, so they are put back only if no other thread has run. Use it as a
    context manager.

    Args:
        strict: Whether to refuse an object that holds something which cannot be put back.
    """

    def __init__(
        self, things: Iterable[object], bystanders: Iterable[object] = (), strict: bool = True
    ) -> None:
        self._things, self._strict = list(things), strict
        self._undo: list[Undo] = []
        self._shared: list[Undo] = []
        self._seen = {id(each): each for each in (*bystanders, *self._things)}
        self._stand_ins: dict[int, tuple[object, object]] = {}
        self._single_thread = SingleThreadCheck()

    def __enter__(self) -> Self:
        try:
            for thing in self._things:
                self._owner = type(thing).__name__
                self._note_all(self._note_attributes(thing))
                self._note_shared(class_variables(type(thing)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for undo in (*self._undo, *(self._shared if self._single_thread.holds() else ())):
            undo()

    def _is_new(self, thing: object) -> bool:
        if isinstance(thing, UNCHANGING) or id(thing) in self._seen:
            return False
        self._seen[id(thing)] = thing
        return True

    def _note_all(self, things: Iterable[object]) -> None:
        waiting = [(each, self._strict) for each in things]
        while waiting:
            each, owned = waiting.pop()
            if self._is_new(each):
                # What a closure merely refers to, such as a file, is not the wrapper's own.
                still_owned = owned and not isinstance(each, FunctionType | MethodType)
                waiting += [(child, still_owned) for child in self._note(each, owned)]

    def _note(self, thing: object, owned: bool) -> Iterable[object]:
        """Arrange for `thing` to be put back, and give what it holds."""
        if undo := undo_for(thing):
            self._undo.append(undo)
        if isinstance(thing, dict):
            items = {} if isinstance(thing, Memo) else dict(thing)
            return [self._lend(v, partial(thing.__setitem__, k)) for k, v in items.items()]
        if isinstance(thing, list | deque | set | tuple | frozenset):
            return list(thing)
        if undo:
            return ()
        if isinstance(thing, FunctionType):
            return self._note_function(thing)
        if isinstance(thing, MethodType):
            return thing.__self__, thing.__func__
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if owned and _cannot_be_undone(thing):
            raise ValueError(
                f"the wrapper {self._owner} holds an open file or a running generator, which "
                "cannot be put back as it was; pass the environment without it"
            )
        return () if object_graph.has_its_own_life(thing) else self._note_attributes(thing)

    def _note_attributes(self, thing: object) -> list[object]:
        attributes = getattr(thing, "__dict__", None)
        held = list(self._note(attributes, False)) if isinstance(attributes, dict) else []
        for each in [object_graph.attribute(thing, name) for name in object_graph.slots_of(thing)]:
            self._undo.append(each.restore)
            held.append(self._lend(each.value, each.assign))
        return held

    def _note_function(self, function: FunctionType) -> list[object]:
        """A function that an object holds owns its closure."""
        held: list[object] = [function.__defaults__]
        variables = list(variables_of(function))
        cells = len(function.__closure__ or ())
        for each in variables[:cells]:
            self._undo.append(each.restore)
            held.append(self._lend(each.value, each.assign))
        self._note_shared(variables[cells:])
        return held

    def _note_shared(self, variables: Iterable[Variable]) -> None:
        """Only the variables and their own items are noted: one may hold a whole model."""
        for each in variables:
            if isinstance(value := each.value, FunctionType):
                if self._is_new(value):
                    self._note_shared(variables_of(value))
            elif self._lend(value, each.assign) is value:
                self._shared.append(each.restore)
                if (undo := undo_for(value)) and self._is_new(value):
                    self._shared.append(undo)

    def _lend(self, value: object, assign: Callable[[object], None]) -> object:
        """Put a stand-in in the place of `value` if it needs one. Give what is now there."""
        if isinstance(value, UNCHANGING):
            return value
        if not (pair := self._stand_ins.get(id(value)) or stand_in_for(value)):
            return value
        self._stand_ins[id(value)], self._seen[id(pair[0])] = pair, pair[0]
        self._undo.append(partial(assign, pair[1]))
        assign(pair[0])
        return pair[0]


def _refill(container: Any, fill: Callable[[Any], object], content: object) -> None:
    container.clear()
    fill(content)


def _put_back(mapping: dict[object, object], content: dict[object, object]) -> None:
    """Without emptying it first, since another thread may be reading an object's attributes."""
    for key in mapping.keys() - content.keys():
        del mapping[key]
    for key, value in content.items():
        mapping[key] = value


def undo_for(thing: object) -> Undo | None:
    """For containers, arrays and random generators."""
    if isinstance(thing, dict):
        return partial(_put_back, thing, dict(thing))
    if isinstance(thing, list | deque | set | bytearray):
        fill = thing.update if isinstance(thing, set) else thing.extend
        return partial(_refill, thing, fill, list(thing))
    if isinstance(thing, np.ndarray):
        return partial(np.copyto, thing, thing.copy()) if thing.flags.writeable else tuple
    if is_tensor(thing):
        return partial(thing.data.copy_, thing.data.clone())
    state = state_of(thing)
    return state and state.restore


def stand_in_for(value: object) -> tuple[object, object] | None:
    """A copy of an iterator, or a muffled file; and what belongs in its place afterwards."""
    kind = type(value)
    if package_of(kind) in ("itertools", "builtins") and isinstance(value, Iterator):
        if kind is itertools.count or kind.__name__.endswith("iterator"):
            with suppress(TypeError):  # Python 3.14 cannot copy a count
                return copy.copy(value), value
        if kind is not GeneratorType:  # a copy of a `cycle` or a `map` would share its source
            return cast(tuple[object, object], itertools.tee(value))
    return (SilencedWriter(value), value) if is_writer(value) else None


def _cannot_be_undone(thing: object) -> bool:
    if isinstance(thing, io.IOBase) and thing not in (sys.stdout, sys.stderr):
        return not thing.closed
    return isinstance(thing, GeneratorType)
