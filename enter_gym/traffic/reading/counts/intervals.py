"""From counted cells to intervals, each with a count for every class. None may overlap."""

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.log import DAY, HOUR, CountTable, Reading, Remarks, option
from enter_gym.traffic.reading.counts.read import Counted
from enter_gym.traffic.reading.tables.table import check_row_count
from enter_gym.traffic.reading.times.clock import clocks_change, show

_LATEST_CHANGE = 4 * HOUR  # of the clocks
_COPY = -1


def tabulate(cells: Counted, reading: Reading, remarks: Remarks) -> CountTable:
    """An hour that came twice gives two intervals. Any other overlap is refused."""
    sites = np.zeros_like(cells.times) if cells.sites is None else cells.sites
    turns = _turns(cells, sites, reading, remarks)
    order = np.lexsort((cells.times, turns, cells.times // HOUR, sites))
    order = order[turns[order] != _COPY]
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
        _settle_absent_classes(counts, present, remarks)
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
    return f"{show(cells.times[cell])}{site}"


def _turns(cells: Counted, sites: Ints, reading: Reading, remarks: Remarks) -> Ints:
    """0 for the first cell of a site, class and time; 1 for a second; or else `_COPY`."""
    order = np.lexsort((cells.times, cells.classes, sites))
    same = np.abs(np.diff(np.array([sites, cells.classes, cells.times])[:, order])).sum(axis=0) == 0
    turns, again = np.zeros(len(order), np.int64), order[1:][same]
    if not len(again):
        return turns
    days, night = np.unique(cells.times[again] // DAY, return_inverse=True)
    explained = clocks_change(days, reading.timezone)[night]
    explained &= cells.times[again] % DAY < _LATEST_CHANGE
    explained &= ~np.append(False, same[:-1])[same]  # a third time is none of that
    mine, earlier = np.nan_to_num(cells.values[np.array([again, order[:-1][same]])], nan=-1)
    if not explained.all() and (mine == earlier)[~explained].all() and mine.max() > 0:
        copies = mine == earlier
        remarks.warn(
            f"{copies.sum():,} counts are exact copies of an earlier row's, such as "
            f"{_where(cells, again[copies][0])}, and were left out"
        )
        turns[again[copies]], again, explained = _COPY, again[~copies], explained[~copies]
        if not len(again):
            return turns
    if not explained.all():
        raise ValueError(
            f"its intervals overlap: {_where(cells, again[explained.argmin()])} is counted more "
            f"than once. If the rows are of several sites, lanes or directions, name the columns "
            f"that tell them apart with {option('site')}, as in A,B, or keep one with "
            f"{option('where')}; {option('class_')} makes them classes of one site. If each file "
            f"is a site, give {option('site')} as file"
        )
    remarks.warn(
        f"some times come twice where clocks change ({len(np.unique(cells.times[again]))} in all), "
        f"such as {_where(cells, again[0])}; each row was kept as an interval of its own"
    )
    turns[again] = 1
    return turns


def _check_overlaps(cells: Counted, sites: Ints, firsts: Ints) -> None:
    early = np.diff(cells.times[firsts]) < cells.lengths[firsts[:-1]]
    if (overlaps := early & (np.diff(sites[firsts]) == 0)).any():
        first, second = firsts[overlaps.argmax() : overlaps.argmax() + 2].tolist()
        raise ValueError(
            f"its intervals overlap: that of {_where(cells, first)} lasts until "
            f"{show(cells.times[first] + cells.lengths[first])}, and the next starts at "
            f"{show(cells.times[second])}; check {option('interval')}"
        )


def _settle_absent_classes(counts: Floats, present: Floats, remarks: Remarks) -> None:
    """A table that never writes a zero has left its zeros out. Another lacks those counts."""
    writes_zeros = (counts == 0).any()
    if not writes_zeros:
        counts[present == 0] = 0
    remarks.warn(
        f"{int((present == 0).sum()):,} times a class has no row in an interval that others have; "
        + ("those were taken for missing" if writes_zeros else "those were taken for zeros")
        + f", since the table writes {'zeros elsewhere' if writes_zeros else 'none'}"
    )
