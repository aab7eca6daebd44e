"""Regret, added up inside an environment as each slot is played. No agent sees any of it."""

import math
from array import array
from collections.abc import Sequence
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


def side_by_side(totals: Sequence[RegretTotals]) -> RegretTotals:
    """The totals of single environments as those of one vector."""
    longest = max(len(each.history) for each in totals)
    padded = [
        each.history + [(each.steps, each.regret)] * (longest - len(each.history))
        for each in totals
    ]
    history: list[tuple[int | Ints, float | Floats]] = [
        (np.array([steps for steps, _ in lanes]), np.array([regret for _, regret in lanes]))
        for lanes in zip(*padded, strict=True)
    ]
    return RegretTotals(
        np.array([each.regret for each in totals]),
        np.array([each.steps for each in totals]),
        history,
        any(each.broken for each in totals),
        np.array([each.payoff for each in totals]),
        totals[0].against,
    )


class SlotLog:
    """What happened in each slot: its reward, age, payment and regret, and any update.

    To bound its memory, it keeps only sums over 1,024 slots after the first million.
    """

    _COLUMNS, _BLOCK, _EXACT_BLOCKS = 7, 1024, 1024

    def __init__(self) -> None:
        self._blocks: list[Floats] = []
        self._latest = array("d")

    def add(self, reward: float, age: float, payment: float, regret: float, updates: float) -> None:
        """Note one slot, which began at `age`. On a network that and `updates` are means."""
        self._latest.fromlist([1.0, reward, age, payment, regret, updates, age * updates])
        if len(self._latest) == self._BLOCK * self._COLUMNS:
            block, self._latest = np.reshape(self._latest, (-1, self._COLUMNS)), array("d")
            is_exact = len(self._blocks) < self._EXACT_BLOCKS
            self._blocks.append(block if is_exact else block.sum(axis=0, keepdims=True))

    def rows(self) -> Floats:
        """Each has its slots, reward, age, payment, regret, updates and the ages at those."""
        return np.vstack([*self._blocks, np.array(self._latest).reshape(-1, self._COLUMNS)])


class Meter:
    """The regret of one environment, over its first `limit` slots."""

    follows_copies = True  # whether a copy of the environment gets a copy of it
    log: SlotLog | None = None  # where its environment also notes every slot, if anywhere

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
