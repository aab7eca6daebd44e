"""Turns the time columns into instants.

Every written form becomes one text, which is cut at its first colon. The heads (date and hour) and
the tails (the rest) each repeat a great deal, so only their distinct values are parsed.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.week import DAY_NAMES
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND, Remarks
from enter_gym.traffic.options import TIME_UNITS, Reading, option
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.clock import past_midnight
from enter_gym.traffic.reading.times.dates import YEARS, read_dates
from enter_gym.traffic.reading.times.instants import Instants, as_text, rewrite
from enter_gym.traffic.reading.times.joining import NO_DATE, Form
from enter_gym.traffic.reading.times.numeric import as_numbers, read_numbers, unit_in
from enter_gym.traffic.reading.times.strptime import read_by_format

_CHUNK = 2**20
_HEAD = re.compile(r"(.*\S)[\sTt,_]+(\d{1,4})")
_TAIL = (
    r"(?i)^(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?)?"
    r"[\s\x{a0}\x{202f}]*(?P<half>[ap])?(?:\.?m\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)


def read_instants(
    columns: list[Arrow],
    names: list[str],
    samples: list[list[str]],
    reading: Reading,
    remarks: Remarks,
) -> Instants:
    """`samples` holds the first cells of each column."""
    if reading.time_format:
        return read_by_format(columns, reading.time_format, remarks)
    kind, key = cell_types.usual_shape(samples[-1]), cell_types.name_key(names[-1])
    order = reading.date_order or cell_types.DATE_PATTERNS.get(cell_types.name_key(names[0]))
    if kind == cell_types.NUMBER and len(columns) <= 2:
        is_compact = key in cell_types.NAMES["clock"] or re.fullmatch(
            r"(19|20)\d{12}", samples[-1][0]
        )
        unit = reading.time_unit or (None if is_compact else unit_in(names[-1]))
        if len(columns) == 1 and (unit or not is_compact):
            return read_numbers(columns[0], unit, remarks)
        if unit and cell_types.usual_shape(samples[0]) != cell_types.CLOCK:
            remarks.note(f"the time of day read in {unit}")
            return since_midnight(columns[0], columns[1], unit, order, remarks)
    if reading.time_unit:
        raise ValueError(
            f"{option('time_unit')} is for a time that is one number, with or without a date "
            f"before it, and not for {' '.join(cells[0] for cells in samples if cells)!r}"
        )
    if len(columns) == 1:
        if re.match(cell_types.WINDOW, samples[0][0]):
            starts = rewrite(as_text(columns[0]).combine_chunks(), cell_types.WINDOW, r"\1")
            columns = [pa.chunked_array([starts])]
        if pa.types.is_timestamp(columns[0].type):
            return _typed(columns[0])
        if kind == cell_types.DATE:
            raise ValueError(
                f"times such as {samples[0][0]!r} have no time of day; name its column too in "
                f"{option('time')}. Without one, the log does not say in which slots vehicles came"
            )
        if plain := _plain_iso(columns[0]):
            return plain
    return _written(columns, Form.of(columns, names, samples), order, remarks)


def since_midnight(
    dates: Arrow, numbers: Arrow, unit: str, order: str | None, remarks: Remarks
) -> Instants:
    """A column of dates, and one of the time of day as a number of `unit`."""
    coded = as_text(dates).combine_chunks().dictionary_encode()
    texts = [re.sub(r"[ T]00:00:00[.0]*$", "", text) for text in coded.dictionary.to_pylist()]
    which = coded.indices.to_numpy()
    clock = as_numbers(numbers) * TIME_UNITS[unit]
    times = read_dates(texts, np.bincount(which), order, remarks)[which] * DAY + clock
    valid = ~np.isnan(times) & (clock < 2 * DAY)
    return Instants(np.where(valid, times, 0).round().astype(np.int64), valid, fixed=False)


def _typed(column: Arrow) -> Instants:
    zone = column.type.tz
    times = column.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
    valid = column.is_valid().to_numpy()
    micros = times.fill_null(0).to_numpy()
    if zone and valid.any():
        first = pd.Timestamp(int(micros[valid].min()), unit="us", tz="UTC").tz_convert(zone)
        local = pc.local_timestamp(times.cast(pa.timestamp("us", zone))).cast(pa.int64())
        micros = micros + round(first.utcoffset().total_seconds()) * SECOND
        return Instants(micros, valid, True, local.fill_null(0).to_numpy())
    return Instants(micros, valid, fixed=bool(zone))


def _plain_iso(column: Arrow) -> Instants | None:
    """The commonest form, which Arrow parses ten times as fast. Any doubt goes the long way."""
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return None
    try:
        instants = _typed(column.cast(pa.timestamp("us")))
    except pa.ArrowInvalid:
        return None
    years = np.array([instants.times.min(), instants.times.max()], "M8[us]").astype("M8[Y]")
    return instants if all(year in YEARS for year in years.astype(int) + 1970) else None


def _written(
    columns: list[Arrow], form: Form, date_order: str | None, remarks: Remarks
) -> Instants:
    count = len(columns[0])
    dates: dict[str, int] = {}
    which, clock = np.zeros(count, np.int32), np.zeros(count)
    offset = np.zeros(count, np.float32)
    for start in range(0, count, _CHUNK):
        part = slice(start, start + _CHUNK)
        text = form.text([column[part] for column in columns])
        which[part], clock[part], offset[part] = _cut(text, dates)
    rows = np.bincount(which[~np.isnan(clock)], minlength=len(dates))
    if form.dates:
        clock += read_dates(list(dates), rows, date_order, remarks)[which] * DAY
    else:
        weekdays = np.array([_weekday(text) for text in dates])
        clock += weekdays[which] * DAY
        past_midnight(clock, 7 * DAY if np.nanmax(weekdays, initial=0) else DAY, remarks)
    valid, told = ~np.isnan(clock), ~np.isnan(offset)
    fixed = 2 * np.count_nonzero(valid & told) > np.count_nonzero(valid)
    valid &= told == fixed  # a row that alone has an offset, or alone lacks one, cannot be placed
    clock[~valid] = 0
    times = clock.astype(np.int64)
    if fixed:
        earliest = np.flatnonzero(valid)[times[valid].argmin()]
        moved = np.where(valid, offset - offset[earliest], 0).astype(np.int64) * MINUTE
        return Instants(times - moved, valid, True, times, is_utc=not offset[valid].any())
    return Instants(times, valid, not form.dates)


def _weekday(text: str) -> float:
    """The days from Monday for what stands before a clock with no date; 0 if nothing does."""
    name = text.removeprefix(NO_DATE).strip().lower()[:3]
    if text and not name:
        return 0.0
    return DAY_NAMES.index(name) if name in DAY_NAMES else np.nan


def _cut(text: Arrow, dates: dict[str, int]) -> tuple[Ints, Floats, Floats]:
    """Each row's date (a position in `dates`), its time of day, and its offset in minutes."""
    halves = pc.split_pattern(text, ":", max_splits=1)
    heads, tails = (pc.list_element(halves, k).dictionary_encode() for k in (0, 1))
    matches = [_HEAD.fullmatch(head) for head in heads.dictionary.to_pylist()]
    date = np.array([dates.setdefault(m[1] if m else "", len(dates)) for m in matches])
    # A clock with no date may count on past 24.
    hours = np.array(
        [int(m[2]) if m and (int(m[2]) < 24 or m[1] == NO_DATE) else np.nan for m in matches]
    )
    rest, half, offset = _tails(tails.dictionary)
    head, tail = heads.indices.to_numpy(), tails.indices.to_numpy()
    hour = hours[head]
    if not np.isnan(half).all():
        twelve = np.where(hour <= 12, hour % 12 + half[tail], np.nan)
        hour = np.where(np.isnan(half[tail]), hour, twelve)
    return date[head], hour * HOUR + rest[tail], offset[tail]


