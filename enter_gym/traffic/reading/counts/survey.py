"""What the values in a table of counts tell: its sites, and what each column of numbers is."""

from dataclasses import dataclass
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.traffic.log import HOUR, MINUTE, Unheard
from enter_gym.traffic.options import Columns, Reading
from enter_gym.traffic.reading.columns import evidence, roles
from enter_gym.traffic.reading.columns.sites import SiteChoice
from enter_gym.traffic.reading.counts.cells import read_cells
from enter_gym.traffic.reading.counts.checks import are_numbers
from enter_gym.traffic.reading.counts.starts import read_starts
from enter_gym.traffic.reading.rows import categories, filtered
from enter_gym.traffic.reading.tables.table import Rows, Table

MOST_ROWS = 1_000_000

_COMPARED, _MOST_KEYS = 20_000, 10  # rows; and columns that could name a site


@dataclass(frozen=True, eq=False)
class Numbers:
    """One column of numbers.

    Attributes:
        values: Those of the rows that have a time, without the blank ones.
        pattern: Why it cannot count vehicles, if its values show that.
        as_sum: Which other columns it adds up, if any.
        is_copied: Whether the rows of one time have the same value.
    """

    column: int
    values: Floats
    pattern: str | None
    as_sum: str | None
    is_copied: bool

    @property
    def is_whole(self) -> bool:
        """Whether it has no fractions."""
        return not (self.values % 1).any()

    def __str__(self) -> str:
        said = [f"total {self.values.sum():,.10g}"]
        said += [f"from {self.values.min():,.10g} to {self.values.max():,.10g}"]
        said += ["has fractions"] * (not self.is_whole)
        said += ["is the same in the rows of one time"] * (self.is_copied and not self.pattern)
        return ", ".join(filter(None, [*said, self.pattern, self.as_sum and f"is {self.as_sum}"]))


@dataclass(frozen=True, eq=False)
class Survey:
    """A table's first `rows`.

    Attributes:
        keys: The columns that tell the rows of one time apart, each with a few of its values. None
            are needed where no time repeats, and it is None where no columns will do.
        varying: All the columns that have several values.
    """

    rows: int
    numbers: list[Numbers]
    keys: dict[int, tuple[str, ...]] | None
    varying: list[int]


class _Sample(NamedTuple):
    """The rows that have a time and that `where` keeps, without exact copies of earlier ones.

    Attributes:
        known: One code for each row's site and class, as far as the user has named those.
        others: Each other column's codes, and its values.
    """

    rows: Rows
    valid: Bools
    times: Ints
    known: Ints
    others: dict[int, tuple[Ints, tuple[str, ...]]]


def _sample(table: Table, reading: Reading, site: Columns | None, skipped: list[int]) -> _Sample:
    when = roles.time_columns(table.without(skipped), reading, Unheard(), of_counts=True)
    known = SiteChoice(site, "file", "all").columns(table)
    kind = (
        roles.named_column(table, reading.class_)
        if reading.class_
        else roles.named_class(table, when)
    )
    known += [] if kind is None else [kind]
    others = [k for k in range(len(table.names)) if k not in (*when, *known, *skipped)]
    others, filters = others[: evidence.MOST_COMPARED], roles.filters(table, reading)
    rows = table.rows(sorted({*when, *known, *others, *filters}), MOST_ROWS)
    instants, _ = read_starts(table, rows, when, reading, Unheard())
    valid = instants.valid.copy()
    if not valid.any():
        raise ValueError("no time can be read")
    valid[valid] = filtered(table, rows, valid, filters)
    times = instants.times[valid]
    coded = {k: categories(rows.columns[k], valid, str, str) for k in (*known, *others)}
    told = _together(np.zeros_like(times), *(coded[k][0] for k in known))
    firsts = np.ones(len(times), bool)
    if not skipped and (repeats := _together(times, told)).max() + 1 < len(times):
        whole = _together(repeats, *(coded[k][0] for k in others))
        firsts = np.isin(np.arange(len(times)), np.unique(whole, return_index=True)[1])
    valid[valid] = firsts
    rest = {k: (coded[k][0][firsts], coded[k][1]) for k in others}
    return _Sample(rows, valid, times[firsts], told[firsts], rest)


