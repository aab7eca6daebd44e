"""The days of the week, as users name them."""

import re
from collections.abc import Sequence

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Ints

DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKEND = DAY_NAMES[5:]

Days = str | Sequence[str]

_IN_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def named_days(field: str, given: object) -> tuple[str, ...]:
    """The days in a list, or in a text such as "mon-fri" or "fri,sat", from Monday on."""
    parts = [given] if isinstance(given, str) else checks.items(field, given)
    chosen = set()
    for part in ",".join(checks.text(field, each) for each in parts).split(","):
        ends = [_position(field, end) for end in re.split("[-\u2013]", part, maxsplit=1)]
        chosen |= {(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)}
    return tuple(DAY_NAMES[k] for k in sorted(chosen))


def checked_weekend(given: object) -> tuple[str, ...]:
    """The days of a weekend, which leave at least one weekday."""
    if isinstance(given, tuple) and given == WEEKEND:
        return WEEKEND
    if len(days := named_days("weekend", given)) == len(DAY_NAMES):
        raise ValueError("weekend cannot be all seven days")
    return days


def _position(field: str, name: str) -> int:
    word = name.strip().lower()
    for position, full in enumerate(_IN_FULL):
        if len(word) >= 3 and full.startswith(word):
            return position
    raise ValueError(
        f"{field} takes days such as mon-fri or sat,sun, and {checks.show(name)} is no day"
    )


def falls_on(days: Ints, names: Days) -> Bools:
    """Whether each of `days`, counted from 1970, is one of the named days of the week."""
    chosen = named_days("days", names)
    return np.array([name in chosen for name in DAY_NAMES])[(days + 3) % 7]  # from a Thursday


def hours_of_the_week(hours: Ints, weekend: Days) -> Ints:
    """For hours counted from 1970: the hour of the day, and 24 more on the `weekend`."""
    return hours % 24 + 24 * falls_on(hours // 24, weekend)
