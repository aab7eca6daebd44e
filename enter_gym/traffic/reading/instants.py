"""The times of a log's rows, and the text of a column."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from enter_gym.model.rules import Bools, Ints
from enter_gym.traffic.reading.table import Arrow


@dataclass(frozen=True, eq=False)
class Instants:
    """`times` count only where `valid`. They are `fixed` if no change of the clocks can show."""

    times: Ints
    valid: Bools
    fixed: bool


def as_text(column: Arrow) -> Arrow:
    """A column as text, without padding or quotes, and with a missing cell as empty."""
    return pc.utf8_trim(column.cast(pa.string()).fill_null(""), " \t\"'\u00a0\x1a\ufeff")


def rewrite(text: Arrow, pattern: str, replacement: str) -> Arrow:
    """For a column with few distinct values."""
    coded = text.dictionary_encode()
    return pc.replace_substring_regex(coded.dictionary, pattern, replacement).take(coded.indices)
