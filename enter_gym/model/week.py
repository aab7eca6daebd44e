"""The days of the week, as users name them."""

import re
from collections.abc import Sequence

from enter_gym.model import checks
from enter_gym.model.arrays import Ints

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


def _position(field: str, name: str) -> int:
    word = name.strip().lower()
    for position, full in enumerate(_IN_FULL):
        if len(word) >= 3 and full.startswith(word):
            return position
    raise ValueError(
        f"{field} takes days such as mon-fri or sat,sun, and {checks.show(name)} is no day"
    )


def day_of_week(days: Ints) -> Ints:
    """For days counted from 1970, which began on a Thursday: 0 for a Monday, up to 6."""
    return (days + 3) % 7


def positions_of(names: Sequence[str]) -> list[int]:
    """The `day_of_week` of each of `DAY_NAMES` in `names`."""
    return list(map(DAY_NAMES.index, names))
