"""Numbers and subsets in words, alike in the terminal, the figures and the report."""

import math
from collections.abc import Sequence
from itertools import pairwise

from enter_gym.model.actions import members
from enter_gym.model.budgets import PERIODS
from enter_gym.model.penalty import SQUARE

_TIME_UNITS = ((3600, "h"), (60, "min"), (1, "s"))

CAUSES = {
    "early": "from recruiting too early",
    "late": "from recruiting too late",
    "subset": "from recruiting the wrong types",
}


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


def ages(start: int, end: int) -> str:
    """Those from `start` to before `end` (0: for ever), such as "age 3" or "ages 3 to 9"."""
    return f"age{'s' * (end != start + 1)} {age_spans([start, end] if end else [start])[0]}"


def age(slots: float, slot: float | None) -> str:
    """An age as a time, such as "40 s", "12.5 min" or "3 h", if a slot's seconds are known."""
    if slot is None:
        return number(slots, 4)
    seconds = slots * slot
    size, unit = next(each for each in _TIME_UNITS if seconds >= 2 * each[0] or each[0] == 1)
    return f"{number(seconds / size, 3)} {unit}"


def threshold(slots: int, slot: float | None) -> str:
    """A rule's age to the slot, such as "2 min 31 s", if a slot's seconds are known."""
    if slot is None:
        return str(slots)
    minutes, seconds = divmod(round(slots * slot, 6), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{value:.8g} {unit}" for value, unit in parts if value)


def spend(per_slot: float, slot: float | None) -> str:
    """Money per slot; and by the day too, if a slot's seconds are known."""
    daily = "" if slot is None else f" ({a_day(per_slot, slot)} a day)"
    return f"{per_slot:.5g} a slot{daily}"


def a_day(per_slot: float, slot: float) -> str:
    """The money that so much per slot makes in a day."""
    return number(per_slot * PERIODS["day"] / slot, 4)


def under(penalty: str) -> str:
    """What follows a title, such as ", penalty: linear". The paper's square goes without saying."""
    return "" if penalty == str(SQUARE) else f", penalty: {penalty}"


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
