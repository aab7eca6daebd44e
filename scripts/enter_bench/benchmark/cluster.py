"""Runs on a Dask cluster. Everything that a run needs travels with it."""

import tempfile
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, as_completed

from enter_bench import user_agents
from enter_bench.benchmark.execute import execute
from enter_bench.benchmark.records import CRASHED, Record, Run
from enter_gym.traffic.log import log_path

_CONNECT_SECONDS = 10


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        yield client


def run_on_cluster(runs: Sequence[Run], client: Any) -> Generator[Record, None, None]:
    """Yield each record as its run ends. Dask gives a dead worker's runs to the others."""
    if not client.nthreads():
        print("The scheduler has no workers yet; the runs will start when one joins.")
    for agent in {run.agent for run in runs if user_agents.is_user_agent(run.agent)}:
        path = user_agents.source_file(agent)
        if path and path.name == f"{agent.partition(':')[0]}.py":  # packages must be installed
            client.upload_file(str(path), load=False)
    paths = {run.options["log"] for run in runs if "log" in run.sources}
    logs = {path: log_path(path).read_bytes() for path in paths}
    batch = uuid.uuid4().hex
    futures = {
        client.submit(
            _Parcel(run, logs.get(run.options.get("log"))), key=f"run-{run.key}{batch}", priority=-k
        ): run
        for k, run in enumerate(runs)
    }
    for future in as_completed(futures, loop=client.loop):
        run = futures.pop(future)
        try:
            record = future.result()
        except Exception as error:
            record = Record(run, CRASHED, f"{type(error).__name__}: {error}")
        future.release()
        yield record


class _Parcel:
    """A run as a callable, which Dask sends as it is and does not search for tasks."""

    def __init__(self, run: Run, log: bytes | None) -> None:
        self.run, self.log = run, log

    def __call__(self) -> Record:
        run = self.run
        if "code" in run.sources:
            user_agents.refresh(run.agent, run.sources["code"])
        if self.log is None:
            return execute(run)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log")
            path.write_bytes(self.log)
            record = execute(replace(run, options={**run.options, "log": str(path)}))
        return replace(record, run=run)
