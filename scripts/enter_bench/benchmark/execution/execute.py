"""Doing one run, in the process that isolates it."""

import platform
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version

import enter_gym
from enter_agents.applicability import NotApplicableError
from enter_bench.benchmark.execution import tracks
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE, ONLINE, Record, Run


def execute(run: Run, keep: Callable[[Record], None] = lambda record: None) -> Record:
    """Whatever the agent does, short of killing the process, this returns a record.

    `keep` gets a finished life's record at once, to stand if no later one comes.
    """
    started = time.perf_counter()

    def stamped(record: Record) -> Record:
        seconds = round(time.perf_counter() - started, 3)
        return replace(
            record, run=replace(run, pickled=None), seconds=seconds, versions=_versions()
        )

    try:
        if run.refusal:
            raise NotApplicableError(run.refusal)
        if run.track == ONLINE:
            record = tracks.live(run, lambda life: keep(stamped(life)))
        else:
            record = tracks.train(run)
    except NotApplicableError as error:
        record = Record(run, NOT_APPLICABLE, str(error))
    except (Exception, SystemExit) as error:
        record = Record(run, CRASHED, f"{type(error).__name__}: {error}", traceback.format_exc())
    return stamped(record)


@cache
def _versions() -> dict[str, str]:
    versions = {"enter-gym": enter_gym.__version__, "python": platform.python_version()}
    for package in ("gymnasium", "numpy", "numba", "stable-baselines3", "sb3-contrib", "torch"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
