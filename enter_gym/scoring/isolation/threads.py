"""What the scorer must know of the user's other threads, so that it disturbs none of them."""

import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from types import FrameType

_STEPPING = frozenset({"step", "reset", "step_wait", "step_async"})
_LONGEST_WAIT = 10  # seconds, in case the scorer is itself waiting for that thread


class SingleThreadCheck:
    """Tells whether any other thread has run since it was made.

    State that the whole process shares may be put back only if none has. Otherwise the other
    thread's own changes would be undone too.
    """

    def __init__(self) -> None:
        self._clocks = _other_clocks()

    def holds(self) -> bool:
        """Whether it is certain that no other thread has run."""
        return None not in self._clocks.values() and _other_clocks() == self._clocks


def _other_clocks() -> dict[int | None, int | None]:
    others = (each for each in threading.enumerate() if each is not threading.current_thread())
    return {each.native_id: _processor_time(each.native_id) for each in others}


def _processor_time(thread: int | None) -> int | None:
    """Nanoseconds, or None where the system does not tell."""
    if sys.platform == "linux" and thread is not None:
        # Linux's number for a thread's clock. `pthread_getcpuclockid` crashes on an ended thread.
        with suppress(OSError):
            return time.clock_gettime_ns(~thread << 3 | 6)
    return None


def steppers(frame: FrameType | None) -> Iterator[object]:
    """The objects whose `step` or `reset` has led to `frame`, innermost first."""
    while frame is not None:
        if frame.f_code.co_name in _STEPPING and "self" in frame.f_locals:
            yield frame.f_locals["self"]
        frame = frame.f_back


def is_stepped_elsewhere(parts: Collection[object]) -> bool:
    """Whether another thread is now inside the `step` or the `reset` of one of `parts`."""
    ids, here = set(map(id, parts)), threading.get_ident()
    frames = (frame for thread, frame in sys._current_frames().items() if thread != here)
    return any(id(each) in ids for frame in frames for each in steppers(frame))


class StepGate:
    """Keeps other threads out of an environment while one thread scores on it.

    Attributes:
        disturbed: Whether another thread has tried to step it. The scorer then gives way.
    """

    def __init__(self) -> None:
        self._owner, self._open = threading.get_ident(), threading.Event()
        self.disturbed = False

    def is_owner(self) -> bool:
        """Whether the present thread is the one that scores."""
        return threading.get_ident() == self._owner

    def wait(self) -> None:
        """Hold another thread until the environment is as that thread left it."""
        self.disturbed = True
        self._open.wait(_LONGEST_WAIT)

    def open(self) -> None:
        """Let the waiting threads go on."""
        self._open.set()


def busy_error() -> ValueError:
    """The refusal of an environment that is in use."""
    return ValueError(
        "another thread is stepping this environment, and scoring would disturb it; score on one "
        "of your own, such as gym.make(env.spec)"
    )
