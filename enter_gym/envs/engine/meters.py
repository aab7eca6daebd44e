"""Regret, counted inside an environment as each slot is played.

A `Yardstick` prices one slot: minus the advantage of what was recruited, at the true age. A meter
adds those prices up. Neither touches anything that an agent sees.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from enter_gym.model.rules import Bools, Floats, Ints, action_loss
from enter_gym.planning.relative_values import Values

OPTIMUM, BOUND = "optimum", "bound"

_SPACING = 1.25  # of the steps at which the history is noted
_BLOCK, _REMEMBERED = 128, 2**16  # states priced at once, and states kept


class Yardstick(ABC):
    """What regret is measured against.

    Attributes:
        payoff: Its long-run average reward.
        against: `OPTIMUM`, or `BOUND` where no agent may be able to reach that payoff.
    """

    payoff: float
    against = OPTIMUM

    @abstractmethod
    def regrets(self, rows: Ints, notes: Floats) -> Floats:
        """One slot's regret in each lane, from the age, miss and spend that the step noted."""

    def regrets_of_holds(self, rows: Ints, notes: Floats, slots: Ints) -> Floats:
        """The same where each lane held its action for `slots`, from the age that was noted."""
        lanes = np.repeat(np.arange(len(slots)), slots)
        each = notes[lanes]
        each[:, 0] += np.arange(len(lanes)) - (slots.cumsum() - slots)[lanes]
        return np.bincount(lanes, self.regrets(rows[lanes], each), len(slots)).astype(float)


class OptimalValues(Yardstick):
    """The optimum of one site. It keeps the terms of the ages that it has met."""

    def __init__(self, values: Values) -> None:
        self.payoff = values.payoff
        self._values, self._beta = values, values.scenario.beta
        self._known: dict[tuple[int, int], tuple[float, float]] = {}
        self._table = np.empty((values.scenario.regime_count, 0, 2))

    def regret(self, row: int, age: int, miss: float, spend: float) -> float:
        at_stake, least = self._known.get((row, age)) or self._learn(row, age)
        excess: float = action_loss(self._beta, miss, spend, at_stake) - least
        return excess if excess > 0 else 0.0

    def _learn(self, row: int, age: int) -> tuple[float, float]:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        ages = range(age, age + _BLOCK)
        terms = self._values._terms(np.array(ages, dtype=float), np.full(_BLOCK, row))
        for each, at_stake, least in zip(ages, *(t.tolist() for t in terms), strict=True):
            self._known[row, each] = at_stake, least
        return self._known[row, age]

    def regrets(self, rows: Ints, notes: Floats) -> Floats:
        regrets, oldest = _price_slot()(rows, notes, self._table, self._beta)
        if oldest > self._table.shape[1]:
            ages, miss, spend = notes.T
            beyond = np.flatnonzero(ages > self._table.shape[1])
            at_stake, least = self._values._terms(ages[beyond], rows[beyond])
            excess = action_loss(self._beta, miss[beyond], spend[beyond], at_stake) - least
            regrets[beyond] = np.maximum(excess, 0.0)
            self._extend(min(2 * int(oldest) + _BLOCK, 16 * _REMEMBERED // len(self._table)))
        return regrets

    def _extend(self, ages: int) -> None:
        if ages > self._table.shape[1]:
            rows, columns = np.indices((len(self._table), ages))
            self._table = np.stack(self._values._terms(columns.astype(float) + 1, rows), axis=-1)


@dataclass(frozen=True)
class Reading:
    """A meter's state: numbers for one environment, and arrays with one entry a lane for many."""

    regret: float | Floats
    steps: int | Ints
    history: list[tuple[int | Ints, float | Floats]]
    broken: bool  # whether a reset has come after the first slot
    payoff: float | Floats
    against: str


class Meter:
    """The regret of one environment, over its first `limit` slots."""

    def __init__(self, yardstick: Yardstick, limit: float = math.inf) -> None:
        self.yardstick, self._limit = yardstick, limit
        self.regret, self.steps = 0.0, 0
        self._history: list[tuple[int | Ints, float | Floats]] = []
        self._mark = 1
        self._broken = False

    def add(self, regret: float) -> None:
        if self.steps < self._limit:
            self.regret += regret
            self.steps += 1
            if self.steps == self._mark:
                self._history.append((self.steps, self.regret))
                self._mark = _next_mark(self.steps)

    def note_reset(self) -> None:
        self._broken |= self.steps > 0

    def read(self) -> Reading:
        noted = not self.steps or self._history[-1][0] == self.steps
        history = [*self._history, *([] if noted else [(self.steps, self.regret)])]
        return Reading(self.regret, self.steps, history, self._broken, *_label(self.yardstick))


class LaneMeter:
    """The regret of each lane of a native vector environment."""

    def __init__(self, yardstick: Yardstick, lanes: int) -> None:
        self.yardstick = yardstick
        self._regret = np.zeros(lanes)
        # One clock, and each lane's difference from it, so that most steps count nothing per lane.
        self._clock, self._lead = 0, np.zeros(lanes, np.int64)
        self._history: list[tuple[int | Ints, float | Floats]] = []
        self._noted, self._mark = 0, 1
        self._broken = False

    def add(self, regrets: Floats, slots: Ints | Bools | None = None) -> None:
        """Count one step, which was one slot in each lane unless `slots` says otherwise."""
        self._regret += regrets if slots is None else np.where(slots, regrets, 0.0)
        if slots is not None:
            self._lead += slots.astype(np.int64) - 1
        self._clock += 1
        if self._clock == self._mark:
            self._history.append(self._now())
            self._noted, self._mark = self._clock, _next_mark(self._clock)

    def note_reset(self, lanes: Bools) -> None:
        self._broken |= bool((self._clock + self._lead[lanes]).any())

    def read(self) -> Reading:
        steps, regret = self._now()
        history = [*self._history, *([self._now()] if self._clock > self._noted else [])]
        return Reading(regret, steps, history, self._broken, *_label(self.yardstick))

    def _now(self) -> tuple[Ints, Floats]:
        return self._clock + self._lead, self._regret.copy()


@cache
def _price_slot() -> Callable[[Ints, Floats, Floats, float], tuple[Floats, float]]:
    from enter_gym.envs.engine.kernels import price_slot  # loads Numba

    return price_slot


def _next_mark(steps: int) -> int:
    return max(steps + 1, int(steps * _SPACING))


def _label(yardstick: Yardstick) -> tuple[float, str]:
    return yardstick.payoff, yardstick.against
