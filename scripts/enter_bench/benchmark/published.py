"""The published runs, which ship in the package so that nobody has to repeat them."""

import json
import lzma
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from enter_bench.benchmark.records import NOT_APPLICABLE, ONLINE, Record, Run
from enter_gym._files import write_atomically

ARCHIVE = Path(__file__).with_name("published.json.xz")
MARK = " (published)"


@cache
def read() -> tuple[Record, ...]:
    """Every published run. Its `versions` also name the machine."""
    return tuple(map(Record.from_plain, json.loads(lzma.decompress(ARCHIVE.read_bytes()))))


def write(records: Sequence[Record]) -> None:
    """Replace the published runs with `records`."""
    text = json.dumps([record.to_plain() for record in records], separators=(",", ":"))
    write_atomically(ARCHIVE, lzma.compress(text.encode()))
    read.cache_clear()


def beside(records: Sequence[Record]) -> list[Record]:
    """The published runs on the very problems of `records`, under those problems' names."""
    own: dict[tuple[str, str, str], Run] = {}
    for record in records:
        if record.status != NOT_APPLICABLE:
            own.setdefault((record.run.track, record.run.env, record.run.scenario), record.run)
    return [
        replace(each, run=replace(each.run, scenario=run.scenario, agent=each.run.agent + MARK))
        for run in own.values()
        for each in read()
        if _compares(each.run, run)
    ]


def _compares(published: Run, own: Run) -> bool:
    """Regret over lives of different lengths does not compare."""
    return (
        (published.track, published.env) == (own.track, own.env)
        and (own.track != ONLINE or published.steps == own.steps)
        and published.problem == own.problem
    )
