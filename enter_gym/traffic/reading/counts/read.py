"""From a table to its counts: one entry for each cell that may hold one."""

from dataclasses import dataclass

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.traffic.log import DAY, SECOND, Counting, Reading, Remarks, option, tidy
from enter_gym.traffic.reading.columns import roles
from enter_gym.traffic.reading.columns.sites import SiteChoice
from enter_gym.traffic.reading.counts import starts
from enter_gym.traffic.reading.counts.cells import UNREADABLE, is_a_total, read_cells
from enter_gym.traffic.reading.rows import account_for, categories, filtered
from enter_gym.traffic.reading.tables.table import Rows, Table, check_row_count
from enter_gym.traffic.reading.times.instants import as_text


@dataclass(frozen=True, eq=False)
class Counted:
    """For each cell: when its interval starts, its length, its count or NaN, its class and site.

    `has_class_column` tells that each class has rows of its own, and not a column.
    """

    times: Ints
    lengths: Ints
    values: Floats
    classes: Ints
    labels: tuple[str, ...]
    sites: Ints | None
    site_names: tuple[str, ...]
    rows_read: int
    rows_skipped: int
    has_class_column: bool


def read_counted(
    table: Table, reading: Reading, counting: Counting, site: SiteChoice, remarks: Remarks
) -> Counted:
    """The counts in the rows that `where` keeps."""
    if reading.vehicle is not None:
        raise ValueError(f"counts have no vehicles' ids; leave out {option('vehicle')}")
    counted = _count_columns(table, counting)
    when = roles.time_columns(table.without(counted), reading, remarks, of_counts=True)
    where, filters = site.columns(table), roles.filters(table, reading)
    kind = _class_column(table, reading, [*when, *where, *counted], remarks)
    rows = table.rows(
        sorted({*when, *where, *filters, *counted, *[kind or 0] * (kind is not None)})
    )
    instants, unit = starts.read_starts(table, rows, when, reading, remarks)
    valid = instants.valid.copy()
    skipped = account_for(table, rows, valid, when, reading, remarks)
    rows_read = int(valid.sum())
    valid[valid] = filtered(table, rows, valid, filters)
    check_row_count(int(valid.sum()) * len(counted))
    values = _values(table, rows, counted, valid, reading, remarks)
    times = instants.local_times(reading.timezone)[valid]
    sites, site_names = site.of_rows(table, rows, valid)
    given = None if counting.interval is None else round(counting.interval * SECOND)
    titles = [table.names[k] or f"column {k + 1}" for k in counted]
    if counting.day_counts is None:
        length = given or starts.interval_of(instants.times[valid], sites, unit)
        offsets, names = np.zeros(len(counted), np.int64), titles
    else:
        if (times % DAY).any():
            raise ValueError(f"with {option('day_counts')} a row's time must be a date alone")
        start, length = starts.day_layout([table.names[k] for k in counted], given, remarks)
        offsets, names = start + length * np.arange(len(counted)), [""]
    remarks.note(f"intervals of {length / SECOND:g} s")
    _warn_of_a_total(values if names[2:] else values[:, :0], titles, remarks)
    classes = np.broadcast_to(np.arange(len(names)), values.shape)
    if kind is not None:
        codes, labels = categories(rows.columns[kind], valid)
        classes = classes + len(names) * codes[:, None]
        names = [f"{label} / {name}" if names[1:] else label for label in labels for name in names]
    return Counted(
        (times[:, None] + offsets).ravel(),
        np.full(values.size, length),
        values.ravel(),
        classes.ravel(),
        tuple(map(tidy, names)),
        None if sites is None else np.repeat(sites, len(counted)),
        site_names,
        rows_read,
        skipped,
        kind is not None,
    )


def _count_columns(table: Table, counting: Counting) -> list[int]:
    if counting.day_counts is None:
        found = table.positions(() if counting.count is None else counting.count)
        checks.distinct("the columns of counts", list(map(table.title, found)))
        if not found:
            raise ValueError(f"{option('count')} names no column")
        return found
    text = checks.text("day_counts", counting.day_counts)
    for colon in (k for k, each in enumerate(text) if each == ":"):  # a name may hold colons too
        try:
            first, last = table.position(text[:colon]), table.position(text[colon + 1 :])
        except ValueError:
            continue
        if first < last:
            return list(range(first, last + 1))
    raise ValueError(
        f"{option('day_counts')} takes FIRST:LAST, two columns in order, and not {text!r}; "
        + table.listing()
    )


def _class_column(table: Table, reading: Reading, taken: list[int], remarks: Remarks) -> int | None:
    if reading.class_ is not None:
        found = roles.named_column(table, reading.class_)
    else:
        found = roles.named_class(table, taken)
    if found is not None:
        remarks.note(f"class from {table.title(found)}")
    return found


def _values(
    table: Table, rows: Rows, counted: list[int], valid: Bools, reading: Reading, remarks: Remarks
) -> Floats:
    cells = [rows.columns[k].filter(valid) for k in counted]
    values, mark = read_cells(cells)
    if mark:
        remarks.note(f"{mark!r} read as a mark between thousands")
    if (bad := values < 0).any():
        row, column = np.argwhere(bad)[0].tolist()
        what = "no number" if values[row, column] == UNREADABLE else "negative"
        found = (
            f"{bad.sum():,} counts are negative or unreadable; the first is {what}, "
            f"{checks.show(as_text(cells[column])[row].as_py())} in {table.title(counted[column])} "
            f"of row {rows.lines[valid][row]:,}"
        )
        if not reading.skip_bad_rows:
            raise ValueError(
                f"{found}. If they mark missing counts, give {option('skip_bad_rows')}"
            )
        remarks.warn(f"{found}. They were taken for missing")
        values[bad] = np.nan
    if (values % 1 > 0).any():
        remarks.warn(
            f"some counts are not whole, such as {values[values % 1 > 0][0]:g}; they were taken "
            "for vehicles in the interval, which is wrong for a rate or a speed"
        )
    return values


def _warn_of_a_total(values: Floats, titles: list[str], remarks: Remarks) -> None:
    busy = values[values.sum(axis=1) > 10]
    for column in range(values.shape[1] if len(busy) >= 5 else 0):
        if is_a_total(busy, column):
            remarks.warn(
                f"{titles[column]!r} is the sum of the other columns of {option('count')}, so as a "
                "class of its own it counts each vehicle again"
            )
