"""Runs in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from enter_bench.benchmark.execute import execute
from enter_bench.benchmark.records import CRASHED, Record, Run

_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """A process with one run at a time. In a shared pool, one death would fail every run."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,))
        # The libraries read these as they load, so the child must be born with them.
        unset = [name for name in _THREAD_LIMITS if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))
        try:
            self.process.start()
        finally:
            for name in unset:
                del os.environ[name]
        far_end.close()

    def result(self, run: Run) -> Record:
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                record: Record = self.pipe.recv()
                return record
        self.stop()
        return Record(run, CRASHED, f"its process died with exit code {self.process.exitcode}")

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_locally(runs: Sequence[Run], jobs: int) -> Generator[Record, None, None]:
    """Yield each record as its run ends."""
    waiting = list(reversed(runs))
    idle: list[_Worker] = []
    busy: dict[_Worker, Run] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker()
                busy[worker] = waiting.pop()
                with suppress(OSError):  # a worker that has died is noticed below
                    worker.pipe.send(busy[worker])
            # With a timeout: a dead worker's own children can keep its pipe open.
            wait([worker.pipe for worker in busy], timeout=1)
            for worker in [w for w in busy if w.pipe.poll() or not w.process.is_alive()]:
                record = worker.result(busy[worker])
                del busy[worker]
                if worker.process.is_alive():
                    idle.append(worker)
                yield record
    finally:
        for worker in [*idle, *busy]:
            worker.stop()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    os.dup2(2, 1)  # standard output belongs to the command's own result
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(execute(pipe.recv()))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
