"""What regret is measured against.

One slot's regret is minus the advantage of what was recruited, at the true age. A `Comparator`
computes that, and a meter adds it up.
"""

from abc import ABC, abstractmethod

import numpy as np

from enter_gym.envs.engine.late_import import kernels
from enter_gym.model.records import DECISION, TERMS, Records, named
from enter_gym.model.rules import Floats, Ints
from enter_gym.planning.relative_values import Values

OPTIMUM, BOUND = "optimum", "bound"

_BLOCK, _REMEMBERED = 128, 2**16  # states priced at once, and states kept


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

    def regrets_of_holds(self, rows: Ints, decisions: Records, slots: Ints) -> Floats:
        """The sum of `regrets` where each lane held its decision for so many `slots`."""
        lanes = np.repeat(np.arange(len(slots)), slots)
        each = decisions[lanes]
        each["age"] += np.arange(len(lanes)) - (slots.cumsum() - slots)[lanes]
        return np.bincount(lanes, self.regrets(rows[lanes], each), len(slots)).astype(float)


class OptimalValues(Comparator):
    """The optimum of one site. It keeps the `TERMS` of the ages that it has met."""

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

    def _extend(self, ages: int) -> None:
        if ages > self._table.shape[1]:
            rows, columns = np.indices((len(self._table), ages))
            terms = self._values._terms(columns.astype(float) + 1, rows)
            self._table = named(np.stack(terms, axis=-1), TERMS)
