"""From a file or a DataFrame to a `VehicleLog`."""

import lzma
import os
import re
import zipfile
import zlib
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from enter_gym.model import checks
from enter_gym.model.rules import Bools, Ints
from enter_gym.traffic.log import Reading, Remarks, VehicleLog, option, tidy, value_key
from enter_gym.traffic.reading import clock, columns
from enter_gym.traffic.reading.shapes import name_key
from enter_gym.traffic.reading.sources import open_table
from enter_gym.traffic.reading.stamps import as_text, read_instants
from enter_gym.traffic.reading.table import Rows, Table

_LONGEST_FOOTER = 50
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def read(log: Any, reading: Reading) -> VehicleLog:
    name = os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
    try:
        return _read(log, reading)
    except _DAMAGE as error:
        raise ValueError(f"{name} is damaged or cannot be read: {error}") from error
    except ValueError as error:
        raise ValueError(str(error) if name in str(error) else f"{name}: {error}") from None


def _read(log: Any, reading: Reading) -> VehicleLog:
    remarks = Remarks()
    table = open_table(log, reading, remarks)
    if not any(table.sample):
        raise ValueError("it holds no rows")
    when = columns.time_columns(table, reading, remarks)
    kind = columns.class_column(table, reading, when, remarks)
    filters = columns.filters(table, reading)
    rows = table.rows(sorted({*when, *filters, *([] if kind is None else [kind])}))
    instants = read_instants(
        [rows.columns[k] for k in when], table.sample[when[0]], reading.date_order, remarks
    )
    valid = instants.valid
    skipped = _account_for(table, rows, valid, when, reading, remarks)
    times = instants.times[valid]
    tick = clock.resolution(times, bool(columns.counts_columns(table)))
    if not instants.fixed:
        times = clock.unbroken_clock(times, reading.timezone, remarks)
    kept = np.ones(len(times), dtype=bool)
    for column, allowed in filters.items():
        codes, values = _categories(rows.columns[column], valid)
        kept &= np.array([value_key(value) in allowed for value in values])[codes]
        if not kept.any():
            raise ValueError(
                f"no row is left by where {table.title(column)} = {', '.join(sorted(allowed))}; "
                f"that column holds {checks.show(list(values))}"
            )
    classes, labels = (None, ()) if kind is None else _categories(rows.columns[kind], valid)
    if classes is not None and "" in labels:
        blank = rows.lines[valid][classes == labels.index("")]
        remarks.warn(f"{len(blank):,} vehicles have no class, the first in row {blank[0]:,}")
    return VehicleLog(times, kept, classes, labels, tick, skipped, remarks)


def _categories(column: Any, valid: Bools) -> tuple[Ints, tuple[str, ...]]:
    """Each valid row's position among the values, which go by their commonest spelling."""
    coded = as_text(column).combine_chunks().dictionary_encode()
    codes, spellings = coded.indices.to_numpy()[valid], coded.dictionary.to_pylist()
    counts = Counter(dict(enumerate(np.bincount(codes).tolist())))
    positions: dict[str, int] = {}
    labels: list[str] = []
    merged = np.zeros(len(spellings), np.int32)
    for code, _ in (+counts).most_common():
        merged[code] = positions.setdefault(value_key(spellings[code]), len(positions))
        if len(labels) < len(positions):
            labels.append(tidy(spellings[code]))
    return merged[codes], tuple(labels)


def _account_for(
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
        if not valid.any():
            raise ValueError(f"{found}; check {option('time')} and {option('date_order')}")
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


def _is_footer(time: str) -> bool:
    """A total or a remark, as against a last vehicle whose time is damaged."""
    return "\n" not in time.strip() and not re.match(r"\s*\d+[-/.]\d+[-/.]", time)
