"""What the values in a column of numbers say about whether it counts vehicles."""

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.log import DAY, HOUR

MOST_COMPARED = 200  # columns, among which sums are looked for

_LEAST_ROWS = 5  # that show a pattern
_FEW = 5  # vehicles, below which two counts often agree by chance
_LARGEST_ROAD = 25_000  # vehicles an hour, which need a dozen full lanes


def why_no_count(values: Floats, times: Ints, sites: Ints) -> str | None:
    """A pattern that counts do not have, such as "is constant within each site"."""
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.lexsort((times[known], sites[known]))]
    values, times, sites = values[known], times[known], sites[known]
    steps, at_one_site = np.diff(values), (np.diff(sites) == 0) & (np.diff(times) > 0)
    if at_one_site.sum() < _LEAST_ROWS or not values.any():
        return None
    if not steps[at_one_site].any():
        return "is constant" + " within each site" * bool(steps.any())
    on_one_day = at_one_site & (np.diff(times // DAY) == 0)
    if on_one_day.sum() >= 2 * _LEAST_ROWS and not steps[on_one_day].any():
        return "is constant within each day"
    steps = steps[at_one_site]
    # A running total may start again each midnight.
    rising = np.mean(steps >= 0) >= (0.93 if len(np.unique(steps)) > _LEAST_ROWS else 0.99)
    if rising and np.mean(steps > 0) > 0.5 and len(steps) > 2 * _LEAST_ROWS:
        return "keeps rising, like a running total or the rows' numbers"
    return None


def is_copied(values: Floats, times: Ints) -> bool:
    """Whether the rows of one time nearly always have the same number, as no two counters do."""
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(times[rows], kind="stable")]
    first, second = values[rows[:-1]], values[rows[1:]]
    pairs = (np.diff(times[rows]) == 0) & (np.maximum(first, second) >= _FEW)
    return bool(pairs.sum() >= 4 * _LEAST_ROWS and np.mean((first == second)[pairs]) >= 0.95)


def hourly_multiple(values: Floats, length: int) -> int | None:
    """How many intervals make an hour, if every value is a multiple of that, as a rate would be."""
    parts, rest = divmod(HOUR, length)
    some = values[values > 0]
    shown = parts > 1 and not rest and len(np.unique(some)) >= 4 and len(some) >= 20
    return parts if shown and not (some % parts).any() else None


def too_many(values: Floats, length: int) -> bool:
    """Whether some interval has more vehicles than any road can carry."""
    return bool((values > _LARGEST_ROAD * length / HOUR + 20).any())


def make_up(values: Floats) -> Ints:
    """`times[j, k]` is how often the column `k` of `values` is part of the column `j`.

    A column that is no sum of others is its own only part. The columns are taken from the smallest
    up, and each is fitted by least squares to the earlier ones.
    """
    values = np.where(values > 0, values, 0.0)
    totals, times = values.sum(axis=0), np.eye(values.shape[1], dtype=np.int64)
    order = np.argsort(totals, kind="stable")[np.count_nonzero(totals == 0) :]
    gram = np.einsum("rj,rk->jk", values[:, order], values[:, order])
    # Each row of this inverse holds the fit of one column to all the earlier ones.
    inverse = np.linalg.inv(np.linalg.cholesky(gram * (1 + 1e-9 * np.eye(len(order)))))
    parts = np.zeros(len(totals))
    for n, column in enumerate(order.tolist()):
        fitted = (-inverse[n, :n] / inverse[n, n] @ times[order[:n]]).round()
        # With fewer rows than columns the fit says nothing, and a grand total is still likely.
        for guess in (fitted, parts):
            if abs(guess @ totals / totals[column] - 1) < 0.2 and _is_sum(values, column, guess):
                times[column] = guess
                break
        else:
            parts[column] = 1
    return times


def _is_sum(values: Floats, column: int, times: Floats) -> bool:
    """In nine of ten rows with any vehicles, give or take the rounding of larger counts."""
    if times.min() < 0 or times.max() > 2 or 1 not in times:
        return False
    whole, added = values[:, column], values @ times
    rows = whole + added > 0
    agree = np.abs(whole - added) <= 1e-6 + (whole >= 50) * (times.sum() // 2)
    return bool(rows.sum() >= _LEAST_ROWS and agree[rows].mean() >= 0.9)


def as_sum(times: Ints, titles: list[str]) -> str:
    """One row of `make_up` in words, such as "the sum of 'cars' and 'vans'"."""
    *others, last = ("twice " * int(times[k] > 1) + titles[k] for k in np.flatnonzero(times))
    others = others if len(others) < 6 else [*others[:4], f"{len(others) - 4} more"]
    return f"the sum of {', '.join(others)} and {last}" if others else f"the same as {last}"
