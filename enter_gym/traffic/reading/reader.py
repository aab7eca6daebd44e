"""From a file or a DataFrame to a `VehicleLog`: bytes, a table, its columns, and their instants."""

import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyarrow as pa

from enter_gym.model import checks
from enter_gym.model.rules import Bools, Ints
from enter_gym.traffic.log import (
    Column,
    LogSource,
    Reading,
    Remarks,
    VehicleLog,
    option,
    tidy,
    value_key,
)
from enter_gym.traffic.reading import clock, columns, doubts, passages
from enter_gym.traffic.reading.instants import as_text
from enter_gym.traffic.reading.shapes import name_key
from enter_gym.traffic.reading.sources import open_table
from enter_gym.traffic.reading.stamps import read_instants
from enter_gym.traffic.reading.table import Arrow, Rows, Table

_LONGEST_FOOTER = 50
_DAMAGE = (
    *(EOFError, OSError, zlib.error, lzma.LZMAError),
    *(zipfile.BadZipFile, tarfile.TarError, pa.ArrowException),
)


def read(log: LogSource, reading: Reading, site: Column | None = None) -> VehicleLog:
    """Read a path or a DataFrame. Damage to a file becomes a `ValueError` that names it."""
    name = os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
    try:
        return _read(log, reading, site)
    except _DAMAGE as error:
        raise ValueError(f"{name} is damaged or cannot be read: {error}") from error
    except ValueError as error:
        raise ValueError(str(error) if name in str(error) else f"{name}: {error}") from None


def _read(log: LogSource, reading: Reading, site: Column | None) -> VehicleLog:
    remarks = Remarks()
    table = open_table(log, reading, remarks)
    if not any(table.sample):
        raise ValueError("it holds no rows")
    when = columns.time_columns(table, reading, remarks)
    who, place = columns.named_column(table, reading.vehicle), columns.named_column(table, site)
    kind = columns.class_column(table, reading, [*when, who, place], remarks)
    filters = columns.filters(table, reading)
    rows = table.rows(sorted({*when, *filters, *(k for k in (kind, who, place) if k is not None)}))
    names, samples = [table.names[k] for k in when], [table.sample[k] for k in when]
    instants = read_instants([rows.columns[k] for k in when], names, samples, reading, remarks)
    valid = instants.valid
    skipped = _account_for(table, rows, valid, when, reading, remarks)
    times = _only(instants.times, valid)
    kept = _filtered(table, rows, valid, filters)
    _weigh_doubts(table, valid, times, kept, {*when, who, place}, kind, reading, remarks)
    tick = clock.resolution(times)
    if not instants.fixed:
        times = clock.unbroken_clock(times, reading.timezone, remarks)
    sites, places = (
        (None, ()) if place is None else _categories(rows.columns[place], valid, str, str)
    )
    if who is not None:
        _keep_first_rows(rows.columns[who].filter(valid), times, sites, kept, remarks)
    classes, labels = (None, ()) if kind is None else _categories(rows.columns[kind], valid)
    if classes is not None and "" in labels:
        blank = rows.lines[valid][(classes == labels.index("")) & kept]
        if len(blank):
            remarks.warn(f"{len(blank):,} vehicles have no class, the first in row {blank[0]:,}")
    return VehicleLog(times, kept, classes, labels, tick, skipped, remarks, sites, places)


def _only(values: Ints, valid: Bools) -> Ints:
    return values if valid.all() else values[valid]


def _filtered(table: Table, rows: Rows, valid: Bools, filters: dict[int, set[str]]) -> Bools:
    kept = np.ones(np.count_nonzero(valid), dtype=bool)
    for column, allowed in filters.items():
        codes, values = _categories(rows.columns[column], valid)
        kept &= np.array([value_key(value) in allowed for value in values])[codes]
        if not kept.any():
            raise ValueError(
                f"no row is left by where {table.title(column)} = {', '.join(sorted(allowed))}; "
                f"that column holds {checks.show(list(values))}"
            )
    return kept


def _weigh_doubts(
    table: Table,
    valid: Bools,
    times: Ints,
    kept: Bools,
    taken: Collection[int | None],
    kind: int | None,
    reading: Reading,
    remarks: Remarks,
) -> None:
    """Look at the first rows that count, in every column that has no other role."""
    others = [k for k in range(len(table.names)) if k not in taken][: doubts.COLUMNS]
    skipped = int(kept.argmax()) + len(valid) - len(kept)
    head = table.rows(others, skipped + doubts.ROWS).columns if others else {}
    chosen = valid[: min(map(len, head.values()), default=skipped + doubts.ROWS)].copy()
    count = np.count_nonzero(chosen)
    chosen[chosen], times = kept[:count], times[:count][kept[:count]]
    if not len(times):
        return
    cells = [
        doubts.Cells.of(column, chosen, table.names[k], table.title(k), k == kind)
        for k, column in head.items()
    ]
    if reading.vehicle is None:
        doubts.check_intervals(times, cells, False, remarks)
        doubts.check_rows(times, cells, remarks)
    elif columns.is_none(table, reading.vehicle):
        doubts.check_intervals(times, cells, True, remarks)


def _keep_first_rows(
    column: Arrow, times: Ints, sites: Ints | None, kept: Bools, remarks: Remarks
) -> None:
    rows = np.flatnonzero(kept)
    coded = as_text(column.filter(kept)).combine_chunks().dictionary_encode()
    ids, places = coded.indices.to_numpy(), None if sites is None else sites[rows]
    found = passages.find(ids, coded.dictionary, times[rows], places)
    kept[rows[found.later]] = False
    remarks.note(f"{len(found.later):,} rows repeat a vehicle, and were not counted")
    count, span = len(rows) - len(found.later), np.ptp(times[rows])
    if span > passages.PAUSE and found.steps.sum() > count * min(span / 2, 5 * passages.PAUSE):
        remarks.warn(
            f"the {count:,} vehicles each stay for much of the log, as lanes or devices would; "
            f"check that {option('vehicle')} names a vehicle's own id"
        )


def _categories(
    column: Arrow,
    valid: Bools,
    key: Callable[[str], str] = value_key,
    label: Callable[[str], str] = tidy,
) -> tuple[Ints, tuple[str, ...]]:
    """Each valid row's position among the values. Those of one `key` go by the commonest."""
    coded = column.dictionary_encode().combine_chunks()
    spellings = [*as_text(coded.dictionary).to_pylist(), ""]
    codes = _only(coded.indices.fill_null(len(spellings) - 1).to_numpy(), valid)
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
