"""One file, several files or a folder, read as one log or one table of counts."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from math import gcd
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from enter_gym._files import StrPath
from enter_gym.model import checks
from enter_gym.model.arrays import Ints
from enter_gym.traffic.log import (
    MINUTE,
    CountTable,
    LogSource,
    LogSources,
    Remarks,
    SharedRemarks,
    Unheard,
    VehicleLog,
    value_key,
)
from enter_gym.traffic.options import Columns, Counting, Reading, option
from enter_gym.traffic.reading import days, vehicles
from enter_gym.traffic.reading.columns.sites import SiteChoice
from enter_gym.traffic.reading.counts import gaps, intervals
from enter_gym.traffic.reading.counts.advice import about_repeats, advice
from enter_gym.traffic.reading.counts.checks import check_rows
from enter_gym.traffic.reading.counts.read import Counted, read_counted
from enter_gym.traffic.reading.sanity_checks import CountsError
from enter_gym.traffic.reading.tables.archives import could_be_a_table
from enter_gym.traffic.reading.tables.sources import open_table
from enter_gym.traffic.reading.tables.table import Table, check_row_count

_DAMAGE = (
    *(EOFError, OSError, zlib.error, lzma.LZMAError),
    *(zipfile.BadZipFile, tarfile.TarError, pa.ArrowException),
)
_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet", ".json", ".jsonl", ".xml"),
    *(".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz"),
)


class _Source(NamedTuple):
    """One table. `name` is for messages, and `stem` is what a site is called after it."""

    log: LogSource
    name: str
    stem: str


def read_vehicles(given: LogSources, reading: Reading, site: Columns | None) -> VehicleLog:
    """Every row is a vehicle. A table of counts is refused, with what it takes to read that."""
    sources, remarks = _sources(given)
    logs = []
    for source, table in _tables(sources, reading, remarks):
        with _named(source.name):
            try:
                logs.append(vehicles.read(table, reading, _choice(site, source, sources), remarks))
            except CountsError as error:
                trial = partial(_counts_in, sources, reading, Unheard())
                raise ValueError(f"{error}. {advice(table, given, reading, site, trial)}") from None
        check_row_count(sum(len(each.times) for each in logs))
    with _named(_names(sources)):
        return days.of_log(_one_log(logs, sources) if logs[1:] else logs[0], reading)


def read_counts(
    given: LogSources, reading: Reading, counting: Counting, site: Columns | None
) -> CountTable:
    """Every row counts the vehicles of an interval, or of each interval of a day."""
    sources, remarks = _sources(given)
    return _counts_in(sources, reading, remarks, counting, site)


def _counts_in(
    sources: Sequence[_Source],
    reading: Reading,
    remarks: Remarks,
    counting: Counting,
    site: Columns | None,
) -> CountTable:
    parts = []
    for source, table in _tables(sources, reading, remarks):
        with _named(source.name):
            choice = _choice(site, source, sources)
            parts.append(read_counted(table, reading, counting, choice, remarks))
        check_row_count(sum(len(each.times) for each in parts))
    with _named(_names(sources)):
        cells = _one_table(parts)
        try:
            whole = intervals.tabulate(cells, reading, counting.absent, remarks)
        except intervals.RepeatsError as error:
            raise ValueError(f"{error}{about_repeats(table, reading, counting, site)}") from None
        chosen = days.of_counts(gaps.settle(whole, counting, reading), reading)
        check_rows(chosen, cells.has_class_column, not isinstance(site, str) or site != "columns")
        return chosen


def _names(sources: Sequence[_Source]) -> str:
    return ", ".join(each.name for each in sources[:3]) + ", ..." * bool(sources[3:])


def _sources(given: LogSources) -> tuple[list[_Source], Remarks]:
    if not isinstance(given, str | os.PathLike | list | tuple):
        return [_Source(given, "the log", "all")], Remarks()
    paths: list[StrPath] = []
    passed = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str | os.PathLike):
            raise ValueError(f"a list of logs must hold paths, not {checks.show(each)}")
        if not (folder := Path(each).expanduser()).is_dir():
            paths.append(each)
            continue
        for path in sorted(folder.iterdir()):
            if path.is_file() and could_be_a_table(path.name):
                paths.append(path)
            else:
                passed.append(path.name)
    if not paths:
        raise ValueError(f"{checks.show(given)} holds no file that could be a table")
    checks.distinct("the files", [os.path.realpath(path) for path in paths])
    remarks = SharedRemarks() if paths[1:] else Remarks()
    if paths[1:]:
        remarks.note(f"{len(paths):,} files")
    if passed:
        remarks.note(f"passed over {checks.show(passed)}")
    return [_Source(path, os.fspath(path), _stem(Path(path))) for path in paths], remarks


def _stem(path: Path) -> str:
    while path.suffix.lower() in _ENDINGS:
        path = path.with_suffix("")
    return os.fsencode(path.name).decode(errors="backslashreplace")


def _choice(site: Columns | None, source: _Source, sources: Sequence[_Source]) -> SiteChoice:
    return SiteChoice(site, source.stem, "all" if sources[1:] else source.stem)


def _tables(
    sources: Sequence[_Source], reading: Reading, remarks: Remarks
) -> Iterator[tuple[_Source, Table]]:
    for source in sources:
        with _named(source.name):
            table = open_table(source.log, reading, remarks)
            if not any(table.sample):
                raise ValueError("it holds no rows")
        yield source, table


@contextmanager
def _named(name: str) -> Iterator[None]:
    """Any error, damage to a file too, becomes a `ValueError` that names the file."""
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{name} is damaged or cannot be read: {error}") from error
    except ValueError as error:
        is_named = name in str(error).partition("\n")[0]
        raise ValueError(str(error) if is_named else f"{name}: {error}") from None


def _joined(
    parts: Sequence[tuple[Ints | None, tuple[str, ...]]], key: Callable[[str], str], what: str
) -> tuple[Ints | None, tuple[str, ...]]:
    """Codes into one list of names, from each file's codes into its own."""
    coded = [(codes, names) for codes, names in parts if codes is not None]
    if not coded:
        return None, ()
    if len(coded) < len(parts):
        raise ValueError(f"only some of the files have a {what} column; see {option(what)}")
    first_spellings: dict[str, str] = {}
    for name in (name for _, names in coded for name in names):
        first_spellings.setdefault(key(name), name)
    positions = {each: k for k, each in enumerate(first_spellings)}
    recoded = [np.array([positions[key(n)] for n in names])[codes] for codes, names in coded]
    return np.concatenate(recoded), tuple(first_spellings.values())


