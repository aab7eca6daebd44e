"""What logs and tables of counts share: categories, filters, and the rows that have no time."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Ints
from enter_gym.traffic.log import Remarks, tidy, value_key
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading.tables.cell_types import name_key
from enter_gym.traffic.reading.tables.table import Arrow, Rows, Table
from enter_gym.traffic.reading.times.instants import as_text

_LONGEST_FOOTER = 50


def only(values: Ints, valid: Bools) -> Ints:
    """The `valid` ones of `values`, without a copy if that is all of them."""
    return values if valid.all() else values[valid]


def filtered(table: Table, rows: Rows, valid: Bools, filters: dict[int, set[str]]) -> Bools:
    """Which of the valid rows `where` keeps."""
    kept = np.ones(np.count_nonzero(valid), dtype=bool)
    for column, allowed in filters.items():
        codes, values = categories(rows.columns[column], valid)
        kept &= np.array([value_key(value) in allowed for value in values])[codes]
        if not kept.any():
            raise ValueError(
                f"no row is left by where {table.title(column)} = {', '.join(sorted(allowed))}; "
                f"that column holds {checks.show(list(values))}"
            )
    return kept


def of_other_kinds(rows: Rows, valid: Bools, filters: dict[int, set[str]]) -> Bools:
    """The rows without a time that `where` drops by a value which they do have."""
    others = np.zeros_like(valid)
    for column, allowed in filters.items() if valid.any() and not valid.all() else ():
        codes, values = categories(rows.columns[column], ~valid)
        others[~valid] |= np.array([value_key(v) not in (*allowed, "") for v in values])[codes]
    return others


def categories(
    column: Arrow,
    valid: Bools,
    key: Callable[[str], str] = value_key,
    label: Callable[[str], str] = tidy,
) -> tuple[Ints, tuple[str, ...]]:
    """Each valid row's position among the values. Those of one `key` go by the commonest."""
    coded = column.dictionary_encode().combine_chunks()
    spellings = [*map(_unquoted, coded.dictionary.cast(pa.string()).to_pylist()), ""]
    codes = only(coded.indices.fill_null(len(spellings) - 1).to_numpy(), valid)
    counts = Counter(dict(enumerate(np.bincount(codes).tolist())))
    positions: dict[str, int] = {}
    labels: list[str] = []
    merged = np.zeros(len(spellings), np.int32)
    for code, _ in (+counts).most_common():
        merged[code] = positions.setdefault(key(spellings[code]), len(positions))
        if len(labels) < len(positions):
            labels.append(label(spellings[code]))
    found: Any = merged[codes]  # in 32 bits, for the memory
    return found, tuple(labels)


def _unquoted(cell: str) -> str:
    """An apostrophe at one end only is part of a name, as in 's-Hertogenbosch."""
    text = cell.strip(' \t"\u00a0\x1a\ufeff')
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == "'" else text


def account_for(
    table: Table, rows: Rows, valid: Bools, when: list[int], reading: Reading, remarks: Remarks
) -> int:
    """Say what became of every row without a time, and count those that were not blank."""
    if len(valid) and valid.all():
        return 0
    failed = np.flatnonzero(~valid)
    last = len(valid) - 1 - int(valid[::-1].argmax())
    cells = {k: as_text(column.take(failed)).to_pylist() for k, column in rows.columns.items()}
    footer, bad, furniture = [], [], 0
    for n, row in enumerate(failed.tolist()):
        line = int(rows.lines[row])
        text = rows.broken.get(line) or " ".join(each[n] for each in cells.values()).strip()
        time = " ".join(cells[k][n] for k in when)
        if not re.search(r"\w", text):  # blank, or a rule
            continue
        if table.has_header and all(
            name_key(cells[k][n]) == name_key(table.names[k]) for k in when
        ):
            furniture += 1
        elif row > last and _is_footer(rows.broken.get(line, time)):
            footer.append((line, text))
        else:
            bad.append((line, text))
    if len(footer) > _LONGEST_FOOTER:
        bad, footer = sorted(bad + footer), []
    if bad or not valid.any():
        line, text = (bad or [(1, "")])[0]
        found = (
            f"{len(bad):,} rows cannot be read, the first being row {line:,}: {checks.show(text)}"
        )
        many = len(bad) > max(3, len(valid) / 5)
        if not valid.any() or (many and not reading.skip_bad_rows):
            raise ValueError(f"{found}; {_other_readings(reading)}")
        if not reading.skip_bad_rows:
            raise ValueError(
                f"{found}; mend them, or leave them out with {option('skip_bad_rows')}"
            )
        remarks.warn(f"{found}; they were left out")
    if footer:
        remarks.note(
            f"left out {len(footer)} rows below the table, from {checks.show(footer[0][1])}"
        )
    if furniture:
        remarks.note(f"left out {furniture} repeats of the header")
    return len(bad) + len(footer) + furniture


def _other_readings(reading: Reading) -> str:
    """The advice where so many rows fail that leaving them out would misread the log."""
    if reading.time_format:
        return f"they do not fit {option('time_format')} {reading.time_format!r}"
    order = f" and {option('date_order')}" if reading.date_order else ""
    return (
        f"check {option('time')}{order}, describe the form with {option('time_format')}, or give "
        f"a number's {option('time_unit')}"
    )


def _is_footer(time: str) -> bool:
    """A total or a remark, as against a last vehicle whose date, clock or JSON is damaged."""
    return "\n" not in time.strip() and not re.match(r"\s*(\d+[-/.]\d+[-/.]|\d+:\d|\{)", time)