def survey(table: Table, reading: Reading, site: Columns | None, skipped: list[int]) -> Survey:
    """Look at the rows that `where` keeps, and at all the columns but those `skipped`."""
    rows, valid, times, known, others = _sample(table, reading, site, skipped)
    keys = _keys(_together(times, known), {k: codes for k, (codes, _) in others.items()})
    series = _together(known, *(others[k][0] for k in keys or ()))
    numeric = [k for k, (_, values) in others.items() if are_numbers(list(values))]
    return Survey(
        len(valid),
        _numbers(table, rows, valid, numeric, times, series),
        None if keys is None else {k: others[k][1] for k in keys},
        [k for k, (_, values) in others.items() if values[1:]],
    )


def differences(
    table: Table, reading: Reading, site: Columns | None, counted: list[int]
) -> list[int]:
    """The other columns in which rows of one site, class and time differ, the plainest first."""
    _, _, times, known, others = _sample(table, reading, site, counted)
    repeats = _together(times, known)
    gains = {k: _together(repeats, codes).max() - repeats.max() for k, (codes, _) in others.items()}
    telling = [k for k, gain in gains.items() if gain > 0.2 * (len(times) - 1 - repeats.max())]
    return sorted(telling, key=lambda k: (-gains[k], len(others[k][1])))


def _together(first: Ints, *others: Ints) -> Ints:
    """One code for each distinct combination, from 0 up."""
    codes = np.unique(first, return_inverse=True)[1]
    for each in others:
        codes = np.unique(codes * (int(each.max()) + 1) + each, return_inverse=True)[1]
    return codes


def _keys(times: Ints, columns: dict[int, Ints]) -> list[int] | None:
    """The columns that leave no time repeated, with the fewest distinct values between them."""

    def tells_apart(codes: Ints) -> bool:
        return bool(_together(times, codes).max() + 1 >= 0.98 * len(times))  # some hours do repeat

    if tells_apart(np.zeros_like(times)):
        return []
    few = [k for k, codes in columns.items() if 0 < codes.max() < len(times) / 3]
    few = sorted(sorted(few, key=lambda k: columns[k].max())[:_MOST_KEYS])
    tries = chain(combinations(few, 1), combinations(few, 2))
    found = filter(tells_apart, (_together(*(columns[k] for k in each)) for each in tries))
    if (sites := min(found, key=np.max, default=None)) is None:
        return None
    # Every column that stays the same within those sites, for as long as it tells more apart.
    keys: list[int] = []
    told = np.zeros_like(times)
    for k in few:
        more = _together(told, columns[k])
        if more.max() > told.max() and _together(sites, columns[k]).max() == sites.max():
            keys, told = [*keys, k], more
    return keys


def _numbers(
    table: Table, rows: Rows, valid: Bools, columns: list[int], times: Ints, series: Ints
) -> list[Numbers]:
    values = {k: read_cells([rows.columns[k].filter(valid)])[0][:, 0] for k in columns}
    values = {k: each for k, each in values.items() if np.isfinite(each).any()}
    patterns = {k: _pattern(each, times, series) for k, each in values.items()}
    varying, sums = [k for k in values if not patterns[k]], {}
    if varying:
        make_up = evidence.make_up(np.transpose([values[k][:_COMPARED] for k in varying]))
        titles = list(map(table.title, varying))
        sums = {
            k: evidence.as_sum(make_up[n], titles)
            for n, k in enumerate(varying)
            if not make_up[n, n]
        }
    return [
        Numbers(k, v[np.isfinite(v)], patterns[k], sums.get(k), evidence.is_copied(v, times))
        for k, v in values.items()
    ]


def _pattern(values: Floats, times: Ints, series: Ints) -> str | None:
    hours, minutes = times // HOUR % 24, times // MINUTE % 60
    if any(np.ptp(each) and np.array_equal(values, each) for each in (hours, hours + 1, minutes)):
        return "repeats the clock"
    return evidence.why_no_count(values, times, series)


def examples(values: tuple[str, ...]) -> str:
    """Such as "3 values, such as 'a' and 'b'"."""
    return f"{len(values):,} values, such as {' and '.join(map(checks.show, values[:2]))}"