def _one_log(logs: Sequence[VehicleLog], sources: Sequence[_Source]) -> VehicleLog:
    _warn_of_overlaps(logs, sources)
    shifts = [np.zeros_like(each.times) if each.shifts is None else each.shifts for each in logs]
    return VehicleLog(
        np.concatenate([each.times for each in logs]),
        np.concatenate([each.kept for each in logs]),
        *_joined([(each.classes, each.labels) for each in logs], value_key, "class"),
        gcd(*(each.tick for each in logs)),
        sum(each.rows_skipped for each in logs),
        logs[0].remarks,
        *_joined([(each.sites, each.site_names) for each in logs], str, "site"),
        np.concatenate(shifts) if any(each.any() for each in shifts) else None,
    )


def _warn_of_overlaps(logs: Sequence[VehicleLog], sources: Sequence[_Source]) -> None:
    spans = sorted(
        (site, int(log.times.min()), int(log.times.max()), source.name)
        for log, source in zip(logs, sources, strict=True)
        for site in log.site_names or [""]
    )
    for (site, _, end, first), (other, start, _, second) in pairwise(spans):
        if site == other and start < end - MINUTE:
            logs[0].remarks.warn(
                f"{first} and {second} cover the same time at one site, and their vehicles were "
                f"added up; if each file is a site, give {option('site')} as file"
            )
            return


def _one_table(parts: Sequence[Counted]) -> Counted:
    if not parts[1:]:
        return parts[0]
    classes, labels = _joined([(each.classes, each.labels) for each in parts], value_key, "class")
    assert classes is not None
    return Counted(
        np.concatenate([each.times for each in parts]),
        np.concatenate([each.lengths for each in parts]),
        np.concatenate([each.values for each in parts]),
        classes,
        labels,
        *_joined([(each.sites, each.site_names) for each in parts], str, "site"),
        rows_read=sum(each.rows_read for each in parts),
        rows_skipped=sum(each.rows_skipped for each in parts),
        has_class_column=any(each.has_class_column for each in parts),
    )
