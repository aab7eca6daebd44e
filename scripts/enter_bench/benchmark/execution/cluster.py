"""Runs on a Dask cluster. Everything that a run needs travels with it."""

import logging
import tempfile
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from distributed import Client, as_completed, get_worker

from enter_bench import user_agents
from enter_bench.benchmark.execution.isolation import RunnerError, Sandbox
from enter_bench.benchmark.records import Record, Run
from enter_gym._files import write_atomically
from enter_gym.traffic.log import log_path

_CONNECT_SECONDS = 10


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of the Dask scheduler at `address`."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    # Dask logs a traceback for each attempt to reach a lost scheduler, which we report once.
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with client:
            yield client
    finally:
        logger.disabled = was_disabled


def run_on_cluster(
    runs: Sequence[Run], client: Client, timeout: float | None
) -> Generator[Record, None, None]:
    """Yield each record as its run ends. Dask gives a dead worker's runs to the others.

    A run cannot harm its worker, so whatever Dask reports as failed is the cluster's failure.
    """
    if not client.nthreads():
        print("The scheduler has no workers yet; the runs will start when one joins.")
    named = {run.agent for run in runs if "code" in run.sources and not run.pickled}
    modules = {agent: _module(agent) for agent in named}
    paths = {run.options["log"] for run in runs if "log" in run.sources}
    batch, futures, failures = uuid.uuid4().hex, set(), []
    # A log is one task, on which its runs depend. So it is sent once, and outlives any worker.
    logs = {
        path: client.submit(_File(log_path(path).read_bytes()), key=f"log-{k}{batch}")
        for k, path in enumerate(paths)
    }
    for k, run in enumerate(runs):
        key = f"run-{run.key}{batch}"
        parcel = _Parcel(key, run, timeout, modules.get(run.agent, {}))
        futures.add(client.submit(parcel, logs.get(run.options.get("log")), key=key, priority=-k))
    for future in as_completed(futures, loop=client.loop):
        try:
            record = future.result()
        except (Exception, CancelledError) as error:
            failures.append(error)
            continue
        future.release()
        yield record
    if failures:
        lost = client.status != "running" or isinstance(failures[0], CancelledError)
        cause = "the Dask scheduler was lost" if lost else f"the cluster failed ({failures[0]})"
        raise RunnerError(
            f"{cause}; {len(failures)} runs stay to do, and the same command will do them"
        )


def _module(agent: str) -> dict[str, bytes]:
    """The file of a one-file agent. A package must be installed on the workers."""
    path = user_agents.locate(agent)
    alone = path is not None and path.name == f"{agent.partition(':')[0]}.py"
    return {path.name: path.read_bytes()} if path and alone else {}


class _File:
    """A task whose result is a file's content."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __call__(self) -> bytes:
        return self.content


class _Parcel:
    """A run as a callable, which Dask sends as it is and does not search for tasks."""

    def __init__(self, key: str, run: Run, timeout: float | None, files: dict[str, bytes]) -> None:
        self.key, self.run, self.timeout, self.files = key, run, timeout, files

    def __call__(self, log: bytes | None) -> Record:
        run, tasks = self.run, get_worker().state.tasks

        def is_cancelled() -> bool:
            return getattr(tasks.get(self.key), "state", "cancelled") == "cancelled"

        with tempfile.TemporaryDirectory() as folder, Sandbox([folder]) as sandbox:
            for name, content in self.files.items():
                write_atomically(Path(folder, name), content)
            if log is not None:
                write_atomically(Path(folder, "log"), log)
                run = replace(run, options={**run.options, "log": str(Path(folder, "log"))})
            return replace(sandbox.do(run, self.timeout, is_cancelled), run=self.run)
