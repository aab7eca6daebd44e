"""Printing: tables for people, strict JSON for programs. No text is ever read as markup."""

import json
import math
import sys
import textwrap
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from enter_gym.display.wording import printable

_TICK = 3  # seconds
_NUMBER, _SENTENCE, _SUMMARY = 9, 30, 100  # characters


def _shown(text: object) -> str:
    """With control characters, and those that the terminal's encoding lacks, spelt out."""
    encoding = sys.stdout.encoding or "utf-8"
    return printable(str(text)).encode(encoding, "backslashreplace").decode(encoding)


def say(line: str = "") -> None:
    """Print one line."""
    print(_shown(line))


def say_wrapped(text: str) -> None:
    """Print a paragraph, within 100 columns."""
    for line in textwrap.wrap(_shown(text), _room(), break_on_hyphens=False):
        say(line)


def _room() -> int:
    return min(Console().width, _SUMMARY) if sys.stdout.isatty() else _SUMMARY


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table under its title. Columns that do not fit go on below, and break no number."""
    console = Console(width=None if sys.stdout.isatty() else 160)
    first, *others = _columns(header, rows)
    parts = [[first]]
    for column in others:
        if len(parts[-1]) > 1 and sum(map(_width, [*parts[-1], column])) > console.width:
            parts.append([first])
        parts[-1].append(column)
    say(title)
    for columns in parts:
        _print_columns(console, columns)


def print_summary(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], spare: Sequence[str] = ()
) -> None:
    """Print a table in one piece, within 100 columns.

    To make room it leaves out `spare` columns, the last one first, and then wraps text.
    """
    room, columns = _room(), _columns(header, rows)
    for name in reversed(spare):
        if sum(map(_width, columns)) - 1 > room:
            columns = [column for column in columns if column[0] != name]
    # On a very narrow terminal a long line is better than a broken number.
    least = len(columns) * (_NUMBER + 3)
    say_wrapped(title)
    _print_columns(Console(width=min(max(room, least), _SUMMARY)), columns)


def _columns(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[str]]:
    return list(zip(*([_shown(cell) for cell in row] for row in (header, *rows)), strict=True))


def _print_columns(console: Console, columns: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for column in columns:
        table.add_column(Text(column[0]), overflow="fold")
    for row in list(zip(*columns, strict=True))[1:]:
        table.add_row(*map(Text, row))
    console.print(table)
    say()


def _width(column: Sequence[str]) -> int:
    """With its padding. A column of sentences may wrap, and so counts as a narrow one."""
    return min(max(map(cell_len, column)), _SENTENCE) + 3


class Ticker:
    """Says on the standard error how far some long work has come, every few seconds."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, what: str, done: int, total: int) -> None:
        """`done` of `total` sites are finished."""
        if time.monotonic() - self._last >= _TICK:
            self._last = time.monotonic()
            print(f"{what}: {done:,} of {total:,} sites", file=sys.stderr, flush=True)


def print_json(value: Mapping[str, Any]) -> None:
    """Print one line of JSON, with null for a number that is not finite."""
    print(json.dumps(_strict(value), allow_nan=False))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
