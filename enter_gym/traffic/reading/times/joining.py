"""Joins the columns of a time into one text: a date, a space, and a clock with colons."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow.compute as pc

from enter_gym.traffic.options import option
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Arrow
from enter_gym.traffic.reading.times.instants import as_text, rewrite
from enter_gym.traffic.reading.times.numeric import as_numbers

NO_DATE = "undated"  # stands before a clock that has none

# Other ways to write the clock, and their rewriting with colons.
_RESPELLINGS = (
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"([ T]\d\d?)\.(\d\d)\.(\d\d)([.,]\d+)?$", r"\1:\2:\3\4"),
    (r"^(\S+)[T _](\d\d)(\d\d)(\d\d)([.,]\d+|Z)?$", r"\1 \2:\3:\4\5"),
    (r"^([^:]+[-/.]\d+)$", r"\1 00:00:00"),
)


@dataclass(frozen=True)
class Form:
    """How a log writes its time.

    Attributes:
        dates: How many of the columns hold the date.
        digits: The width of the clock's first column, if that is a number: 2, 4 or 6; else 0.
        reorderings: The patterns that put its parts in the usual order.
    """

    dates: int
    digits: int = 0
    reorderings: Sequence[tuple[str, str]] = ()

    @staticmethod
    def of(columns: list[Arrow], names: list[str], samples: list[list[str]]) -> "Form":
        """How these columns make up a time, judging by their names and some of their cells."""
        keys, kinds = (
            list(map(cell_types.name_key, names)),
            list(map(cell_types.usual_shape, samples)),
        )
        if (
            len(columns) == 1
            and kinds[0] != cell_types.CLOCK
            and keys[0] not in cell_types.NAMES["clock"]
        ):
            used = [r for r in cell_types.REORDERINGS if any(re.match(r[0], c) for c in samples[0])]
            return Form(1, reorderings=used)
        dates = _date_columns(columns, keys, kinds, samples)
        if kinds[dates] != cell_types.NUMBER:
            return Form(dates)
        longest = max(len(re.split(r"\D", cell)[0]) for cell in samples[dates])
        width = max(longest, len(str(int(_largest(columns[dates])))))
        named = len(keys[dates]) if keys[dates] in cell_types.NAMES["clock"] else 0
        return Form(dates, named or min(width + width % 2, 6))

    def text(self, columns: list[Arrow]) -> Arrow:
        """Each row's time as one piece of text."""
        parts = [as_text(column).combine_chunks() for column in columns]
        text = parts[0] if len(parts) == self.dates else self._joined(parts)
        for pattern, replacement in self.reorderings:
            text = pc.replace_substring_regex(text, pattern, replacement)
        if not pc.all(pc.match_substring(text, ":")).as_py():
            plain = pc.invert(pc.match_substring(text, ":"))
            odd = text.filter(plain)
            for pattern, replacement in _RESPELLINGS:
                odd = pc.replace_substring_regex(odd, pattern, replacement)
            odd = pc.replace_substring_regex(odd, "^[^:]*$", ":")
            text = pc.replace_with_mask(text, plain, odd)
        return text

    def _joined(self, parts: list[Arrow]) -> Arrow:
        # Whole numbers that were stored as 6.0, and dates that were stored as midnights.
        parts = [rewrite(p, r"^(\d+)[.,]0*$|^(\d.+)[ T]00:00:00(\.0*)?$", r"\1\2") for p in parts]
        date, (first, *rest) = parts[: self.dates], parts[self.dates :]
        if self.dates == 2:
            date[1] = rewrite(rewrite(date[1], r"^\d", r"00\0"), r"^0*(\d{3})$", r"\1")
        if self.digits > 2:
            pairs = self.digits // 2
            pattern, groups = r"(\d\d)" * pairs, ":".join(rf"\{k + 1}" for k in range(pairs))
            padded = rewrite(first, r"^\d", r"00000\0")
            first = rewrite(padded, rf"^0*{pattern}([.,]\d+)?$", rf"{groups}\{pairs + 1}")
        elif not rest:  # an hour alone, or a time that was stored on a dummy date
            first = rewrite(rewrite(first, r"^\d\d?$", r"\0:00"), r"^\d{4}-\d\d-\d\d[ T]", "")
        day = pc.binary_join_element_wise(*date, "-") if date else NO_DATE
        return pc.binary_join_element_wise(day, pc.binary_join_element_wise(first, *rest, ":"), " ")


def _date_columns(
    columns: list[Arrow], keys: list[str], kinds: list[str], samples: list[list[str]]
) -> int:
    count = len(columns)
    widths = [max(map(len, cells), default=0) for cells in samples]
    clock_names = (*cell_types.NAMES["hour"], *cell_types.NAMES["clock"])
    told = [k for k in range(count) if kinds[k] == cell_types.CLOCK or keys[k] in clock_names]
    if told:
        found = told[0]
    elif kinds[0] != cell_types.NUMBER or _largest(columns[0]) > 9999 or count == 2:
        found = 1
    elif count == 3:
        found = 2 if _largest(columns[0]) > 24 else 0
    elif count == 4:
        found = 3 if widths[3] > 2 else 2
    else:
        found = _of_five(columns) if count == 5 else 3
    if found > 3 or count - found > 3:
        raise ValueError(
            f"its {count} columns of the time are in no usual form; leave out any fraction of a "
            f"second from {option('time')}, or describe them with {option('time_format')}"
        )
    return found


def _of_five(columns: list[Arrow]) -> int:
    """Year, day of the year, hour, minute and second; or year, month, day, hour and minute."""
    _, second, third, fourth, _ = map(_largest, columns)
    by_month = second <= 12 and fourth < 24 and not (as_numbers(columns[2]) == 0).any()
    if by_month and third < 24:
        raise ValueError(
            "its five columns of the time could hold a day of the year, or a month and a day; "
            f"settle it with {option('time_format')}, such as '%Y %j %H %M %S' or '%Y %m %d %H %M'"
        )
    return 3 if by_month else 2


def _largest(column: Arrow) -> float:
    values = as_numbers(column.unique())
    return float(values[values >= 0].max(initial=0))
