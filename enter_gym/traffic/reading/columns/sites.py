"""Which site each row belongs to."""

from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Bools, Ints
from enter_gym.traffic.log import is_no_value
from enter_gym.traffic.options import Columns, option
from enter_gym.traffic.reading.rows import categories
from enter_gym.traffic.reading.tables.table import Rows, Table


class SiteChoice(NamedTuple):
    """The option `site`, and the names that it gives for "file" and for "none"."""

    given: Columns | None
    of_the_file: str
    of_all: str

    def columns(self, table: Table) -> list[int]:
        """The columns that name the site. A column that is called "file" or the like is meant."""
        if self.given is None or self._word(table) or self.is_by_column(table):
            return []
        if not (found := table.positions(self.given)):
            raise ValueError(f"{option('site')} names no column")
        return found

    def is_by_column(self, table: Table) -> bool:
        """Whether each column of counts is a site."""
        return (
            isinstance(self.given, str)
            and self.given == "columns"
            and self.given not in table.names
        )

    def _word(self, table: Table) -> str | None:
        words = {"file": self.of_the_file, "none": self.of_all}
        is_word = isinstance(self.given, str) and self.given not in table.names
        return words.get(str(self.given)) if is_word else None

    def of_rows(
        self, table: Table, rows: Rows, valid: Bools
    ) -> tuple[Ints | None, tuple[str, ...]]:
        """Each valid row's position among the sites' names. A row with no site has the name ""."""
        if self.given is None:
            return None, ()
        if self.is_by_column(table):
            raise ValueError(
                f"{option('site')} as columns makes a site of each column of {option('count')}; "
                "name those, as A,B or as FIRST:LAST"
            )
        if name := self._word(table):
            return np.zeros(np.count_nonzero(valid), np.int32), (name,)
        first, *others = self.columns(table)
        codes, names = categories(rows.columns[first], valid, _name, _name)
        for column in others:
            more, parts = categories(rows.columns[column], valid, _name, _name)
            pairs, codes = np.unique(codes * np.int64(len(parts)) + more, return_inverse=True)
            halves = (
                (names[a], parts[b]) for a, b in zip(*np.divmod(pairs, len(parts)), strict=True)
            )
            names = tuple(f"{a} / {b}" if a or b else "" for a, b in halves)
        if not any(names):
            raise ValueError(
                f"{table.title(first)} is blank in every row, so it names no site; for a network "
                f"of one site give {option('site')} as none"
            )
        return codes, names


def _name(cell: str) -> str:
    return "" if is_no_value(cell) else cell
