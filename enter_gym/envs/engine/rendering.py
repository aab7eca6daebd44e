"""The render modes, and the line of text."""

from collections.abc import Callable, Sequence

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from enter_gym.display.wording import printable
from enter_gym.envs.engine.history import Slot
from enter_gym.model.actions import members
from enter_gym.model.scenario import Scenario

Frame = NDArray[np.uint8] | str | None


def render(
    mode: str | None,
    scenario: Scenario,
    regime_index: int,
    age: int,
    history: Sequence[Slot],
    belief: float | None = None,
) -> Frame:
    """What `render` gives for one site. It has a `belief` only where the regime is hidden."""
    regimes = list(map(printable, scenario.traffic.regimes)) if scenario.traffic else []
    regime = regimes[regime_index] if regimes else None
    names = [printable(name) for name in scenario.type_names]

    def picture() -> NDArray[np.uint8]:
        from enter_gym.envs.engine.picture import draw  # loads Pillow

        return draw(names, regime, age, history, None if belief is None else regimes[1])

    said = regime if belief is None else f"{regime} (hidden) | belief in {regimes[1]} {belief:.0%}"
    return show(mode, _line(names, said, age, history[-1] if history else None), age, picture)


def show(mode: str | None, line: str, age: int, picture: Callable[[], NDArray[np.uint8]]) -> Frame:
    """What `render` gives in each mode."""
    if mode is None:
        gym.logger.warn("render does nothing without a render_mode; give one to gym.make")
    elif mode == "human":
        print(f"{'#' * min(age, 40):<40} {line}")
    else:
        return line if mode == "ansi" else picture()
    return None


def _line(names: Sequence[str], regime: str | None, age: int, slot: Slot | None) -> str:
    parts = [f"age {age}", *([f"regime {regime}"] if regime else [])]
    if slot is not None:
        subsets = {"recruited": slot.recruited, "came": slot.responded, "qualified": slot.qualified}
        for label, bitmask in subsets.items():
            parts.append(f"{label}: {', '.join(names[n] for n in members(bitmask)) or '-'}")
        parts.append(f"paid {slot.payment:.2f}")
    return " | ".join(parts)
