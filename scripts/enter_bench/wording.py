"""Numbers and subsets in words, alike in the terminal, the figures and the report."""

import math
from collections.abc import Sequence
from itertools import pairwise

from enter_gym.model.actions import members


def percent(gap: float | None) -> str:
    """A gap as a percentage. An infinite one is "stalls"."""
    if gap is None:
        return "-"
    if math.isinf(gap):
        return "stalls"
    if abs(gap) < 1e-9:
        return "0%"
    if 0 < gap < 1e-5:
        return "<0.001%"
    if abs(gap) >= 1e5:
        return f"{100 * gap:.2g}%"
    return f"{gap:,.0%}" if abs(gap) >= 9.995 else f"{100 * gap:.3g}%"


def number(value: float | None, digits: int = 5) -> str:
    """A number to so many significant digits, or a dash for None."""
    if value is not None and 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return "-" if value is None else f"{value:.{digits}g}"


def subset(bitmask: int, names: Sequence[str]) -> str:
    """The types that `bitmask` recruits, such as "low + high"."""
    return " + ".join(names[n] for n in members(bitmask)) or "nobody"


def age_spans(starts: Sequence[int]) -> list[str]:
    """The ages of each segment, such as "1 to 33" and "34 and over"."""
    spans = [str(a) if b == a + 1 else f"{a} to {b - 1}" for a, b in pairwise(starts)]
    return [*spans, f"{starts[-1]} and over"]
