"""A column of counts as numbers, however a spreadsheet has written them."""

import re

import numpy as np
import pyarrow as pa

from enter_gym.model.arrays import Floats
from enter_gym.traffic.log import is_no_value
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.instants import as_text

UNREADABLE = -np.inf

_SPACES = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_MISSING = re.compile(r"(?i)[-\u2013\u2014.?]+|na|none")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d\d?)?")


def read_cells(columns: list[Arrow]) -> tuple[Floats, str | None]:
    """`values[row, column]`, and the mark that was taken to separate thousands.

    A missing count is NaN, and one that is no number is `UNREADABLE`.
    """
    coded = {
        k: as_text(column).combine_chunks().dictionary_encode()
        for k, column in enumerate(columns)
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type))
    }
    texts = {k: [_SPACES.sub("", t) for t in c.dictionary.to_pylist()] for k, c in coded.items()}
    mark = _thousands_mark({text for each in texts.values() for text in each})
    values = np.empty((len(columns[0]), len(columns)))
    for k, column in enumerate(columns):
        if k in coded:
            numbers = np.array([_number(text, mark) for text in texts[k]])
            values[:, k] = numbers[coded[k].indices.to_numpy()]
        else:
            values[:, k] = column.cast(pa.float64(), safe=False).to_numpy()
    return np.where(np.isinf(values), UNREADABLE, values), mark


def _thousands_mark(texts: set[str]) -> str | None:
    """Counts are whole, so `1,234` is more than a thousand unless its mark also makes fractions."""
    numbers = [text for text in texts if text.isdigit() or re.fullmatch(r"-?\d[\d.,]*", text)]
    for mark, other in (",.", ".,"):
        grouped = re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
        marked = [text for text in numbers if mark in text]
        three_decimals = marked == numbers and all(re.fullmatch(r"\d+.000", t) for t in marked)
        if marked and all(map(grouped.fullmatch, marked)) and not three_decimals:
            return mark
    return None


def _number(text: str, thousands: str | None) -> float:
    if text.isascii() and text.isdigit():
        return float(text)
    if is_no_value(text) or _MISSING.fullmatch(text):
        return np.nan
    plain = (text.replace(thousands, "") if thousands else text).replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) else UNREADABLE
