"""Times in a form that the user describes, as for `strptime`."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from enter_gym.model.arrays import Floats
from enter_gym.traffic.log import DAY, HOUR, SECOND, Remarks
from enter_gym.traffic.options import option
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.clock import past_midnight
from enter_gym.traffic.reading.times.instants import Instants, as_text, rewrite

_WIDTHS = {"Y": 4, "j": 3} | dict.fromkeys("ymdHIMS", 2)
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%D": "%m/%d/%y", "%R": "%H:%M"}
_LEAP_YEAR = "1972"  # for dates without one


def read_by_format(
    columns: list[Arrow], pattern: str, remarks: Remarks, of_counts: bool = False
) -> Instants:
    """The times in `columns`, joined by spaces and read by a `strptime` pattern."""
    pattern = _spelt_out(pattern)
    parts = [rewrite(as_text(c).combine_chunks(), r"^(\d+)\.0$", r"\1") for c in columns]
    if len(parts) == len(pattern.split()):
        parts = list(map(_with_leading_zeros, parts, pattern.split()))
    coded = pc.binary_join_element_wise(*parts, " ").dictionary_encode()
    times = parse(coded.dictionary.to_pylist(), pattern)[coded.indices.to_numpy()]
    fields = set(re.findall("%(.)", pattern))
    if not (of_counts or fields & set("MSXcf")):
        raise ValueError(f"{option('time_format')} {pattern!r} reads no minute and no second")
    if not fields & set("djxcFD"):
        past_midnight(times, DAY if fields & set("HIXTR") else HOUR, remarks)
    valid = ~np.isnan(times)
    fixed = bool(fields & set("zZ")) or not fields & set("Yyxc")
    return Instants(np.where(valid, times, 0).astype(np.int64), valid, fixed)


def parse(texts: list[str], pattern: str) -> Floats:
    """Microseconds since 1970 at the first offset that is told; NaN where a text does not fit."""
    pattern = _spelt_out(pattern)
    if re.search("%[dj]", pattern) and not re.search("%[YyG]", pattern):
        texts, pattern = [f"{_LEAP_YEAR} {text}" for text in texts], f"%Y {pattern}"
    try:
        found = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True).as_unit("us")
    except (ValueError, re.error) as error:
        raise ValueError(f"{option('time_format')} is not a strptime format: {error}") from None
    times: Floats = np.where(found.isna(), np.nan, found.asi8)
    if re.search("%[zZ]", pattern) and not found.isna().all():
        offset = pd.to_datetime(texts[np.nanargmin(times)], format=pattern).utcoffset()
        times += offset.total_seconds() * SECOND
    return times


def _spelt_out(pattern: str) -> str:
    """Without the shorthands of C's `strptime`, which pandas lacks."""
    return re.sub("%.", lambda found: _SHORTHANDS.get(found[0], found[0]), pattern)


def _with_leading_zeros(part: Arrow, pattern: str) -> Arrow:
    """Stored as a number, the 01:05 of `%H%M` is 105, which would read as 10:05."""
    if not re.fullmatch(f"(%[{''.join(_WIDTHS)}])+", pattern):
        return part
    width = sum(_WIDTHS[field] for field in pattern[1::2])
    return pc.if_else(pc.utf8_is_digit(part), pc.utf8_lpad(part, width, "0"), part)
