"""What regret is measured against.

One slot's regret is minus the advantage of what was recruited, at the true age. A `Comparator`
computes that, and a meter adds it up.
"""

from abc import ABC, abstractmethod

import numpy as np

from enter_gym.envs.engine.late_import import kernels
from enter_gym.model.actions import PackedSubsets, all_subsets
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.records import DECISION, TERMS, Records, named
from enter_gym.planning.comparison import OPTIMUM
from enter_gym.planning.relative_values import Values

_BLOCK, _REMEMBERED = 128, 2**16  # states priced at once, and states kept
_MOST_ENTRIES = 2**20  # in a table of regrets by subset


class Comparator(ABC):
    """The best long-run reward that can be had, or a bound on it, with its values.

    Attributes:
        payoff: That long-run average reward.
        against: `OPTIMUM`, or `BOUND` where no agent may be able to reach it.
    """

    payoff: float
    against = OPTIMUM

    @abstractmethod
    def regrets(self, rows: Ints, decisions: Records) -> Floats:
        """One slot's regret in each lane, from its row of conditions and its `DECISION`s."""

    def regret(self, row: int, age: int, miss: float, spend: float) -> float:
        """`regrets` for one decision."""
        return float(self.regrets(np.array([row]), named([[age, miss, spend]], DECISION))[0])

    def add_regrets(self, rows: Ints, ages: Ints, subsets: PackedSubsets, totals: Floats) -> bool:
        """Add each lane's regret to `totals` by a quick way, and say whether there was one."""
        return False

    def regrets_of_holds(self, rows: Ints, decisions: Records, slots: Ints) -> Floats:
        """The sum of `regrets` where each lane held its decision for so many `slots`."""
        lanes = np.repeat(np.arange(len(slots)), slots)
        each = decisions[lanes]
        each["age"] += np.arange(len(lanes)) - (slots.cumsum() - slots)[lanes]
        return np.bincount(lanes, self.regrets(rows[lanes], each), len(slots)).astype(float)


class OptimalValues(Comparator):
    """The optimum of one site. It keeps the `TERMS` of the ages that it has met."""

    _by_subset = np.empty((0, 0, 0))  # `[row, age - 1, bitmask]` is the regret

    def __init__(self, values: Values) -> None:
        self.payoff = values.payoff
        self._values, self._objective = values, values.scenario.objective
        self._known: dict[tuple[int, int], tuple[float, float]] = {}
        self._table = np.empty((values.scenario.regime_count, 0), TERMS)

    def regret(self, row: int, age: int, miss: float, spend: float) -> float:
        """In plain Python, which is faster for one number."""
        at_stake, least = self._known.get((row, age)) or self._learn(row, age)
        excess = self._objective.action_loss(miss, spend, at_stake) - least
        return excess if excess > 0 else 0.0

    def _learn(self, row: int, age: int) -> tuple[float, float]:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        ages = range(age, age + _BLOCK)
        terms = self._values._terms(np.array(ages, dtype=float), np.full(_BLOCK, row))
        for each, at_stake, least in zip(ages, *(t.tolist() for t in terms), strict=True):
            self._known[row, each] = at_stake, least
        return self._known[row, age]

    def regrets(self, rows: Ints, decisions: Records) -> Floats:
        """From a table, which grows when older ages are met."""
        regrets, oldest = kernels().slot_regrets(self._objective, rows, decisions, self._table)
        if oldest > self._table.shape[1]:
            beyond = np.flatnonzero(decisions["age"] > self._table.shape[1])
            old = decisions[beyond]
            at_stake, least = self._values._terms(old["age"], rows[beyond])
            excess = self._objective.action_loss(old["miss"], old["spend"], at_stake) - least
            regrets[beyond] = np.maximum(excess, 0.0)
            self._extend(min(2 * int(oldest) + _BLOCK, 16 * _REMEMBERED // len(self._table)))
        return regrets

    def add_regrets(self, rows: Ints, ages: Ints, subsets: PackedSubsets, totals: Floats) -> bool:
        """From a table of every subset at every age so far, for as long as that is small."""
        while oldest := kernels().add_regrets(self._by_subset, rows, ages, subsets, totals):
            scenario, count = self._values.scenario, 2 * oldest + _BLOCK
            if count * scenario.regime_count << len(scenario.fleet) > _MOST_ENTRIES:
                return False
            self._extend(count)
            outcomes = [all_subsets(scenario.means(k)) for k in range(scenario.regime_count)]
            (_, miss, spend), terms = (
                np.swapaxes(outcomes, 0, 1)[:, :, None],
                self._table[:, :count],
            )
            losses = self._objective.action_loss(miss, spend, terms["stake"][..., None])
            self._by_subset = np.maximum(losses - terms["least"][..., None], 0.0)
        return True

    def _extend(self, ages: int) -> None:
        if ages > self._table.shape[1]:
            rows, columns = np.indices((len(self._table), ages))
            terms = self._values._terms(columns.astype(float) + 1, rows)
            self._table = named(np.stack(terms, axis=-1), TERMS)
