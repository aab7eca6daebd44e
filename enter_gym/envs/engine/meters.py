"""Regret, added up inside an environment as each slot is played. No agent sees any of it."""

import math
from dataclasses import dataclass

import numpy as np

from enter_gym.envs.engine.comparators import Comparator
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Bools, Floats, Ints

_SPACING = 1.25  # of the steps at which the history is noted


@dataclass(frozen=True)
class RegretTotals:
    """A meter's state: numbers for one environment, and arrays with one entry a lane for many."""

    regret: float | Floats
    steps: int | Ints
    history: list[tuple[int | Ints, float | Floats]]
    broken: bool  # whether a reset has come after the first slot
    payoff: float | Floats
    against: str


class Meter:
    """The regret of one environment, over its first `limit` slots."""

    follows_copies = True  # whether a copy of the environment gets a copy of it

    _earlier = (0, 0.0)  # the slots under earlier comparators, and the sum of their payoffs

    def __init__(self, comparator: Comparator, limit: float = math.inf) -> None:
        self.comparator, self._limit = comparator, limit
        self.regret, self.steps = 0.0, 0
        self._history: list[tuple[int | Ints, float | Floats]] = []
        self._mark = 1
        self._broken = False

    def add(self, regret: float) -> None:
        """Count one slot."""
        if self.steps < self._limit:
            self.regret += regret
            self.steps += 1
            if self.steps == self._mark:
                self._history.append((self.steps, self.regret))
                self._mark = _next_mark(self.steps)

    def switch_to(self, comparator: Comparator) -> None:
        """Measure the slots from now on against another problem's optimum."""
        self._earlier = self.steps, self.steps * self._mean_payoff()
        self.comparator = comparator

    def _mean_payoff(self) -> float:
        steps, total = self._earlier
        if not steps:
            return self.comparator.payoff
        return (total + (self.steps - steps) * self.comparator.payoff) / self.steps

    def note_reset(self) -> None:
        """Remember a reset, if it came after the first slot."""
        self._broken |= self.steps > 0

    def read(self) -> RegretTotals:
        """The totals so far."""
        noted = not self.steps or self._history[-1][0] == self.steps
        history = [*self._history, *([] if noted else [(self.steps, self.regret)])]
        label = self._mean_payoff(), self.comparator.against
        return RegretTotals(self.regret, self.steps, history, self._broken, *label)


class LaneMeter:
    """The regret of each lane of a native vector environment."""

    def __init__(self, comparator: Comparator, lanes: int) -> None:
        self.comparator = comparator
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
        self._tick()

    def add_quickly(self, rows: Ints, ages: Ints, subsets: PackedSubsets) -> bool:
        """Count a slot that every lane is about to play, if the comparator has a quick way."""
        if added := self.comparator.add_regrets(rows, ages, subsets, self._regret):
            self._tick()
        return added

    def _tick(self) -> None:
        self._clock += 1
        if self._clock == self._mark:
            self._history.append(self._now())
            self._noted, self._mark = self._clock, _next_mark(self._clock)

    def note_reset(self, lanes: Bools) -> None:
        """Remember a reset of these lanes, if it came after their first slot."""
        self._broken |= bool((self._clock + self._lead[lanes]).any())

    def read(self) -> RegretTotals:
        """Each lane's totals so far."""
        steps, regret = self._now()
        history = [*self._history, *([self._now()] if self._clock > self._noted else [])]
        label = self.comparator.payoff, self.comparator.against
        return RegretTotals(regret, steps, history, self._broken, *label)

    def _now(self) -> tuple[Ints, Floats]:
        return self._clock + self._lead, self._regret.copy()


def _next_mark(steps: int) -> int:
    return max(steps + 1, int(steps * _SPACING))
