"""When the intervals of a table of counts start, and how long they are."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.arrays import Ints
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND, Remarks, Unheard, show_time
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Arrow, Rows, Table
from enter_gym.traffic.reading.times.instants import Instants, as_text
from enter_gym.traffic.reading.times.numeric import as_numbers
from enter_gym.traffic.reading.times.parse import read_instants, since_midnight
from enter_gym.traffic.reading.times.strptime import read_by_format

_RANGE = r"(^|[ T])(\d\d?:\d\d) ?[-\x{2013}] ?\d\d?:\d\d$"  # such as 06:00-06:15
_WHOLE_DAYS = (24, 48, 72, 96, 144, 288, 1440)  # intervals
_ENOUGH_GAPS = 8
_ROUND_LENGTHS = np.outer([SECOND, MINUTE], [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30]).ravel()
_ROUND_LENGTHS = np.append(_ROUND_LENGTHS, HOUR * np.array([1, 2, 3, 4, 6, 8, 12, 24]))
_MOST_OFF = 5 * MINUTE


def read_starts(
    table: Table, rows: Rows, when: list[int], reading: Reading, remarks: Remarks
) -> tuple[Instants, int | None]:
    """Each row's time, which may be coarse; and an hour or a day, if its columns go by that."""
    columns, samples = [rows.columns[k] for k in when], [table.sample[k] for k in when]
    names = [table.names[k] for k in when]
    if reading.time_format:
        if re.search("%[Yy]", reading.time_format) and not re.search(
            "%[djFDxc]", reading.time_format
        ):
            raise ValueError(
                f"{option('time_format')} has a year but no day; for the hours of a typical day, "
                f"keep one year with {option('where')}, and leave it out of {option('time')}"
            )
        return read_by_format(columns, reading.time_format, remarks, of_counts=True), None
    keys, last = list(map(cell_types.name_key, names)), cell_types.usual_shape(samples[-1])
    order = reading.date_order or cell_types.DATE_PATTERNS.get(keys[0])
    is_compact = last == cell_types.NUMBER and all(
        re.fullmatch(r"\d{8}|[345]\d{4}", c) for c in samples[0]
    )
    by_parts = keys[0] in cell_types.NAMES["year"] and len(when) == 3
    if by_parts or (
        len(when) == 1 and (last == cell_types.DATE or is_compact) and not _has_clocks(columns[0])
    ):
        midnight = pa.array(np.zeros(len(columns[0])))
        return since_midnight(_joined(columns), midnight, "s", order, remarks), DAY
    if len(when) in (2, 4) and last == cell_types.NUMBER and not reading.time_unit:
        hours = as_numbers(columns[-1])
        if 0 < np.nanmax(hours, initial=0) <= 24 or keys[-1] in cell_types.NAMES["hour"]:
            if (hours == 24).any() and not (hours == 0).any():
                remarks.warn("the hours run from 1 to 24, so each was taken for its interval's end")
                hours = hours - 1
            hours = pa.array(np.where(hours < 24, hours, np.nan))
            return since_midnight(_joined(columns[:-1]), hours, "h", order, remarks), HOUR
    if any(re.search(_RANGE.replace(r"\x{2013}", "\u2013"), cell) for cell in samples[-1][:9]):
        columns[-1] = pc.replace_substring_regex(as_text(columns[-1]), _RANGE, r"\1\2")
        samples[-1] = list(filter(None, columns[-1][: len(samples[-1])].to_pylist()))
    if (
        len(when) == 1 and last == cell_types.DATE
    ):  # a first row of midnights, written as bare dates
        samples = [[f"{cell} 00:00" for cell in samples[0]]]
    return read_instants(columns, names, samples, replace(reading, date_order=order), remarks), None


def _has_clocks(column: Arrow) -> bool:
    return bool(pc.any(pc.match_substring(as_text(column), ":")).as_py())


def _joined(parts: list[Arrow]) -> Arrow:
    texts = [pc.replace_substring_regex(as_text(part), r"^(\d+)\.0$", r"\1") for part in parts]
    return pc.binary_join_element_wise(*texts, "-")


def stated_length(cells: list[str], reading: Reading) -> int | None:
    """The length of intervals that are written with both ends, if those in `cells` agree."""
    ends = [
        end
        for cell in cells
        if (found := re.match(cell_types.WINDOW, cell))
        for end in found.groups()
    ]
    if not ends or reading.time_format:
        return None
    clocks = [re.split("[ Tt]", end)[1] for end in ends]
    instants = read_instants([pa.chunked_array([clocks])], [""], [clocks], Reading(), Unheard())
    lengths = (instants.times[1::2] - instants.times[::2] - 1) % DAY + 1
    usual = int(np.median(lengths))
    # An end such as 08:14:59 is the interval's last second, and the starts then show the length.
    return (
        usual
        if np.mean(lengths == usual) > 0.9 and usual % (5 * MINUTE) == 0 and usual < DAY
        else None
    )


def _distinct(times: Ints, sites: Ints) -> Ints:
    """The distinct sites and times, as two rows in order."""
    pairs = np.array([sites, times])[:, np.lexsort((times, sites))]
    return pairs[:, np.append(True, np.diff(pairs).any(axis=0))]


