"""Runs on this machine."""

import os
import queue
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack

from enter_bench.benchmark.execution.isolation import Sandbox
from enter_bench.benchmark.records import Record, Run


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    runs: Sequence[Run], jobs: int, timeout: float | None
) -> Generator[Record, None, None]:
    """Yield each record as its run ends."""
    jobs, stop = max(1, min(jobs, len(runs))), threading.Event()
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()

    def do(run: Run) -> Record:
        sandbox = idle.get()
        try:
            return sandbox.do(run, timeout, stop.is_set)
        finally:
            idle.put(sandbox)

    with ExitStack() as held:
        for _ in range(jobs):
            idle.put(held.enter_context(Sandbox()))
        threads = ThreadPoolExecutor(jobs)
        held.callback(threads.shutdown, cancel_futures=True)
        held.callback(stop.set)
        for future in as_completed([threads.submit(do, run) for run in runs]):
            yield future.result()