def _tails(tails: Arrow) -> tuple[Floats, Floats, Floats]:
    """The time past the hour, the hours that AM or PM adds, and the offset; NaN where absent."""
    found = pc.extract_regex(tails, _TAIL)

    def group(name: str) -> Arrow:
        return pc.struct_field(found, name).fill_null("")

    def has(name: str, values: str = "") -> Bools:
        flags: Bools = pc.match_substring_regex(group(name), values or ".").to_numpy(False)
        return flags

    def number(name: str, before: str = "0") -> Floats:
        digits = pc.binary_join_element_wise(before, group(name), "")
        values: Floats = digits.cast(pa.float64()).to_numpy()
        return values

    minute, second = number("minute"), number("second")
    shift = (60 * number("hours") + number("minutes")) * np.where(has("sign", "-"), -1, 1)
    # Without seconds, "06:00-06:15" is an interval and not an offset.
    valid = has("minute") & (minute < 60) & (second <= 60) & (has("second") | (shift >= 0))
    rest = minute * MINUTE + np.floor((second + number("fraction", "0.")) * SECOND + 0.01)
    return (
        np.where(valid & (np.abs(shift) <= 14 * 60), rest, np.nan),
        np.where(has("half"), 12 * has("half", "[pP]"), np.nan),
        np.where(has("utc") | has("sign"), shift, np.nan),
    )
