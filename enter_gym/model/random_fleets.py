"""The scenarios `random-0`, `random-1` and so on: a fleet drawn from a number, the same for ever.

A learner that was tuned on some of them can be tested on others, which it has never met. Published
results depend on every digit, so nothing here may change.
"""

import random
import re
from pathlib import Path

from enter_gym.model.schema import SCENARIO_FORMAT, JsonObject

_NAME = re.compile(r"random-(0|[1-9][0-9]{0,17})")


def fleet_number(source: object) -> int | None:
    """The number in a name such as "random-17". None for anything else, and for a file's name."""
    found = _NAME.fullmatch(source) if isinstance(source, str) else None
    return int(found[1]) if found and not Path(found[0]).is_file() else None


def random_fleet(number: int) -> JsonObject:
    """The mapping of a scenario with 2 to 6 types, each parameter uniform in its logarithm."""
    # Python promises to keep the sequence of `random()` for a seed, and NumPy does not.
    draw = random.Random(number).random

    def between(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** draw():.3g}")

    fleet = [
        {"arrival": between(0.05, 0.9), "cost": between(1, 10), "sensing": between(0.3, 0.95)}
        for _ in range(2 + int(5 * draw()))
    ]
    beta = between(1e-4, 0.1)
    return {"format": SCENARIO_FORMAT, "name": f"random-{number}", "beta": beta, "fleet": fleet}
