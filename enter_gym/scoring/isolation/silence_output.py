"""Keeps the scorer's made-up steps out of the logs that a user's wrappers write.

While a wrapper runs for the scorer, what it prints, logs or writes to a file goes nowhere. That
holds in the scorer's thread alone, and not while the agent runs.
"""

import builtins
import csv
import io
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, ParamSpec, TypeVar

_WRITERS = ("SummaryWriter", "ResultsWriter")  # TensorBoard's and Stable-Baselines3's
_WRITING = ("write", "add_", "flush", "seek", "truncate", "close")
_CSV_WRITERS = (type(csv.writer(io.StringIO())), csv.DictWriter)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Switch(threading.local):
    silenced = False


_SWITCH = _Switch()


def silenced(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`function`, run with this thread's output silenced."""

    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        before, _SWITCH.silenced = _SWITCH.silenced, True
        try:
            return function(*arguments, **keywords)
        finally:
            _SWITCH.silenced = before

    return call


class SilencedWriter:
    """Stands for a file or a writer, and drops what a silenced thread writes to it."""

    def __init__(self, real: object) -> None:
        self._real = real

    def __getattr__(self, name: str) -> object:
        if _SWITCH.silenced and name.startswith(_WRITING):
            return lambda *_, **__: 0
        return getattr(vars(self).get("_real"), name)


def is_writer(thing: object) -> bool:
    """Whether `thing` is a file that is open for writing, or writes to one."""
    if isinstance(thing, io.IOBase):
        return not thing.closed and thing.writable()
    wraps_a_file = type(thing).__module__ in ("tempfile", "codecs") and hasattr(thing, "write")
    return wraps_a_file or isinstance(thing, _CSV_WRITERS) or type(thing).__name__ in _WRITERS


class _Installation:
    """The stand-ins for `open`, the standard streams and the log's handlers. Threads share it."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        """Inside it, `silenced` has its effect on `print`, `open` and `logging`."""
        try:
            with self._lock:
                self._users += 1
                if self._users == 1:
                    self._install()
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()

    def _install(self) -> None:
        for home in (builtins, io):
            self._replace(home, "open", _silenced_open(home.open))
        for name in ("stdout", "stderr"):
            if getattr(sys, name) is not None:
                self._replace(sys, name, SilencedWriter(getattr(sys, name)))
        loggers = [logging.root, *list(logging.root.manager.loggerDict.values())]
        for handler in {h for each in loggers for h in getattr(each, "handlers", ())}:
            handler.addFilter(_is_heard)
            self._undo.callback(handler.removeFilter, _is_heard)

    def _replace(self, home: object, name: str, stand_in: object) -> None:
        real = getattr(home, name)
        setattr(home, name, stand_in)

        def put_back() -> None:
            if getattr(home, name) is stand_in:  # or else the user has redirected it meanwhile
                setattr(home, name, real)

        self._undo.callback(put_back)


def _is_heard(record: logging.LogRecord) -> bool:
    return not _SWITCH.silenced


def _silenced_open(real: Callable[..., IO[str]]) -> Callable[..., IO[str]]:
    def open_(file: object, mode: str = "r", *arguments: object, **keywords: object) -> IO[str]:
        writes = _SWITCH.silenced and not isinstance(file, int) and set(mode) & set("wax")
        # Numba may compile our step beneath a wrapper, and must be able to fill its cache.
        if writes and not sys._getframe(1).f_globals.get("__name__", "").startswith("numba"):
            file, mode = os.devnull, mode.replace("x", "w")
        return real(file, mode, *arguments, **keywords)

    return open_


silencing_installed = _Installation()