def corrections(times: Ints, sites: Ints, length: int | None, remarks: Remarks) -> Ints:
    """What to add to stamps that are a little off their intervals' grid, to put them on it."""
    pairs, none = _distinct(times, sites), np.zeros_like(times)
    if len(gaps := np.diff(pairs[1])[np.diff(pairs[0]) == 0]) < 3:
        return none
    if length is None:
        length = int(_ROUND_LENGTHS[np.abs(np.log(_ROUND_LENGTHS / np.median(gaps))).argmin()])
    if not (gaps % length).any():
        return none
    phases, counts = np.unique(times % length, return_counts=True)
    phase = int(phases[counts.argmax()]) if 2 * counts.max() > len(times) else 0
    phase = 0 if min(phase, length - phase) < SECOND else phase
    moves = (phase - times + length // 2) % length - length // 2
    most = int(np.abs(moves).max())
    if most > min(length / 10, _MOST_OFF) or _distinct(times + moves, sites).size < pairs.size:
        return none
    said = (
        f"{np.count_nonzero(moves):,} times were up to {most / SECOND:g} s off the grid of "
        f"{length / SECOND:g} s, such as {show_time(times[np.abs(moves).argmax()])}, and were "
        "moved onto it"
    )
    (remarks.warn if most > SECOND else remarks.note)(said)
    return moves


def from_ends(times: Ints, length: int, remarks: Remarks) -> Ints:
    """The intervals' starts, where their stamps are such as 00:14, 00:29 and so on."""
    left = length - times % length
    if length < 5 * MINUTE or DAY % length or not np.isin(left, (SECOND, MINUTE)).all():
        return times
    remarks.warn(
        f"times such as {show_time(times[0])} fall in the last minute of an interval, so each was "
        "taken for its interval's end"
    )
    return times + left - length


def interval_of(times: Ints, sites: Ints, unit: int | None) -> int:
    """The one length that the gaps between each site's times show. `unit` is that of the times."""
    pairs = _distinct(times, sites)
    within = np.diff(pairs[0]) == 0
    gaps, places = np.diff(pairs[1])[within], pairs[0, 1:][within]
    settle = f"give the seconds of one interval with {option('interval')}"
    if not len(gaps):
        raise ValueError(f"each site has one time, which shows no interval; {settle}")
    lengths, counts = np.unique(gaps, return_counts=True)
    shortest, usual = int(lengths[0]), int(lengths[counts.argmax()])
    if shortest != usual and shortest != unit:
        start = pairs[1, :-1][within][gaps.argmin()]
        raise ValueError(
            f"its intervals overlap or differ: most start {usual / SECOND:g} s apart, but the one "
            f"at {show_time(start)} is followed after {shortest / SECOND:g} s; mend that, or "
            + settle
        )
    hits, all_gaps = np.bincount(places, gaps == shortest), np.bincount(places)
    if ((hits == 0) & (all_gaps >= _ENOUGH_GAPS)).any():
        raise ValueError(
            f"only some sites have intervals of {shortest / SECOND:g} s; put those with another "
            f"length into a file of their own, or if they lack the intervals between, {settle}"
        )
    for longer in lengths[1:][counts[1:] >= _ENOUGH_GAPS].tolist():
        # Missing intervals fall anywhere. Longer ones follow each other, and start on their grid.
        these = gaps == longer
        in_a_row = (these[2:] & these[1:-1] & these[:-2]).any()
        if in_a_row and np.mean(pairs[1, :-1][within][these] % longer == 0) > 0.9:
            raise ValueError(
                f"it seems to mix intervals of {shortest / SECOND:g} s and {longer / SECOND:g} s; "
                f"add the short ones up, or if the rows between are only missing, {settle}"
            )
    if counts[0] < 2 and shortest != unit:
        raise ValueError(f"it has too few rows to show the length of an interval; {settle}")
    return shortest


def day_layout(names: list[str], given: int | None, remarks: Remarks) -> tuple[int, int]:
    """When the first of a day's columns starts, and how long each is."""
    if given is None and len(names) not in _WHOLE_DAYS:
        raise ValueError(
            f"{option('day_counts')} names {len(names)} columns, which make no usual day; leave "
            f"out any total, or give the seconds of one with {option('interval')}"
        )
    starts = [tuple(map(int, re.findall(r"\d+", name))) for name in names]
    if len(set(starts)) == len(names) and sum(a > b for a, b in pairwise(starts)) > 2:
        raise ValueError(f"the columns of {option('day_counts')} are not in the order of the day")
    length = given or DAY // len(names)
    if length * len(names) > DAY:
        raise ValueError(f"{len(names)} intervals of {length / SECOND:g} s are more than a day")
    if length * len(names) == DAY:
        return 0, length
    clock = re.match(r"\D*(\d\d?):(\d\d)", names[0]) or re.fullmatch(r"\D*(\d\d?)()\D*", names[0])
    start = int(clock[1]) * HOUR + int(clock[2] or 0) * MINUTE if clock else 0
    remarks.warn(
        f"the columns fill no whole day, and were taken to start at {show_time(start)[11:16]}"
    )
    return start, length
