"""Markov traffic: a chain of regimes, each with arrival probabilities of its own."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Floats
from enter_gym.model.chains import closed_classes, stationary_law

MAX_REGIMES = 256


@dataclass(frozen=True)
class Traffic:
    """Traffic that switches between regimes, such as a queue and a free road, by a Markov chain.

    It is the `[traffic]` table of a scenario file. Each `VehicleType` then has one arrival
    probability for each regime. For example, in
    `Traffic(["quiet", "busy"], [[0.99, 0.01], [0.1, 0.9]])` a quiet spell lasts 100 slots on
    average, and a busy one lasts 10.

    Attributes:
        regimes: The regimes' names.
        transition: `transition[i][j]` is the probability of moving from regime `i` to regime `j`.
            The chain moves once per slot.
        window: In a vehicle log, the regime is told from the recent flow of vehicles. This is the
            number of past slots over which that flow is measured.
        levels: The flows, in vehicles per slot, from which the second and each later regime hold in
            a vehicle log. `fit` sets them and `window`, and `replay` needs both.
        hidden: Whether the `enter-gym` command and `train` hide the regime from the agent, by using
            `HiddenEnv`. Elsewhere you choose that yourself, by an environment's id or by the
            `hidden` argument of `solve`.
    """

    regimes: Sequence[str]
    transition: Sequence[Sequence[float]]
    window: int | None = None
    levels: Sequence[float] | None = None
    hidden: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        names = tuple(checks.text("each regime", n) for n in checks.items("regimes", self.regimes))
        checks.integer("the number of regimes", len(names), 1, MAX_REGIMES)
        checks.distinct("the regimes' names", names)
        if not isinstance(self.hidden, bool):
            raise ValueError(f"hidden must be true or false, not {checks.show(self.hidden)}")
        object.__setattr__(self, "regimes", names)
        object.__setattr__(self, "transition", _checked_transition(self.transition, names))
        classes = closed_classes(self.matrix)
        if len(classes) > 1:
            listed = " and ".join(str([names[k] for k in members]) for members in classes)
            raise ValueError(
                f"transition has more than one closed class ({listed}), so the long-run payoff "
                "would depend on the first regime; let one lead to the other"
            )
        if self.window is not None or self.levels is not None:
            object.__setattr__(self, "window", checks.integer("window", self.window, 1, 2**40))
            object.__setattr__(self, "levels", _checked_levels(self.levels, len(names)))

    @cached_property
    def matrix(self) -> Floats:
        """`transition` as a read-only array, with each row rescaled to remove rounding errors."""
        matrix = np.array(self.transition)
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def stationary(self) -> Floats:
        """The chain's stationary distribution, which is the long-run share of each regime."""
        law = stationary_law(self.matrix, closed_classes(self.matrix)[0])
        law.flags.writeable = False
        return law


def _checked_transition(given: object, names: Sequence[str]) -> tuple[tuple[float, ...], ...]:
    rows = tuple(
        tuple(checks.number("each transition", p, 0, 1) for p in checks.items("each row", row))
        for row in checks.items("transition", given)
    )
    size = len(names)
    if len(rows) != size or any(len(row) != size for row in rows):
        raise ValueError(
            f"transition must have {size} rows of {size} numbers, one per regime, "
            f"not {checks.show(given)}"
        )
    for name, row in zip(names, rows, strict=True):
        if abs(math.fsum(row) - 1) > 1e-9:
            raise ValueError(
                f"transition's row for {name!r} must sum to 1, not {math.fsum(row):.12g}"
            )
    return rows


def _checked_levels(given: object, regimes: int) -> tuple[float, ...]:
    levels = tuple(
        checks.number("each level", v, 0, checks.LARGEST) for v in checks.items("levels", given)
    )
    if len(levels) != regimes - 1 or any(a >= b for a, b in itertools.pairwise(levels)):
        raise ValueError(f"levels must be {regimes - 1} rising numbers, not {checks.show(given)}")
    return levels
