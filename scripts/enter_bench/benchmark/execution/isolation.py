"""A process of its own for a run, on this machine or on a cluster's worker.

Whatever the run does to that process is its own failure and nobody else's. The process leads a
group of its own, so that whatever it starts ends with it, and a `Watchdog` ends that group if its
owner is killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, NamedTuple, Self

from enter_bench.benchmark.execution.watchdog import Watchdog, kill_group
from enter_bench.benchmark.records import CRASHED, Record, Run

STARTED = "started"  # from here on, what goes wrong is the run's own doing
GREETING = b"enter-gym: answers follow\n"  # what comes before it was printed as Python started

_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_POLL = 0.1  # seconds
_GRACE = 10  # seconds in which a user's code may flush its files and exit


class RunnerError(ValueError):
    """A run could not be done for a reason that is not the agent's. It stays to do."""


class Provisional(NamedTuple):
    """The record of a finished life, which stands if its process gives no other."""

    record: Record


class Sandbox:
    """Does runs one at a time. `folders` come first on the path of its imports."""

    def __init__(self, folders: Sequence[str] = ()) -> None:
        self._folders = folders
        self._process: subprocess.Popen[bytes] | None = None
        self._watchdog: Watchdog | None = None
        self._answers: queue.Queue[object] = queue.Queue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def do(self, run: Run, timeout: float | None, is_cancelled: Callable[[], bool]) -> Record:
        """The run's record. A user's code gets a new process, and leaves nothing for the next."""
        if "code" in run.sources or (self._process and self._process.poll() is not None):
            self.close()
        process = self._process = self._process or self._start()
        assert process.stdin is not None
        with suppress(OSError):  # a process that has died is noticed below
            process.stdin.write(pickle.dumps(run))
            process.stdin.flush()
        record = self._await(process, run, timeout, is_cancelled)
        if "code" in run.sources or record.status == CRASHED:
            self._let_it_exit(is_cancelled)
            self.close()
        self._allow(None)
        return record

    def _allow(self, seconds: float | None) -> None:
        if self._watchdog:
            self._watchdog.allow(seconds)

    def _let_it_exit(self, is_cancelled: Callable[[], bool]) -> None:
        if process := self._process:
            _end_input(process)
            deadline = time.monotonic() + _GRACE
            while process.poll() is None and time.monotonic() < deadline and not is_cancelled():
                time.sleep(_POLL / 10)

    def _await(
        self,
        process: "subprocess.Popen[bytes]",
        run: Run,
        timeout: float | None,
        is_cancelled: Callable[[], bool],
    ) -> Record:
        started, kept = None, None

        def failed(cause: str, seconds: float = 0) -> Record:
            self.close()
            return kept.after(cause) if kept else Record(run, CRASHED, cause, seconds=seconds)

        while not is_cancelled():
            # By the process, and not by its pipe, which its own children can keep open.
            died = process.poll() is not None
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=5 * _POLL if died else _POLL)
                if isinstance(answer, Record):
                    return answer
                if isinstance(answer, Provisional):
                    kept = answer.record
                    continue
                if answer != STARTED:
                    raise RunnerError(str(answer))
                started = time.monotonic()
                self._allow(timeout)
                continue
            if died and started is None:
                raise RunnerError(f"a process for runs ended at once, with {process.returncode}")
            if timeout and started and time.monotonic() - started > timeout:
                return failed(f"it passed the time limit of {timeout:g} s", timeout)
            if died:
                return failed(f"its process died with exit code {process.returncode}")
        raise RunnerError(f"{run.title} was cancelled")

    def _start(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join([*self._folders, *(entry or os.curdir for entry in sys.path)])
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "enter_bench.benchmark.execution.serving"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ, "PYTHONPATH": path},
            start_new_session=True,
        )
        self._watchdog, self._answers = Watchdog(process.pid), queue.Queue()
        threading.Thread(target=_listen, args=(process.stdout, self._answers), daemon=True).start()
        return process

    def close(self) -> None:
        """End the process, and all that it has started."""
        if process := self._process:
            self._process = None
            kill_group(process.pid)
            process.wait()
            _end_input(process)
        if watchdog := self._watchdog:
            self._watchdog = None
            watchdog.dismiss()


def _end_input(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()


def _listen(pipe: IO[bytes], answers: "queue.Queue[object]") -> None:
    # A dead process shows as an end of file, or on Windows as a broken pipe.
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while (line := pipe.readline()) and not line.endswith(GREETING):
            print(line.decode(errors="backslashreplace"), end="", file=sys.stderr)
        while True:
            answers.put(pickle.load(pipe))
