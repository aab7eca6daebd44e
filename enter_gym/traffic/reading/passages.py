"""Passages: the rows that one vehicle leaves as it goes by once."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from enter_gym.model.arrays import Ints
from enter_gym.traffic.log import MINUTE
from enter_gym.traffic.reading.tables.table import Arrow

PAUSE = 2 * MINUTE  # after so long without a row, the same id is a new passage

# What is written where a vehicle could not be identified. Each such row is a vehicle of its own.
_NO_ID = r"(?i)^([-?*_x.]*|-1|00+|nan?|n/a|null|none|unknown|unread\w*|no[ _]?(plate|read|tag|id))$"


@dataclass(frozen=True, eq=False)
class Passages:
    """What repeats.

    Attributes:
        later: The rows that follow an earlier one of their passage.
        steps: For each of those, the time since that one.
        lives: For each id with several rows, the time from its first to its last.
    """

    later: Ints
    steps: Ints
    lives: Ints


def find(codes: Ints, values: Arrow, times: Ints, sites: Ints | None = None) -> Passages:
    """`codes` are the rows' positions among the ids in `values`. Each site has its own ids."""
    rows = np.flatnonzero(~pc.match_substring_regex(values, _NO_ID).to_numpy(False)[codes])
    ids = codes[rows] if sites is None else sites[rows] * np.int64(len(values)) + codes[rows]
    order = np.lexsort((times[rows], ids))
    rows, same = rows[order], np.diff(ids[order]) == 0
    steps = np.diff(times[rows])
    lives = np.bincount((~same).cumsum()[same], steps[same])
    repeats = same & (steps <= PAUSE)
    return Passages(rows[1:][repeats], steps[repeats], lives[lives > 0].astype(np.int64))
