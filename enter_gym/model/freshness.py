"""A deadline and a target as people give them, such as "15min" and "95%"."""

import math
import re
from numbers import Real

from enter_gym.model import checks

DEFAULT_MARGIN = 0.2
LATEST_DEADLINE = 2**21 - 1  # slots

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
}


def deadline_in_slots(deadline: int | str, slot: float | None) -> int:
    """The oldest age that is not late. `slot` is in seconds."""
    found = re.fullmatch(r"\s*(\d{1,12}(?:\.\d+)?)\s*([a-z]*)\s*", str(deadline).lower())
    if not found or found[2] not in ("", *_SECONDS) or (not found[2] and float(found[1]) % 1):
        raise ValueError(
            "deadline must be a time such as 900s, 15min or 2h, or a whole number of slots; not "
            + checks.show(deadline)
        )
    slots = float(found[1])
    if found[2]:
        if slot is None:
            raise ValueError(
                f"a deadline of {deadline} needs the length of a slot; add a line such as "
                "slot = 1.0, in seconds, to the file, or give the deadline as a number of slots"
            )
        slots *= _SECONDS[found[2]] / slot
    if not 1 <= (whole := math.floor(slots + 1e-9)) <= LATEST_DEADLINE:
        raise ValueError(
            f"deadline must be from 1 to {LATEST_DEADLINE:,} slots, but {deadline} is {slots:.6g}"
        )
    return whole


def share_of(field: str, given: float | str) -> float:
    """A share below 1, from a number or from a text such as "95%" or "0.95"."""
    value: object = given
    if isinstance(given, str) and (found := re.fullmatch(r"\s*(\d*\.?\d+)\s*(%?)\s*", given)):
        value = float(found[1] + "e-2" * bool(found[2]))
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(
            f"{field} must be a share below 1, such as 0.95 or 95%, not {checks.show(given)}"
        )
    return float(value)
