"""Whether what a user has named as counts does count each vehicle, and only once."""

import re

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.log import HOUR, SECOND, CountTable, Remarks, is_no_value
from enter_gym.traffic.options import option
from enter_gym.traffic.reading.columns import evidence
from enter_gym.traffic.reading.counts.cells import read_cells
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Table

_ROWS = 1000  # that are compared
_RATE = re.compile(r"(?i)(/|per)[ _]?(h|hr|hour|std)(?![a-z])|(?<![a-z])vph(?![a-z])")


def are_numbers(cells: list[str]) -> bool:
    """Whether most of the first `cells` that are not blank are numbers."""
    filled = [cell for cell in cells[:100] if re.search(r"\w", cell) and not is_no_value(cell)]
    numbers = sum(bool(re.fullmatch(r"[-+]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?", c)) for c in filled)
    return 2 * numbers > len(filled) and cell_types.usual_shape(cells[:9]) != cell_types.DATE


def names_a_rate(name: str) -> bool:
    """Whether a header states a unit such as "veh/h"."""
    return bool(_RATE.search(name))


def check_columns(
    table: Table, counted: list[int], values: Floats, times: Ints, sites: Ints, remarks: Remarks
) -> None:
    """Warn of a column that has a pattern which counts do not have."""
    rows = slice(20 * _ROWS)
    for k, column in zip(counted, values.T[: evidence.MOST_COMPARED], strict=False):
        if why := evidence.why_no_count(column[rows], times[rows], sites[rows]):
            remarks.doubt_total(
                f"{table.title(k)} {why}, so it does not seem to count the vehicles of each "
                f"interval; check {option('count')}"
            )


def check_rate(names: list[str], values: Floats, length: int, remarks: Remarks) -> None:
    """Warn of vehicles an hour, in intervals of another length."""
    if length == HOUR:
        return
    named = [f"{name!r} is named as a rate" for name in names if names_a_rate(name)]
    if parts := evidence.hourly_multiple(values, length):
        named.append(f"every count is a multiple of {parts}")
    if named:
        remarks.doubt_total(
            f"{' and '.join(named[-2:])}, but the numbers were taken for the vehicles in "
            f"{length / SECOND:g} s; if they are vehicles an hour, give {option('per_hour')}"
        )


def check_parts(table: Table, counted: list[int], taken: list[int], remarks: Remarks) -> None:
    """Warn where the columns together hold some vehicles twice, as a total and its parts do."""
    others = [
        k
        for k, cells in enumerate(table.sample)
        if k not in (*taken, *counted) and are_numbers(cells)
    ]
    columns = [*counted, *others][: evidence.MOST_COMPARED]
    if len(columns) < 2:
        return
    cells = table.rows(sorted(columns), _ROWS).columns
    make_up = evidence.make_up(np.hstack([read_cells([cells[k][:_ROWS]])[0] for k in columns]))
    named, titles = make_up[: len(counted)], list(map(table.title, columns))
    twice = named.sum(axis=0) > 1
    if len(totals := np.flatnonzero(named[:, twice].any(axis=1) & (named.diagonal() == 0))):
        remarks.doubt_total(
            f"{_sums(totals, named, titles)}. So the columns of {option('count')} count some "
            "vehicles twice; name a total or its parts, and not both"
        )


def check_rows(table: CountTable, has_class_column: bool, has_site_column: bool) -> None:
    """Warn of sites or classes that repeat or add up others, and of more than a road can carry."""
    totals, remarks = np.nansum(table.counts, axis=1), table.remarks
    if evidence.too_many(totals, int(table.lengths.max())):
        row = int(totals.argmax())
        remarks.doubt_total(
            f"{totals[row]:,.0f} vehicles in {table.lengths[row] / SECOND:g} s, on "
            f"{table.place(row)}, are more than a road can carry; check that {option('count')} "
            "names counts of one road, and that no such number marks a missing count"
        )
    if has_class_column:
        intervals = np.repeat(np.arange(len(totals)), len(table.labels))
        _check_copies("class_", table.counts.ravel(), intervals, remarks)
        _check_totals(
            "class", table.counts[:_ROWS, : evidence.MOST_COMPARED], table.labels, remarks
        )
    if has_site_column and table.site_names[1:]:
        _check_copies("site", totals, table.times, remarks)
    if has_site_column and table.sites is not None and table.site_names[2:]:
        _, when = np.unique(table.times, return_inverse=True)
        rows = (when < _ROWS // 2) & (table.sites < evidence.MOST_COMPARED)
        by_site = np.zeros((when[rows].max(initial=0) + 1, evidence.MOST_COMPARED))
        by_site[when[rows], table.sites[rows]] = totals[rows]
        _check_totals("site", by_site, table.site_names, remarks)


def _check_copies(keyword: str, values: Floats, times: Ints, remarks: Remarks) -> None:
    seen = values > 0  # a row that was absent may have become a zero
    if evidence.is_copied(values[seen], times[seen]):
        what = keyword.rstrip("_")
        remarks.doubt_total(
            f"the rows of one time nearly always have the same count, whatever their {what}. They "
            f"were all counted; if they are copies, give {option(keyword)} as none"
        )


def _check_totals(what: str, values: Floats, names: tuple[str, ...], remarks: Remarks) -> None:
    make_up, titles = evidence.make_up(values), list(map(checks.show, names))
    if len(totals := np.flatnonzero(make_up.sum(axis=1) > 1)):
        remarks.doubt_total(
            f"the {what} {_sums(totals, make_up, titles)}. So some vehicles are counted twice; "
            f"keep the rows of the totals or of their parts, with one {option('where')} for each "
            "value"
        )


def _sums(totals: Ints, make_up: Ints, titles: list[str]) -> str:
    first, *others = totals.tolist()
    said = f"{titles[first]} is {evidence.as_sum(make_up[first], titles)}"
    return said + f"; other such totals are {', '.join(titles[k] for k in others)}" * bool(others)
