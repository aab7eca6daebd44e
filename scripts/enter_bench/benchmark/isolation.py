"""A process of its own for a run, on this machine or on a cluster's worker.

Whatever the run does to that process is its own failure and nobody else's. The process leads a
group of its own, so that whatever it starts ends with it, also when its owner is killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, NamedTuple, Self

from enter_bench.benchmark.records import CRASHED, Record, Run

STARTED = "started"  # from here on, what goes wrong is the run's own doing

_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_POLL = 0.1  # seconds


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
            self.close()
        return record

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
                continue
            if died and started is None:
                raise RunnerError(f"a process for runs ended at once, with {process.returncode}")
            if died:
                return failed(f"its process died with exit code {process.returncode}")
            if timeout and started and time.monotonic() - started > timeout:
                return failed(f"it passed the time limit of {timeout:g} s", timeout)
        raise RunnerError(f"{run.title} was cancelled")

    def _start(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join([*self._folders, *(entry or os.curdir for entry in sys.path)])
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "enter_bench.benchmark.serving"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ, "PYTHONPATH": path},
            start_new_session=True,
        )
        self._answers = queue.Queue()
        threading.Thread(target=_listen, args=(process.stdout, self._answers), daemon=True).start()
        return process

    def close(self) -> None:
        """End the process, and all that it has started."""
        if process := self._process:
            self._process = None
            kill_group(process.pid)
            process.wait()
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()


def kill_group(leader: int) -> None:
    """Kill a process and all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _listen(pipe: IO[bytes], answers: "queue.Queue[object]") -> None:
    # A dead process shows as an end of file, or on Windows as a broken pipe.
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            answers.put(pickle.load(pipe))
