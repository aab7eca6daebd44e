"""A table whose columns are loaded only when it is known which are needed."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from typing import IO, Any, TypeAlias, cast

from numpy.typing import NDArray

from enter_gym.model import checks
from enter_gym.traffic.log import MAX_BYTES, MAX_ROWS
from enter_gym.traffic.options import Column, Columns
from enter_gym.traffic.reading.tables.cell_types import name_key

SAMPLE = 400  # rows
Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Arrow: TypeAlias = Any  # a column of PyArrow, which has no type annotations


@dataclass(frozen=True, eq=False)
class Rows:
    """Arrow columns by position; each row's number in the file; and rows that are malformed."""

    columns: dict[int, Arrow]
    lines: NDArray[Any]
    broken: dict[int, str] = field(default_factory=dict)


class Table(ABC):
    """`sample` holds the first cells of each column, as text."""

    names: list[str]
    sample: list[list[str]]
    has_header = True
    _whole: "Table | None" = None

    @abstractmethod
    def rows(self, wanted: Sequence[int], limit: int | None = None) -> Rows:
        """Some columns: of every row, or of about the first `limit`."""

    def without(self, columns: Collection[int]) -> "Table":
        """The same table, in which `columns` look empty, so that they are given no other role."""
        other = copy.copy(self)
        other._whole = self._whole or self
        other.sample = [[] if k in columns else cells for k, cells in enumerate(self.sample)]
        return other

    def title(self, column: int) -> str:
        """What a message calls the column at that position."""
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def listing(self) -> str:
        """The columns with an example each, for messages."""
        sample = (self._whole or self).sample
        examples = (checks.show(cells[0]) if cells else "empty" for cells in sample)
        listed = [f"{k + 1}: {self.names[k][:40]} ({e})" for k, e in enumerate(examples)]
        return "the columns are " + ", ".join(listed[:30])

    def position(self, column: Column) -> int:
        """The column with this name, or else with this position from 1."""
        if isinstance(column, str):
            for same in (str.strip, name_key):
                found = [k for k, n in enumerate(self.names) if n and same(n) == same(column)]
                if len(found) > 1:
                    raise ValueError(f"{column!r} names several columns; give its position")
                if found:
                    return found[0]
        if str(column).strip().isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        raise ValueError(f"there is no column {column!r}; {self.listing()}")

    def span(self, text: str) -> list[int]:
        """The columns that "FIRST:LAST" stands for; or none, if `text` is no such range."""
        for colon in (k for k, each in enumerate(text) if each == ":"):  # a name may hold colons
            with suppress(ValueError):
                first, last = self.position(text[:colon]), self.position(text[colon + 1 :])
                if first < last:
                    return list(range(first, last + 1))
        return []

    def positions(self, given: Columns) -> list[int]:
        """The columns in a list, or in a text that joins them with commas."""
        if isinstance(given, str) and given not in self.names:
            return list(map(self.position, given.split(",")))
        if isinstance(given, str | int) or not checks.is_list(given):
            return [self.position(cast(Column, given))]
        return list(map(self.position, given))


def check_row_count(rows: int) -> None:
    """Refuse a table with more than `MAX_ROWS`."""
    if rows > MAX_ROWS:
        raise ValueError(f"it is past the limit of {MAX_ROWS:,} rows; split it, by month perhaps")


def check_size(size: int) -> None:
    """Refuse a file that unpacks to more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise ValueError(
            f"it unpacks to more than the limit of {MAX_BYTES >> 30} GB; split it, by month perhaps"
        )
