"""Where a percentage that the paper reports falls among ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from enter_gym.model.arrays import Floats


@dataclass(frozen=True)
class Claim:
    """Fractions. `low` and `high` enclose 90% of the fleets; `rank` is the share below `paper`."""

    claim: str
    paper: float
    median: float
    low: float
    high: float
    rank: float
    verdict: str


def weigh_claim(claim: str, paper: float, ours: Floats) -> Claim:
    """Set the paper's figure among `ours`, which has one for each random fleet."""
    low, median, high = np.quantile(ours, [0.05, 0.5, 0.95]).tolist()
    if low <= paper <= high:
        verdict = "consistent"
    elif median * paper <= 0:
        verdict = "not reproduced"
    else:
        verdict = "ours is larger" if abs(median) > abs(paper) else "ours is smaller"
    return Claim(claim, paper, median, low, high, float(np.mean(ours < paper)), verdict)


def draw_claims(axes: Any, claims: Sequence[Claim]) -> None:
    """Draw each claim's range over our fleets, with the paper's figure on it."""
    rows = range(len(claims))
    low, median, high, paper = (
        100 * np.array([(c.low, c.median, c.high, c.paper) for c in claims]).T
    )
    axes.axvline(0, color="#bbbbbb", lw=0.8)
    axes.hlines(rows, low, high, lw=6, color="#bcd9f2", label="90% of our fleets")
    axes.plot(median, rows, "|", ms=11, mew=2, label="our median")
    axes.plot(paper, rows, "D", ms=5, label="the paper")
    axes.set_yticks(rows, [claim.claim for claim in claims])
    axes.set(xlabel="percent", ylim=(len(claims) - 0.5, -0.5))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
