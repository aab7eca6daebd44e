"""From a table to a `VehicleLog`: its columns, their instants, and the checks of its rows."""

from collections.abc import Collection

import numpy as np

from enter_gym.model.arrays import Bools, Ints
from enter_gym.traffic.log import DAY, Remarks, Unheard, VehicleLog
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading import passages, sanity_checks
from enter_gym.traffic.reading.columns import roles
from enter_gym.traffic.reading.columns.sites import SiteChoice
from enter_gym.traffic.reading.rows import account_for, categories, filtered, of_other_kinds, only
from enter_gym.traffic.reading.tables.table import Arrow, Table
from enter_gym.traffic.reading.times import clock
from enter_gym.traffic.reading.times.instants import as_text
from enter_gym.traffic.reading.times.parse import read_instants

_UNRELATED = 3650 * DAY


def read(table: Table, reading: Reading, site: SiteChoice, remarks: Remarks) -> VehicleLog:
    """Each row of `table` is a vehicle."""
    sanity_checks.check_columns(table, reading)
    when = roles.time_columns(table, reading, remarks)
    who, where = roles.named_column(table, reading.vehicle), site.columns(table)
    # A table that proves to be no log needs no warning about its classes.
    about_class = Unheard(remarks.notes)
    kind = roles.class_column(table, reading, [*when, who, *where], about_class)
    filters = roles.filters(table, reading)
    rows = table.rows(sorted({*when, *filters, *where, *(k for k in (kind, who) if k is not None)}))
    names, samples = [table.names[k] for k in when], [table.sample[k] for k in when]
    instants = read_instants([rows.columns[k] for k in when], names, samples, reading, remarks)
    valid = instants.valid.copy()
    others = of_other_kinds(rows, valid, filters)
    skipped = account_for(table, rows, valid | others, when, reading, remarks)
    kept = filtered(table, rows, valid, filters)
    stray = _unrelated(only(instants.times, valid), kept)
    if count := int(np.count_nonzero(stray) + np.count_nonzero(others)):
        remarks.note(f"left out {count:,} rows of other kinds, which hold no such time")
        valid[valid], kept, skipped = ~stray, kept[~stray], skipped + count
    times, local = only(instants.times, valid), only(instants.local_times(reading.timezone), valid)
    sites, places = site.of_rows(table, rows, valid)
    _check_sanity(table, valid, times, kept, sites, {*when, who, *where}, kind, reading, remarks)
    for text in about_class.warnings:
        remarks.warn(text)
    tick = clock.resolution(times)
    if not instants.fixed:
        times = clock.unbroken_clock(times, reading.timezone, remarks)
    if who is not None:
        _keep_first_rows(rows.columns[who].filter(valid), times, sites, kept, remarks)
    classes, labels = (None, ()) if kind is None else categories(rows.columns[kind], valid)
    if classes is not None and "" in labels:
        blank = rows.lines[valid][(classes == labels.index("")) & kept]
        if len(blank):
            remarks.warn(f"{len(blank):,} vehicles have no class, the first in row {blank[0]:,}")
    shifts = None if np.array_equal(local, times) else local - times
    return VehicleLog(times, kept, classes, labels, tick, skipped, remarks, sites, places, shifts)


def _unrelated(times: Ints, kept: Bools) -> Bools:
    """Rows that `where` drops, and whose time column must hold something else than the time."""
    if kept.all():
        return ~kept
    stray: Bools = (times < times[kept].min() - _UNRELATED) | (
        times > times[kept].max() + _UNRELATED
    )
    return stray


def _check_sanity(
    table: Table,
    valid: Bools,
    times: Ints,
    kept: Bools,
    sites: Ints | None,
    taken: Collection[int | None],
    kind: int | None,
    reading: Reading,
    remarks: Remarks,
) -> None:
    """Look at the first rows that count, in every column that has no other role."""
    others = [k for k in range(len(table.names)) if k not in taken][: sanity_checks.COLUMNS]
    skipped = int(kept.argmax()) + len(valid) - len(kept)
    head = table.rows(others, skipped + sanity_checks.ROWS).columns if others else {}
    chosen = valid[: min(map(len, head.values()), default=skipped + sanity_checks.ROWS)].copy()
    count = np.count_nonzero(chosen)
    chosen[chosen], times = kept[:count], times[:count][kept[:count]]
    if not len(times):
        return
    places = None if sites is None else sites[:count][kept[:count]]
    cells = [
        sanity_checks.Cells.of(column, chosen, table.names[k], table.title(k), k == kind)
        for k, column in head.items()
    ]
    if reading.vehicle is None:
        sanity_checks.check_intervals(times, places, cells, False, remarks)
        sanity_checks.check_rows(times, cells, remarks)
    elif roles.is_none(table, reading.vehicle):
        sanity_checks.check_intervals(times, places, cells, True, remarks)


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
