"""From counted cells to intervals, each with a count for every class. None may overlap."""

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.log import DAY, HOUR, CountTable, Remarks, show_time
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading.counts.read import Counted
from enter_gym.traffic.reading.tables.table import check_row_count
from enter_gym.traffic.reading.times.clock import LATEST_CHANGE, clocks_change

_LEFT_OUT = -1
_FEW = 0.25  # of the cells, up to which repeats are a slip and not another lane


class RepeatsError(ValueError):
    """Some times are counted more than once. What tells those rows apart is added later."""


def tabulate(cells: Counted, reading: Reading, absent: str | None, remarks: Remarks) -> CountTable:
    """An hour that came twice gives two intervals. Any other overlap is refused."""
    sites = np.zeros_like(cells.times) if cells.sites is None else cells.sites
    turns = _turns(cells, sites, reading, remarks)
    order = np.lexsort((cells.times, turns, cells.times // HOUR, sites))
    order = order[turns[order] != _LEFT_OUT]
    keys = np.array([sites, turns, cells.times])[:, order]
    begins = np.append(True, np.diff(keys).any(axis=0))
    firsts, interval = order[begins], begins.cumsum() - 1
    check_row_count(len(firsts) * len(cells.labels))
    counts, present = np.full((2, len(firsts), len(cells.labels)), [[[np.nan]], [[0]]])
    counts[interval, cells.classes[order]] = cells.values[order]
    present[interval, cells.classes[order]] = 1
    _check_overlaps(cells, sites, firsts[turns[firsts] == 0])
    if blank := int((np.isnan(counts) & (present > 0)).any(axis=1).sum()):
        remarks.note(f"{blank:,} intervals have a blank count, which is missing and not a zero")
    if cells.has_class_column and not present.all():
        _settle_absent_classes(counts, present, absent, remarks)
    return CountTable(
        cells.times[firsts],
        cells.lengths[firsts],
        counts,
        cells.labels,
        cells.rows_read,
        cells.rows_skipped,
        remarks,
        None if cells.sites is None else cells.sites[firsts],
        cells.site_names,
    )


def _where(cells: Counted, cell: int) -> str:
    site = "" if cells.sites is None else f" at {cells.site_names[cells.sites[cell]]!r}"
    return f"{show_time(cells.times[cell])}{site}"


def _turns(cells: Counted, sites: Ints, reading: Reading, remarks: Remarks) -> Ints:
    """0 for the first cell of a site, class and time; 1 for a second; or else `_LEFT_OUT`."""
    order = np.lexsort((cells.times, cells.classes, sites))
    same = np.abs(np.diff(np.array([sites, cells.classes, cells.times])[:, order])).sum(axis=0) == 0
    turns, again = np.zeros(len(order), np.int64), order[1:][same]
    if not len(again):
        return turns
    days, night = np.unique(cells.times[again] // DAY, return_inverse=True)
    explained = clocks_change(days, reading.timezone)[night]
    explained &= cells.times[again] % DAY < LATEST_CHANGE
    explained &= ~np.append(False, same[:-1])[same]  # a third time is none of that
    mine, earlier = np.nan_to_num(cells.values[np.array([again, order[:-1][same]])], nan=-1)
    if not explained.all():
        # A day is a copy only if all that it repeats is equal.
        day = sites[again] * len(days) + night
        copies = ~np.isin(day, day[(mine != earlier) & ~explained]) & (mine == earlier)
        copies &= mine.max() > 0
        explained &= ~np.isin(day, day[~copies & ~explained])  # the rest of that day repeats too
        clashes = ~copies & ~explained
        _leave_out(cells, again[copies], again[clashes], reading, remarks)
        turns[again[copies | clashes]] = turns[order[:-1][same][clashes]] = _LEFT_OUT
        if not len(again := again[~copies & ~clashes]):
            return turns
    if len(kept := again[reading.keeps(cells.times[again])]):
        remarks.warn(
            f"some times come twice where clocks change ({len(np.unique(cells.times[kept]))} in "
            f"all), such as {_where(cells, kept[0])}; each row was kept as an interval of its own"
        )
    turns[again] = 1
    return turns


def _leave_out(
    cells: Counted, copies: Ints, clashes: Ints, reading: Reading, remarks: Remarks
) -> None:
    """Say which repeated cells are left out, or refuse those that disagree with their first."""
    copies, clashes = (each[reading.keeps(cells.times[each])] for each in (copies, clashes))
    if len(copies):
        remarks.warn(
            f"{len(copies):,} counts are exact copies of an earlier row's, such as "
            f"{_where(cells, copies[0])}, and were left out"
        )
    if not len(clashes):
        return
    found = f"{_where(cells, clashes[0])} is counted more than once"
    are_few = len(clashes) <= _FEW * reading.keeps(cells.times).sum()
    if not (are_few and reading.skip_bad_rows):
        slip = f". To leave out the times that repeat, give {option('skip_bad_rows')}" * bool(
            are_few
        )
        raise RepeatsError(
            f"its intervals overlap: {found}. If the rows are of several sites, lanes or "
            f"directions, name the columns that tell them apart with {option('site')}, as in A,B, "
            f"or keep one with {option('where')}; {option('class_')} makes them classes of one "
            f"site. If each file is a site, give {option('site')} as file{slip}"
        )
    remarks.warn(
        f"{len(clashes):,} counts repeat a time and disagree: {found}. Those times were left out"
    )


def _check_overlaps(cells: Counted, sites: Ints, firsts: Ints) -> None:
    early = np.diff(cells.times[firsts]) < cells.lengths[firsts[:-1]]
    if (overlaps := early & (np.diff(sites[firsts]) == 0)).any():
        first, second = firsts[overlaps.argmax() : overlaps.argmax() + 2].tolist()
        raise ValueError(
            f"its intervals overlap: that of {_where(cells, first)} lasts until "
            f"{show_time(cells.times[first] + cells.lengths[first])}, and the next starts at "
            f"{show_time(cells.times[second])}; check {option('interval')}"
        )


def _settle_absent_classes(
    counts: Floats, present: Floats, absent: str | None, remarks: Remarks
) -> None:
    """A table that never writes a zero has left its zeros out. Another lacks those counts."""
    writes_zeros = (counts == 0).any()
    are_zeros = absent == "zero" if absent else not writes_zeros
    if are_zeros:
        counts[present == 0] = 0
    said = (
        f"{int((present == 0).sum()):,} times a class has no row in an interval that others have; "
        f"those were taken for {'zeros' if are_zeros else 'missing'}"
    )
    if absent:
        remarks.note(said)
    else:
        remarks.warn(
            f"{said}, since the table writes {'zeros elsewhere' if writes_zeros else 'none'}. "
            f"{option('absent')} as {'missing' if are_zeros else 'zero'} changes that"
        )
