"""Turns the time columns into instants.

Every written form becomes one text, which is cut at its first colon. The heads (date and hour) and
the tails (the rest) each repeat a great deal, so only their distinct values are parsed.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.rules import Bools, Floats, Ints
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND, Remarks, option
from enter_gym.traffic.reading import shapes
from enter_gym.traffic.reading.dates import SPREADSHEET_1970, YEARS, read_dates

_CHUNK = 2**20
_HEAD = re.compile(r"(.*\S)[\sTt,_]+(\d\d?)")
_TAIL = (
    r"(?i)^(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?)?"
    r"[\s\x{a0}\x{202f}]*(?P<half>[ap])?(?:\.?m\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
# Other ways to write the clock, and their rewriting with colons.
_RESPELLINGS = (
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"([ T]\d\d?)\.(\d\d)\.(\d\d)([.,]\d+)?$", r"\1:\2:\3\4"),
    (r"^(\S+) (\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4"),
    (r"^([^:]+[-/.]\d+)$", r"\1 00:00:00"),
)


@dataclass(frozen=True, eq=False)
class Instants:
    """`times` means nothing where not `valid`. It is `fixed` if the log told its offset."""

    times: Ints
    valid: Bools
    fixed: bool


def read_instants(
    columns: list[Any], sample: list[str], date_order: str | None, remarks: Remarks
) -> Instants:
    """`sample` is the start of the first column."""
    if len(columns) == 1:
        kind = shapes.usual_shape(sample)
        if pa.types.is_timestamp(columns[0].type):
            return _typed(columns[0])
        if kind == shapes.NUMBER and not re.fullmatch(r"(19|20)\d{12}", sample[0]):
            return _counted(columns[0], remarks)
        if kind in (shapes.CLOCK, shapes.DATE):
            lacking = "date" if kind == shapes.CLOCK else "time of day"
            raise ValueError(
                f"times such as {sample[0]!r} have no {lacking}; name its column too in "
                f"{option('time')}"
            )
        if plain := _plain_iso(columns[0]):
            return plain
    return _written(columns, date_order, remarks)


def as_text(column: Any) -> Any:
    return pc.utf8_trim(column.cast(pa.string()).fill_null(""), " \t\"'\u00a0\x1a\ufeff")


def _typed(column: Any) -> Instants:
    zone = column.type.tz
    times = column.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
    valid = column.is_valid().to_numpy()
    micros = times.fill_null(0).to_numpy()
    if zone and valid.any():
        first = pd.Timestamp(int(micros[valid].min()), unit="us", tz="UTC").tz_convert(zone)
        micros = micros + round(first.utcoffset().total_seconds()) * SECOND
    return Instants(micros, valid, fixed=bool(zone))


def _plain_iso(column: Any) -> Instants | None:
    """The commonest form, which Arrow parses ten times as fast. Any doubt goes the long way."""
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return None
    try:
        instants = _typed(column.cast(pa.timestamp("us")))
    except pa.ArrowInvalid:
        return None
    years = np.array([instants.times.min(), instants.times.max()], "M8[us]").astype("M8[Y]")
    return instants if all(year in YEARS for year in years.astype(int) + 1970) else None


def _counted(column: Any, remarks: Remarks) -> Instants:
    """Numbers, whose size tells their unit."""
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        text = pc.replace_substring(as_text(column), ",", ".")
        numeric = pc.match_substring_regex(text, r"^\d+(\.\d*)?([eE]\+?\d+)?$")
        column = pc.if_else(numeric, text, None)
    values = column.cast(pa.float64(), safe=False).to_numpy()
    valid = np.isfinite(values)
    usual = float(np.median(values[valid])) if valid.any() else 0.0
    if 30_000 < usual < 60_000 and np.ptp(np.quantile(values[valid], [0.05, 0.95])) < 400:
        meaning, micros = "a spreadsheet's days", ((values - SPREADSHEET_1970) * DAY).round(-3)
    elif usual < 1e8:
        meaning, micros = "seconds from an unknown start", values * SECOND
    else:
        power = min(int(np.log10(usual) - 8) // 3, 3)
        meaning = f"Unix time in {('', 'milli', 'micro', 'nano')[power]}seconds"
        micros = values * (SECOND / 1000**power)
        valid &= micros > 1e8 * SECOND  # a total below the table is no time
    remarks.note(f"times read as {meaning}")
    valid &= np.abs(micros) < 8e9 * SECOND
    return Instants(np.where(valid, micros, 0).round().astype(np.int64), valid, "Unix" in meaning)


def _written(columns: list[Any], date_order: str | None, remarks: Remarks) -> Instants:
    count = len(columns[0])
    dates: dict[str, int] = {}
    which, clock = np.zeros(count, np.int32), np.zeros(count)
    offset = np.zeros(count, np.float32)
    for start in range(0, count, _CHUNK):
        part = slice(start, start + _CHUNK)
        text = _one_text([column[part] for column in columns])
        which[part], clock[part], offset[part] = _cut(text, dates)
    rows = np.bincount(which[~np.isnan(clock)], minlength=len(dates))
    clock += read_dates(list(dates), rows, date_order, remarks)[which] * DAY
    valid, told = ~np.isnan(clock), ~np.isnan(offset)
    fixed = 2 * np.count_nonzero(valid & told) > np.count_nonzero(valid)
    valid &= told == fixed  # a row that alone has an offset, or alone lacks one, cannot be placed
    clock[~valid] = 0
    times = clock.astype(np.int64)
    if fixed:
        earliest = np.flatnonzero(valid)[times[valid].argmin()]
        times -= np.where(valid, offset - offset[earliest], 0).astype(np.int64) * MINUTE
    return Instants(times, valid, bool(fixed))


def _one_text(columns: list[Any]) -> Any:
    parts = [as_text(column).combine_chunks() for column in columns]
    text = parts[0]
    if len(parts) > 1:
        # Whole numbers that were stored as 6.0, and dates that were stored as midnights.
        parts = [
            _rewrite(part, r"^(\d+)[.,]0*$|^(.+)[ T]00:00:00(\.0*)?$", r"\1\2") for part in parts
        ]
        split = 3 if len(parts) == 6 else 1
        if len(parts) == 2:  # and times that were stored on a dummy date
            parts[1] = _rewrite(parts[1], r"^\d{4}-\d\d-\d\d[ T]", "")
        date = pc.binary_join_element_wise(*parts[:split], "-")
        text = pc.binary_join_element_wise(
            date, pc.binary_join_element_wise(*parts[split:], ":"), " "
        )
    if not pc.all(pc.match_substring(text, ":")).as_py():
        plain = pc.invert(pc.match_substring(text, ":"))
        odd = text.filter(plain)
        for pattern, replacement in _RESPELLINGS:
            odd = pc.replace_substring_regex(odd, pattern, replacement)
        odd = pc.replace_substring_regex(odd, "^[^:]*$", ":")
        text = pc.replace_with_mask(text, plain, odd)
    return text


def _rewrite(text: Any, pattern: str, replacement: str) -> Any:
    coded = text.dictionary_encode()
    return pc.replace_substring_regex(coded.dictionary, pattern, replacement).take(coded.indices)


def _cut(text: Any, dates: dict[str, int]) -> tuple[Any, Floats, Floats]:
    """Each row's date (a position in `dates`), its time of day, and its offset in minutes."""
    halves = pc.split_pattern(text, ":", max_splits=1)
    heads, tails = (pc.list_element(halves, k).dictionary_encode() for k in (0, 1))
    matches = [_HEAD.fullmatch(head) for head in heads.dictionary.to_pylist()]
    date = np.array([dates.setdefault(m[1] if m else "", len(dates)) for m in matches])
    hours = np.array([int(m[2]) if m else np.nan for m in matches])
    rest, half, offset = _tails(tails.dictionary)
    head, tail = heads.indices.to_numpy(), tails.indices.to_numpy()
    hour = np.where(hours < 24, hours, np.nan)[head]
    if not np.isnan(half).all():
        twelve = np.where(hour <= 12, hour % 12 + half[tail], np.nan)
        hour = np.where(np.isnan(half[tail]), hour, twelve)
    return date[head], hour * HOUR + rest[tail], offset[tail]


def _tails(tails: Any) -> tuple[Floats, Floats, Floats]:
    """The time past the hour, the hours that AM or PM adds, and the offset; NaN where absent."""
    found = pc.extract_regex(tails, _TAIL)

    def group(name: str) -> Any:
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
