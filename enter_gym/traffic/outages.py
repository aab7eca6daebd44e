"""Whether a long silence at one site is a counter that was off, or a road that was empty.

It can be told only where other sites logged on meanwhile. The counter was off if the site would
have been expected to see many vehicles in that time.
"""

import numpy as np

from enter_gym.model.arrays import Ints
from enter_gym.traffic.log import HOUR, MINUTE

_MANY = 20  # vehicles, which do not fail to come by chance


def heartbeats(times: Ints) -> Ints:
    """Enough of a whole log's times to show when any counter was running."""
    ordered = np.sort(times)
    changes = np.flatnonzero(np.diff(ordered // MINUTE))
    return np.asarray(ordered[np.union1d(np.append(changes, changes + 1), [0, len(ordered) - 1])])


def quiet_times(times: Ints, beats: Ints, longest: float) -> Ints:
    """Those of `beats` at which the site with the ordered `times` was on, and saw nobody.

    `longest` is the silence that needs no explaining.
    """
    gaps = np.flatnonzero(np.diff(times) > longest)
    quiet = [(times[k], times[k + 1]) for k in gaps.tolist() if _is_quiet(times, k)]
    found = [_between(beats, *span) for span in quiet]
    is_sparse, rate = any(map(len, found)), len(times) / max(times[-1] - times[0], 1)
    # So sparse a site's first and last rows say little of when it was switched on and off.
    for start, end in ((beats[0] - 1, times[0]), (times[-1], beats[-1] + 1)):
        if (
            (end - start) * rate < _MANY
            if is_sparse
            else len(times) < _MANY and end - start > longest
        ):
            found.append(_between(beats, start, end))
    return np.concatenate([beats[:0], *found])


def _between(beats: Ints, start: int, end: int) -> Ints:
    return beats[beats.searchsorted(start, "right") : beats.searchsorted(end)]


def _is_quiet(times: Ints, before: int) -> bool:
    """Of the silence after the row at that position."""
    start, end = times[before], times[before + 1]
    busy_before = before + 1 - times.searchsorted(start - HOUR)
    busy_after = times.searchsorted(end + HOUR) - before - 1
    if min(busy_before, busy_after) > _MANY:
        return False
    # What the same hours brought on other days.
    silent = np.bincount(np.arange(start // HOUR + 1, end // HOUR) % 24, minlength=24)
    spanned = np.bincount(np.arange(times[0] // HOUR, times[-1] // HOUR + 1) % 24, minlength=24)
    usual = np.bincount(times // HOUR % 24, minlength=24) / np.maximum(spanned - silent, 1)
    return bool(silent @ usual < _MANY)
