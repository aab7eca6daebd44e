"""A results folder: `benchmark.json` marks it, and `runs/` holds one file per finished run.

A record goes to the folder of the lowest format that can hold it, from `runs/` to `runs-4/`. So an
earlier release finds only the records that it can read.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from enter_bench.benchmark.formats import format_of, from_plain, to_plain
from enter_bench.benchmark.records import CRASHED, Record, Run
from enter_gym._files import write_atomically
from enter_gym.model import checks
from enter_gym.model.schema import JsonObject

FORMAT = 1
RESULTS, REPORT = "results.csv", "report.html"

_MARKER = "benchmark.json"
_FILES = ("scenario", "network", "code", "log")
_RUNS = ("runs", "runs-2", "runs-3", "runs-4")


class Store:
    """The finished runs of one folder. `records` has them by their runs' keys."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        paths = [path for name in _RUNS for path in sorted(folder.glob(f"{name}/*.json"))]
        self.records = {record.run.key: record for record in map(_read, paths)}

    def add(self, record: Record) -> None:
        """Keep `record`, in place of any earlier one of the same run."""
        key = record.run.key
        paths = [self.folder / name / f"{key}.json" for name in _RUNS]
        write_atomically(paths.pop(format_of(record) - 1), json.dumps(to_plain(record)))
        for other in paths:
            other.unlink(missing_ok=True)  # an earlier crash of the same run
        self.records[key] = record

    def missing(self, runs: Sequence[Run]) -> list[Run]:
        """The runs still to do, crashed ones among them. Refuses runs that clash with kept ones."""
        kept = {key: r.run for key, r in self.records.items() if r.status != CRASHED}
        earlier = {(run.env, run.scenario): run for run in kept.values()}
        methods = {
            (run.env, run.scenario, run.agent, run.labels): run.method for run in kept.values()
        }
        for run in runs:
            if (old := earlier.get((run.env, run.scenario))) and old.problem != run.problem:
                self._agree(run.scenario, {"penalty": old.penalty}, {"penalty": run.penalty})
                self._agree(run.scenario, old.problem, run.problem)
            what = f"{run.agent} on {run.scenario}"
            self._agree(
                what, methods.get((run.env, run.scenario, run.agent, run.labels)), run.method
            )
        return [run for run in runs if run.key not in kept]

    def _agree(self, what: str, old: JsonObject | None, new: JsonObject) -> None:
        if old is None or old == new:
            return
        name = next(name for name in {**old, **new} if old.get(name) != new.get(name))
        change = f"{checks.show(old.get(name))} then, {checks.show(new.get(name))} now"
        detail = "has changed" if name in _FILES else f"differs: {change}"
        raise ValueError(
            f"{self.folder} holds results for {what} from other settings (the {name} {detail}); "
            "give another --out (out= in Python), or delete that folder"
        )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Hold the folder against other commands. The system frees it if this process dies."""
    _check_ours(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise ValueError(
            f"another benchmark is using {folder}; wait for it, or give another --out"
        ) from None
    with held:
        if not (folder / _MARKER).exists():
            write_atomically(folder / _MARKER, json.dumps({"format": FORMAT}))
        yield Store(folder)


def read_store(folder: Path) -> Store:
    """The runs that have ended so far, in a folder that a benchmark may still be writing."""
    if not (folder / _MARKER).is_file():
        raise ValueError(f"{folder} is not a benchmark's folder: it has no {_MARKER}")
    _check_ours(folder)
    return Store(folder)


def _check_ours(folder: Path) -> None:
    marker = folder / _MARKER
    if not marker.exists():
        foreign = [name for name in (RESULTS, REPORT, *_RUNS) if (folder / name).exists()]
        if foreign and not marker.exists():  # another command may just have begun
            raise ValueError(
                f"{folder / foreign[0]} was not written by a benchmark and would be lost; "
                "give another --out"
            )
        return
    try:
        found = checks.integer("format", json.loads(marker.read_bytes())["format"], 1)
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{marker} is damaged or not ours; give another --out") from None
    if found > FORMAT:
        raise ValueError(f"{folder} has format {found}, newer than {FORMAT}; upgrade enter-gym")


def _read(path: Path) -> Record:
    try:
        return from_plain(json.loads(path.read_bytes()))
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged ({error}); delete it to have that run redone"
        ) from None
