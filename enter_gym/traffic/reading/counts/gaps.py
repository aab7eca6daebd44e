"""Tells an empty road from time that was not counted.

A run of zeros may be a dead counter's, and an interval with no row may have been left out for being
zero. One rule judges both: a road is empty only for as long as few vehicles would usually come.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.week import WEEKEND, hours_of_the_week
from enter_gym.traffic.log import DAY, HOUR, CountTable, show_time
from enter_gym.traffic.options import Counting, Reading, option
from enter_gym.traffic.outages import MANY, hours_at
from enter_gym.traffic.reading.tables.table import check_row_count
from enter_gym.traffic.reading.times.clock import LATEST_CHANGE, clocks_change

_MOST_ABSENT = 20_000_000  # intervals at one site
_LONG = 3 * DAY
_LOW = 5  # vehicles in an interval, beside which a zero is likely


class _Site(NamedTuple):
    """One site's intervals. Their `totals` are NaN where a class was not counted."""

    times: Ints
    length: int
    totals: Floats


def settle(table: CountTable, counting: Counting, reading: Reading) -> CountTable:
    """`table` with a dead counter's zeros as missing, and with the zeros that it left out."""
    sites = np.zeros(len(table.times), np.int64) if table.sites is None else table.sites
    counts, totals = table.counts.copy(), table.counts.sum(axis=1)
    may_hide_zeros = counting.absent is None and not (totals == 0).any()
    days = table.times.min() // DAY * DAY, (table.times.max() // DAY + 1) * DAY
    hours: dict[str, dict[str, float]] = {"dead": {}, "zero": {}, "missing": {}}
    dates = np.unique(table.times // DAY)
    clocks = cache(lambda: dates[clocks_change(dates, reading.timezone)])
    added, rows, first_dead = [], len(sites), days[1]
    for own in np.split(np.arange(len(sites)), np.flatnonzero(np.diff(sites)) + 1):
        if np.ptp(table.lengths[own]):
            continue  # files with different intervals have no one grid
        site = _Site(table.times[own], int(table.lengths[own[0]]), totals[own])
        dead = np.zeros(len(own), bool) if counting.zeros else _dead(site)
        counts[own[dead]] = np.nan
        first_dead = min([first_dead, *site.times[dead & reading.keeps(site.times)][:1].tolist()])
        if table.labels[1:] and not counting.zeros:
            _warn_of_dead_classes(table, own, site, reading)
        absent = _absent(site, clocks)
        is_zero = np.full(len(absent), counting.absent == "zero")
        if may_hide_zeros and len(absent):
            is_zero = _among_low_counts(site, absent)
        zeros = absent[is_zero]
        if len(zeros) or counting.absent == "zero":
            zeros = np.append(zeros, _quiet_ends(site, zeros, days))
            check_row_count((rows := rows + len(zeros)) * len(table.labels))
            added.append((np.full(len(zeros), own[0]), zeros))
        name = table.site_names[sites[own[0]]] if table.site_names else ""
        for kind, times in zip(hours, (site.times[dead], zeros, absent[~is_zero]), strict=True):
            if count := np.count_nonzero(reading.keeps(times)):
                hours[kind][name] = count * site.length / HOUR
    _tell(table, hours, first_dead, counting)
    return _with_zeros(replace(table, counts=counts), added)


def _dead(site: _Site) -> Bools:
    """The zeros that other days speak against, unless the days on both sides are as quiet."""
    zero = site.totals == 0
    if not zero.any() or not (dead := zero & (_usual_in_runs(site, zero) >= MANY)).any():
        return np.zeros(len(zero), bool)
    busy = site.totals > 0
    times, running = site.times[busy], np.append(0, site.totals[busy].cumsum())
    after = times.searchsorted(site.times[dead])
    ends = np.concatenate([site.times[:1], times, site.times[-1:]])
    last, next_ = ends[after], ends[after + 1]
    earlier = running[after] - running[np.minimum(times.searchsorted(last - DAY, "right"), after)]
    later = running[np.maximum(times.searchsorted(next_ + DAY), after)] - running[after]
    days = np.maximum((next_ - last) / DAY, 1)
    dead[dead] = np.maximum(earlier, later) * days >= MANY
    return np.asarray(dead)


def _warn_of_dead_classes(table: CountTable, rows: Ints, site: _Site, reading: Reading) -> None:
    """One column's zeros, for days on end, may be a dead channel or a closed lane."""
    for label, counts in zip(table.labels, table.counts[rows].T, strict=True):
        if np.count_nonzero(counts == 0) * site.length < _LONG or not (counts > 0).any():
            continue
        own = site._replace(totals=counts)
        dead = _dead(own) & (site.totals > 0) & reading.keeps(site.times)
        runs = np.bincount(np.cumsum(counts > 0)[dead], minlength=1)
        if runs.max() * site.length >= _LONG:
            first = rows[dead][np.cumsum(counts > 0)[dead] == runs.argmax()][0]
            table.remarks.warn(
                f"{label!r} has only zeros for {runs.max() * site.length / HOUR:,.0f} hours from "
                f"{table.place(first)}, while other classes count on. They were believed; if its "
                f"counter was dead, leave those days out. {option('zeros')} as real says it was not"
            )


def _usual_in_runs(site: _Site, silent: Bools) -> Floats:
    """For each silent interval, the vehicles that its whole run brings on the site's other days.

    Those are days of the same kind, weekday or weekend, where it has any. Where it has no other
    days at all, they are the lesser of the counts on either side. A quiet month brings fewer.
    """
    times, length, totals = site
    rows, counted = np.flatnonzero(silent), ~np.isnan(totals)
    # Intervals with no count do not end a run, unless the time that they leave is long.
    begins = np.diff(np.cumsum(totals > 0)[rows], prepend=-1) > 0
    run = (begins | (np.diff(times[rows], prepend=0) > length + DAY)).cumsum() - 1
    usual, hour = _beside(site, times[rows], totals > 0), times // HOUR % 24
    for key in (hour, hours_of_the_week(times // HOUR, WEEKEND)):
        _, cell, own = np.unique(run * 48 + key[rows], return_inverse=True, return_counts=True)
        others = np.bincount(key, counted, 48)[key[rows]] - own[cell]
        vehicles = np.bincount(key, np.nan_to_num(totals), 48)[key[rows]]
        usual = np.where(others >= max(HOUR // length, 1), vehicles / np.maximum(others, 1), usual)
    found = np.zeros(len(times))
    found[rows] = np.bincount(run, usual * _season(site)[rows])[run]
    return found


def _season(site: _Site) -> Floats:
    """For each interval, its month's traffic as a share of the usual, up to 1.

    Only intervals with vehicles are evidence, or a dead counter's zeros would excuse one another.
    """
    months = site.times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
    months -= months.min()
    busy = site.totals > 0
    hours, totals = site.times[busy] // HOUR % 24, site.totals[busy]
    usual = np.bincount(hours, totals)[hours] / np.bincount(hours)[hours]
    came, due = (np.bincount(months[busy], each, months.max() + 1) for each in (totals, usual))
    return np.asarray(np.divide(came, due, out=np.ones(len(due)), where=came < due)[months])


def _beside(site: _Site, times: Ints, among: Bools) -> Floats:
    """The lesser of the nearest counts `among` the site's, before and after each of `times`."""
    padded = np.concatenate([[0.0], site.totals[among], [0.0]])
    after = site.times[among].searchsorted(times) + 1
    return np.asarray(np.minimum(padded[after - 1], padded[after]))


def _absent(site: _Site, changes_of_the_clocks: Callable[[], Ints]) -> Ints:
    """The starts of the intervals that have no row, between the site's first and last."""
    gaps = np.diff(site.times)
    lacking = np.maximum(gaps // site.length - 1, 0)
    ends = site.times[1:]
    forward = np.flatnonzero((gaps == site.length + HOUR) & (ends % DAY <= LATEST_CHANGE))
    if len(forward):  # the hour that the clocks skip is not absent
        lacking[forward[np.isin(ends[forward] // DAY, changes_of_the_clocks())]] = 0
    if lacking.sum() > _MOST_ABSENT:
        raise ValueError(
            f"the times from {show_time(site.times[0])} to {show_time(site.times[-1])} lack over "
            f"{_MOST_ABSENT:,} intervals; check the dates, and {option('interval')}"
        )
    before = np.repeat(np.arange(len(gaps)), lacking)
    steps = np.arange(len(before)) - (lacking.cumsum() - lacking)[before] + 1
    return np.asarray(site.times[before] + steps * site.length)


def _filled(site: _Site, zeros: Ints) -> tuple[_Site, Ints]:
    """The site with more intervals, of no vehicles; and where those now stand."""
    times, totals = np.append(site.times, zeros), np.append(site.totals, np.zeros(len(zeros)))
    order = np.argsort(times, kind="stable")
    return _Site(times[order], site.length, totals[order]), order.argsort()[len(site.times) :]


def _among_low_counts(site: _Site, absent: Ints) -> Bools:
    """Which absent intervals are zeros, in a table that never writes one."""
    beside = _beside(site, absent, site.totals > 0)
    firsts = np.diff(absent, prepend=0) != site.length
    if not 0 < np.median(beside[firsts]) <= _LOW:  # at 0, no interval has all its counts
        return np.zeros(len(absent), bool)
    whole, rows = _filled(site, absent)
    return (beside < MANY) & (_usual_in_runs(whole, whole.totals == 0)[rows] < MANY)


def _quiet_ends(site: _Site, zeros: Ints, days: tuple[int, int]) -> Ints:
    """The zeros before a site's first row and after its last, which are left out like any others.

    They reach to the table's first and last midnight, or else to the site's own.
    """
    first, last, length = int(site.times[0]), int(site.times[-1]), site.length
    if last - first < DAY:
        return zeros[:0]
    starts = (
        np.arange(first - length, end - 1, -length)[::-1] for end in (days[0], first // DAY * DAY)
    )
    ends = (np.arange(last + length, end, length) for end in (days[1], (last // DAY + 1) * DAY))

    def is_quiet(times: Ints) -> bool:
        whole, rows = _filled(site, np.append(times, zeros))
        return not len(times) or _usual_in_runs(whole, whole.totals == 0)[rows[0]] < MANY

    return np.concatenate([next(filter(is_quiet, each), zeros[:0]) for each in (starts, ends)])


def _with_zeros(table: CountTable, added: list[tuple[Ints, Ints]]) -> CountTable:
    """`added` has some rows, each to be copied with no vehicles, and the copies' times."""
    if not added:
        return table
    like, times = map(np.concatenate, zip(*added, strict=True))
    size = len(table.times)
    table = table.only(np.append(np.arange(size), like))
    table.times[size:], table.counts[size:] = times, 0
    sites = np.zeros_like(table.times) if table.sites is None else table.sites
    return table.only(np.lexsort((table.times, sites)))


def _tell(
    table: CountTable, hours: dict[str, dict[str, float]], first_dead: int, counting: Counting
) -> None:
    remarks, absent = table.remarks, option("absent")
    if hours["dead"]:
        remarks.warn(
            f"{hours_at(hours['dead'])} have only zeros where other days bring {MANY} vehicles or "
            f"more, the first at {show_time(first_dead)}. They were taken for a dead counter's, "
            f"and left out. If the road was empty, give {option('zeros')} as real"
        )
    if hours["zero"] and counting.absent:
        remarks.note(f"{hours_at(hours['zero'])} have no rows, and were taken for zeros")
    elif hours["zero"]:
        remarks.warn(
            f"{hours_at(hours['zero'])} have no rows. They lie among low counts and no row "
            f"counts nobody, so they were taken for zeros. If they were not counted, give "
            f"{absent} as missing"
        )
    if hours["missing"]:
        remarks.note(
            f"{hours_at(hours['missing'])} have no rows, and were left out as not counted"
            + f" ({absent} as zero takes them for an empty road)" * (not counting.absent)
        )
