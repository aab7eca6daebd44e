"""Finds the table in a text file from its first lines: the separator, the header, the first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from enter_gym.traffic.reading.tables import cell_types

DELIMITERS = ("\t", ";", "|", ",")
# For aligned spaces: wide gaps only; any gap; any gap but the one between a date and its time.
_NOT_MERIDIEM = r"(?! |[AaPp]\.?[Mm]\b)"
GAPS = (r" {2,}", rf" +{_NOT_MERIDIEM}", rf" +{_NOT_MERIDIEM}(?!\d\d?:\d\d)")


@dataclass(frozen=True)
class Layout:
    """`skip` lines come before the rows. `names` is None for a table without a header."""

    separator: str
    skip: int
    names: list[str] | None
    width: int
    sample: list[list[str]]


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if separator in GAPS:
        return [cell.strip() for cell in re.split(separator, line.strip())]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str]) -> Layout:
    """How the table in these first lines of a file is laid out."""
    if not any(re.search(r"\d", line) for line in lines):
        raise ValueError("it holds no rows with a time")
    separator = max((*DELIMITERS, *GAPS), key=lambda each: _merit(lines, each))
    rows = [split(line, separator) for line in lines]
    width, body = _body(rows)
    usual = [cell_types.usual_shape(row[k] for row in body) for k in range(width)]
    first = next((n for n, row in enumerate(rows) if _fits(row, usual)), None)
    if first is None:
        raise ValueError("it holds no table with one row per vehicle")
    filled = sum(kind != cell_types.EMPTY for kind in usual)
    headers = [n for n in range(first) if _is_header(rows[n], filled)]
    header = max(headers, key=lambda n: _header_merit(rows, n, headers[-1]), default=None)
    if first and _names_intervals(rows[first - 1], width):
        header = first - 1
    elif first + 1 < len(rows) and _names_intervals(rows[first], width):
        header, first = first, first + 1
    sample = [row for row in rows[first:] if len(row) == width and _fits(row, usual)]
    if header is None:
        # A full row of figures just above is a damaged vehicle, and must not pass for a title.
        while first and _is_damaged(rows[first - 1], usual):
            first -= 1
        return Layout(separator, first, None, width, sample)
    names = rows[header]
    if separator in GAPS and len(names) != width:
        names = _align(lines[header], lines[first], rows[first])
    elif len(names) == width - 1 and names[-1] and usual[-1] != cell_types.EMPTY:
        raise ValueError(
            f"its header has {len(names)} names but its rows have {width} cells, as in "
            f"{lines[first].strip()!r}; name every column, or quote cells that hold the separator"
        )
    return Layout(separator, header + 1, (names + [""] * width)[:width], width, sample)


def _body(rows: list[list[str]]) -> tuple[int, list[list[str]]]:
    """The usual number of cells, and the rows with figures that have it."""
    figures = [row for row in rows if any(c.isdigit() for c in "".join(row))]
    timed = [
        row for row in figures if any(cell_types.shape(cell) in cell_types.TEMPORAL for cell in row)
    ]
    likely = timed if 4 * len(timed) >= len(figures) else figures
    counts = Counter(map(len, likely))
    width = max(counts, key=lambda size: (counts[size], size), default=1)
    return width, [row for row in likely if len(row) == width]


def _merit(lines: list[str], separator: str) -> tuple[bool, float, bool, bool]:
    """Whether it gives clean cells, in rows of one width; then a time or a header."""
    rows = [split(line, separator) for line in lines[:120] if line.strip()]
    width, body = _body(rows)
    kinds = {cell_types.usual_shape(row[k] for row in body) for k in range(width)}
    readable = bool(kinds & {*cell_types.TEMPORAL, cell_types.NUMBER})
    if separator in GAPS and any(re.search(r"[\t;|]|,(?!\d)", "".join(row)) for row in body[-3:]):
        readable = False
    even = sum(len(row) == width for row in rows) / len(rows)
    if separator in GAPS:
        even -= 0.5  # spaces separate only where nothing else does
    elif width == 1:
        even -= 0.3
    first = rows.index(body[0]) if body else 0
    headed = first > 0 and len(rows[first - 1]) == width
    known = separator not in GAPS and (headed or bool(kinds & {*cell_types.TEMPORAL}))
    return readable, even if separator in GAPS else round(even, 1), known, separator != ","


def _fits(row: list[str], usual: list[str]) -> bool:
    found = [cell_types.shape(cell) for cell in (row + [""] * len(usual))[: len(usual)]]
    pairs = list(zip(usual, found, strict=True))
    timed = [got in cell_types.TEMPORAL for wanted, got in pairs if wanted in cell_types.TEMPORAL]
    numbers = [got == cell_types.NUMBER for wanted, got in pairs if wanted == cell_types.NUMBER]
    misplaced = any(
        wanted == cell_types.NUMBER and got == cell_types.TEXT for wanted, got in pairs[:1]
    )
    if timed:
        return all(timed) and not (misplaced and row[0].endswith(":"))
    if not numbers:  # the time is in a form that only --time-format can read
        return len(row) == len(usual) and len(re.findall(r"\d", "".join(row))) >= 4
    return 2 * sum(numbers) > len(numbers) and not misplaced


def _is_header(row: list[str], columns: int) -> bool:
    kinds = [cell_types.shape(cell) for cell in row if re.search(r"\w", cell)]
    worded = 2 * kinds.count(cell_types.TEXT) > columns or _known_names(row) > 0
    return (
        worded
        and 2 * len(kinds) > columns
        and not set(kinds) & set(cell_types.TEMPORAL)
        and (cell_types.NUMBER not in kinds or _known_names(row) > 0)
        and not row[0].endswith(":")
    )


def _names_intervals(row: list[str], width: int) -> bool:
    """Whether it heads a day's counts: a few words, and then rising hours or clock times."""
    kinds = list(map(cell_types.shape, row))
    labels = [
        c
        for c, kind in zip(row, kinds, strict=True)
        if kind in (cell_types.NUMBER, cell_types.CLOCK)
    ]
    starts = [tuple(map(int, re.findall(r"\d+", label)[:2])) for label in labels]
    is_worded = cell_types.TEXT in kinds and not {cell_types.DATE, cell_types.STAMP} & set(kinds)
    return len(row) == width and is_worded and len(starts) >= 12 and starts == sorted(set(starts))


