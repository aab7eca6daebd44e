"""Whether a long silence at one site is a counter that was off, or a road that was empty.

The counter was off if the site would have been expected to see many vehicles in that time. A quiet
road's silence is kept where other sites logged on meanwhile, and otherwise draws a warning.
"""

import math
from collections.abc import Mapping

import numpy as np

from enter_gym.model.arrays import Ints
from enter_gym.traffic.log import DAY, HOUR, MINUTE, Remarks, listed
from enter_gym.traffic.options import Reading, option

MANY = 20  # vehicles, which do not fail to come by chance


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
            (end - start) * rate < MANY
            if is_sparse
            else len(times) < MANY and end - start > longest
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
    if min(busy_before, busy_after) > MANY:
        return False
    # What the same hours brought on other days.
    silent = np.bincount(np.arange(start // HOUR + 1, end // HOUR) % 24, minlength=24)
    spanned = np.bincount(np.arange(times[0] // HOUR, times[-1] // HOUR + 1) % 24, minlength=24)
    usual = np.bincount(times // HOUR % 24, minlength=24) / np.maximum(spanned - silent, 1)
    return bool(silent @ usual < MANY)


def breaks(times: Ints, reading: Reading) -> Ints:
    """The rows among the ordered `times` after which the counter is taken to have been off."""
    longest = min(reading.max_gap * HOUR, DAY - HOUR if reading.days else math.inf)
    return np.flatnonzero(np.diff(times) > longest)


class Outages:
    """The silences that were left out of a log's observed time, for telling the user."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._longest = reading, 0.0
        self._off: dict[str, float] = {}
        self._quiet: dict[str, float] = {}

    def add(self, site: str, times: Ints, running: Ints) -> None:
        """`times` are the site's own, in order. At `running` ones it is known to have been on."""
        for row in breaks(times, self._reading).tolist():
            start, end = times[row : row + 2].tolist()
            if not self._reading.keeps(np.arange(start, end, DAY)[1:]).all():
                continue  # days that were not chosen
            if len(_between(running, start, end)):
                continue
            hours, is_quiet = (end - start) / HOUR, _is_quiet(times, row)
            found = self._quiet if is_quiet else self._off
            found[site] = found.get(site, 0) + hours
            self._longest = max(self._longest, hours * is_quiet)

    def tell(self, remarks: Remarks) -> None:
        """Say for how long, and where."""
        gaps = f"are in silences of over {self._reading.max_gap:g} hours"
        if self._off:
            remarks.note(
                f"{hours_at(self._off)} {gaps}, and were left out as the counter's outages "
                f"({option('max_gap')} sets that limit)"
            )
        if self._quiet:
            remarks.warn(
                f"{hours_at(self._quiet)} {gaps}, and were left out. But few vehicles come at "
                "those times, so the road may have been empty, and its maps older than they will "
                f"seem. If the counter was on, give {option('max_gap')} as "
                + str(math.ceil(self._longest))
            )


def hours_at(hours: Mapping[str, float]) -> str:
    """Such as "72 hours at 2 sites ('a', 'b')", from each site's hours."""
    names = sorted(filter(None, hours), key=lambda name: -hours[name])
    total = f"{round(sum(hours.values()), 2):,.10g} hours"
    return f"{total} at {listed(names)[:-1]}" if names else total
