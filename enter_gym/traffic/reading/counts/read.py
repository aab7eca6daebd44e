"""From a table to its counts: one entry for each cell that may hold one."""

from dataclasses import dataclass

import numpy as np

from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.checks import distinct, show, text
from enter_gym.traffic.log import DAY, HOUR, SECOND, Remarks, tidy
from enter_gym.traffic.options import Counting, Reading, option
from enter_gym.traffic.reading.columns import roles
from enter_gym.traffic.reading.columns.sites import SiteChoice
from enter_gym.traffic.reading.counts import checks, starts
from enter_gym.traffic.reading.counts.cells import UNREADABLE, read_cells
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
    counted = count_columns(table, counting)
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
    titles = [table.names[k] or f"column {k + 1}" for k in counted]
    by_column = site.is_by_column(table)
    sites, site_names = (None, ()) if by_column else site.of_rows(table, rows, valid)
    places = np.zeros(len(times), np.int64) if sites is None else sites.astype(np.int64)
    codes, labels = (None, ()) if kind is None else categories(rows.columns[kind], valid)
    given = None if counting.interval is None else round(counting.interval * SECOND)
    if counting.day_counts is None:
        given = given or starts.stated_length(table.sample[when[0]], reading)
        moves = starts.corrections(instants.times[valid], places, given, remarks)
        length = given or starts.interval_of(instants.times[valid] + moves, places, unit)
        times = starts.from_ends(times + moves, length, remarks)
        offsets, names = np.zeros(len(counted), np.int64), [""] if by_column else titles
        series = places if codes is None else places * len(labels) + codes
        checks.check_columns(table, counted, values, times, series, remarks)
        checks.check_parts(table, counted, [*when, *where], remarks)
    else:
        if (times % DAY).any():
            raise ValueError(f"with {option('day_counts')} a row's time must be a date alone")
        if by_column:
            raise ValueError(
                f"the columns of {option('day_counts')} are hours, and cannot be sites"
            )
        start, length = starts.day_layout([table.names[k] for k in counted], given, remarks)
        offsets, names = start + length * np.arange(len(counted)), [""]
    remarks.note(f"intervals of {length / SECOND:g} s")
    values = _vehicles(values, titles, length, counting.per_hour, remarks)
    if by_column:
        sites, site_names = np.tile(np.arange(len(counted)), len(times)), tuple(titles)
    elif sites is not None:
        sites = np.repeat(sites, len(counted))
    classes = np.broadcast_to(np.arange(len(names)), values.shape)
    if codes is not None:
        classes = classes + len(names) * codes[:, None]
        names = [f"{label} / {name}" if names[1:] else label for label in labels for name in names]
    return Counted(
        (times[:, None] + offsets).ravel(),
        np.full(values.size, length),
        values.ravel(),
        classes.ravel(),
        tuple(map(tidy, names)),
        sites,
        site_names,
        rows_read,
        skipped,
        kind is not None,
    )


def count_columns(table: Table, counting: Counting) -> list[int]:
    """The positions of the columns that `counting` names."""
    if counting.day_counts is not None:
        if found := table.span(text("day_counts", counting.day_counts)):
            return found
        raise ValueError(
            f"{option('day_counts')} takes FIRST:LAST, two columns in order, and not "
            f"{counting.day_counts!r}; {table.listing()}"
        )
    given = () if counting.count is None else counting.count
    found = table.span(given) if isinstance(given, str) and given not in table.names else []
    found = found or table.positions(given)
    distinct("the columns of counts", list(map(table.title, found)))
    if not found:
        raise ValueError(f"{option('count')} names no column")
    return found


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
            f"{show(as_text(cells[column])[row].as_py())} in {table.title(counted[column])} "
            f"of row {rows.lines[valid][row]:,}"
        )
        if not reading.skip_bad_rows:
            raise ValueError(
                f"{found}. If they mark missing counts, give {option('skip_bad_rows')}"
            )
        remarks.warn(f"{found}. They were taken for missing")
        values[bad] = np.nan
    return values


def _vehicles(
    values: Floats, titles: list[str], length: int, per_hour: bool, remarks: Remarks
) -> Floats:
    """The vehicles in each interval."""
    if per_hour:
        remarks.note("the numbers read as vehicles an hour")
        return values * (length / HOUR)
    checks.check_rate(titles, values, length, remarks)
    if (values % 1 > 0).any():
        remarks.doubt_total(
            f"some counts are not whole, such as {values[values % 1 > 0][0]:g}; they were taken "
            f"for vehicles in the interval, which is wrong for a speed, or for a rate: see "
            + option("per_hour")
        )
    return values