def _header_merit(rows: list[list[str]], n: int, last: int) -> tuple[bool, bool, int, int]:
    """A legend stands apart or is numbered, and a row of units has no known names."""
    adjoins = all(any(row) for row in rows[n:last])
    return (
        adjoins,
        cell_types.NUMBER not in map(cell_types.shape, rows[n]),
        _known_names(rows[n]),
        n,
    )


def _is_damaged(row: list[str], usual: list[str]) -> bool:
    alike = sum(cell_types.shape(cell) == kind for cell, kind in zip(row, usual, strict=False))
    return len(row) == len(usual) and 2 * alike >= len(usual) and not row[0].endswith(":")


def _known_names(row: list[str]) -> int:
    return sum(cell_types.name_key(cell) in cell_types.KNOWN_NAMES for cell in row)


def _align(header: str, line: str, cells: list[str]) -> list[str]:
    """Names that hold spaces: give each word of the header to the column beneath it."""
    spans, end = [], 0
    for cell in cells:
        start = line.index(cell, end)
        spans.append((start, end := start + len(cell)))
    names: list[list[str]] = [[] for _ in cells]
    for word in re.finditer(r"\S+", header):
        overlap = [min(word.end(), b) - max(word.start(), a) for a, b in spans]
        names[overlap.index(max(overlap))].append(word[0])
    return [" ".join(words) for words in names]
