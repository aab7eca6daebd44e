"""Times that are numbers: Unix time, a spreadsheet's days, or time from an unknown start."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.arrays import Floats
from enter_gym.traffic.log import DAY, HOUR, SECOND, Remarks
from enter_gym.traffic.options import TIME_UNITS, option
from enter_gym.traffic.reading.tables.cell_types import name_words
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.dates import SPREADSHEET_1970
from enter_gym.traffic.reading.times.instants import Instants, as_text

_UNIT_WORDS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "cs": ("cs", "centiseconds", "hundredths"),
    "ms": ("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"),
    "us": ("us", "\u03bcs", "usec", "micros", "microsecond", "microseconds"),
    "ns": ("ns", "nsec", "nanos", "nanosecond", "nanoseconds"),
    "min": ("min", "mins", "minutes"),
    "h": ("h", "hours"),
}
_LOOKED_AT = 100_000  # rows


def unit_in(name: str) -> str | None:
    """The unit that a header such as `timestamp_ms` or `Time [s]` states."""
    words = [word.removeprefix("timestamp").removeprefix("time") for word in name_words(name)]
    found = [unit for word in words for unit, names in _UNIT_WORDS.items() if word in names]
    return found[-1] if found else None


def as_numbers(column: Arrow) -> Floats:
    """NaN where a cell is no number."""
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        text = pc.replace_substring(as_text(column), ",", ".")
        numeric = pc.match_substring_regex(text, r"^\d+(\.\d*)?([eE][-+]?\d+)?$")
        column = pc.if_else(numeric, text, None)
    values: Floats = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values


def read_numbers(column: Arrow, unit: str | None, remarks: Remarks) -> Instants:
    """Without a `unit`, their size tells it where it can."""
    values = as_numbers(column)
    valid = np.isfinite(values)
    some = values[valid][:_LOOKED_AT]
    if not len(some):
        return Instants(np.zeros(len(values), np.int64), valid, True)
    usual, given = float(np.median(some)), unit
    unit = unit or _likely_unit(some, usual)
    micros = values * TIME_UNITS[unit]
    if unit == "d" and usual > SPREADSHEET_1970:
        meaning, micros = "a spreadsheet's days", (micros - SPREADSHEET_1970 * DAY).round(-3)
    elif usual * TIME_UNITS[unit] >= 1e8 * SECOND:
        meaning = f"Unix time in {unit}"
        valid &= micros > 1e8 * SECOND  # a total below the table is no time
    else:
        meaning = f"elapsed time in {unit}"
    remarks.note(f"times read as {meaning}")
    distinct = np.unique(some)
    doubt = _grouped(distinct, unit)
    if doubt := doubt or (None if given else _doubt(distinct, unit, meaning.startswith("elapsed"))):
        remarks.warn(f"times such as {some[0]:.15g} were read as {meaning}, but {doubt}")
    valid &= np.abs(micros) < 8e9 * SECOND
    times = np.where(valid, micros, 0).round().astype(np.int64)
    return Instants(times, valid, "spreadsheet" not in meaning, is_utc="Unix" in meaning)


def _likely_unit(values: Floats, usual: float) -> str:
    fine = (np.abs(values * 1000 - (values * 1000).round()) > 1e-3).any()
    if 30_000 < usual < 60_000 and fine and np.ptp(np.quantile(values, [0.05, 0.95])) < 400:
        return "d"
    return "s" if usual < 1e8 else ("s", "ms", "us", "ns")[min(int(np.log10(usual) - 8) // 3, 3)]


def _grouped(distinct: Floats, unit: str) -> str | None:
    """Whether `1,234` was read as a fraction, which puts the rows a thousand times too near."""
    third_decimal = ((distinct * 1000).round() % 10).any()
    if len(distinct) < 5 or distinct[-1] >= 1000 or not third_decimal:
        return None
    if np.median(np.diff(distinct)) * TIME_UNITS[unit] > 0.02 * SECOND:
        return None
    return (
        "that leaves hardly any time between the rows; if a comma or a point separates thousands "
        f"there, export plain numbers, or else check {option('time_unit')}"
    )


def _doubt(distinct: Floats, unit: str, elapsed: bool) -> str | None:
    """Why the unit that was guessed gives traffic that is unlikely."""
    if len(distinct) < 3:
        return None
    gaps, whole = np.diff(distinct) * TIME_UNITS[unit] / SECOND, not (distinct % 1).any()
    usual = float(np.median(gaps))
    could_be_clock = elapsed and whole and len(distinct) >= 15 and distinct[-1] < 24e4
    if (
        could_be_clock
        and np.ptp(distinct // 100)
        and (distinct[:, None] // (1, 100) % 100 < 60).all()
    ):
        form = "%H%M" if distinct[-1] < 2400 and not (distinct % 5).any() else "%H%M%S"
        return f"they look like a clock with no colons; give {option('time_format')} as {form}"
    if not elapsed:
        likely = usual * SECOND < HOUR and (unit == "d" or distinct[0] * TIME_UNITS[unit] > 6e14)
    elif whole:  # whole seconds often follow one another, and finer ticks seldom do
        likely = bool(np.mean(gaps <= 2) >= 0.15)
    else:
        likely = gaps.mean() > 0.2 and usual < 60
    if likely:
        return None
    return f"that puts the rows about {usual:.3g} s apart; {option('time_unit')} sets the unit"
