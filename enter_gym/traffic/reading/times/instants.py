"""The times of a log's rows, and the text of a column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.arrays import Bools, Ints
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.clock import zone_named


@dataclass(frozen=True, eq=False)
class Instants:
    """`times` count only where `valid`. They are `fixed` if no change of the clocks can show.

    Attributes:
        local: The times as the clock on the wall showed them, where those may differ.
        is_utc: Whether the log gave them in UTC.
    """

    times: Ints
    valid: Bools
    fixed: bool
    local: Ints | None = None
    is_utc: bool = False

    def local_times(self, zone: str | None) -> Ints:
        """The times that tell the hour of the day. Those in UTC need a `zone` for that."""
        if self.is_utc and zone:
            aware = pd.DatetimeIndex(self.times.astype("datetime64[us]"), tz="UTC")
            return np.asarray(aware.tz_convert(zone_named(zone)).tz_localize(None).asi8)
        return self.times if self.local is None else self.local


def as_text(column: Arrow) -> Arrow:
    """A column as text, without padding or quotes, and with a missing cell as empty."""
    return pc.utf8_trim(column.cast(pa.string()).fill_null(""), " \t\"'\u00a0\x1a\ufeff")


def rewrite(text: Arrow, pattern: str, replacement: str) -> Arrow:
    """For a column with few distinct values."""
    coded = text.dictionary_encode()
    return pc.replace_substring_regex(coded.dictionary, pattern, replacement).take(coded.indices)
