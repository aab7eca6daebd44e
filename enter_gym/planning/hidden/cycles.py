"""The exact totals of one cycle on a grid of beliefs, and the long-run averages that follow."""

from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.hidden import HiddenModel
from enter_gym.model.scenario import Scenario
from enter_gym.planning.hidden.grid import Chain, Grid
from enter_gym.planning.hidden.kernels import step_back
from enter_gym.planning.regime_cycle import endless_sums
from enter_gym.planning.regime_tail import Tail

_LENGTH, _SPENT, _AGES, _LOSS = range(-4, 0)  # the last columns of a cycle's totals
_UNREACHED = 1e-13


class Ending:
    """How every cycle ends that grows old: by recruiting each type that can update the map.

    Attributes:
        action: That subset's bitmask.
    """

    def __init__(self, scenario: Scenario, model: HiddenModel) -> None:
        assert scenario.traffic is not None
        arrival, sensing, _ = np.array([scenario.means(k) for k in range(2)]).T
        self.action = sum(1 << n for n in np.flatnonzero((arrival * sensing).any(axis=1)).tolist())
        sights, transition = model.sights, scenario.traffic.matrix
        success = sights.chances[sights.updates & (sights.bitmasks == self.action)].sum(axis=0)
        outcomes = np.array([success, model.miss[self.action], model.spend[self.action]])
        self._tail = Tail(scenario.objective, transition, outcomes, 1.0)
        self._quadratic = self._tail.quadratic(0.0, np.zeros(2))
        visits, first, _ = endless_sums(transition, success, outcomes[1], 1.0)
        self.length, self.spent = visits.sum(axis=1), visits @ outcomes[2]
        self._later_ages = first.sum(axis=1)

    def losses(self, ages: Floats) -> Floats:
        """`losses[age, regime]`, from that age to the end of the cycle."""
        return self._tail.losses(self._quadratic, ages)

    def totals(self, age: int) -> Floats:
        """For each regime: the length, the spend, the ages and the loss, from `age` on."""
        ages, loss = age * self.length + self._later_ages, self.losses(np.array([float(age)]))[0]
        return np.column_stack([self.length, self.spent, ages, loss])


class Averages(NamedTuple):
    """A plan's long-run averages on a chain.

    Attributes:
        loss: The average loss, which is certainly at most `most_loss` whatever the rounding.
        values: The relative value of starting a cycle in each state.
        cycle: The mean slots between updates.
    """

    loss: float
    most_loss: float
    values: Floats
    mean_age: float
    mean_cost: float
    cycle: float


class Cycles:
    """Evaluates plans on one chain. A plan is `actions[age - 1, point]`, and then the ending.

    Attributes:
        ends: `ends[state, state]` is where the next cycle starts, once the ending has begun.
    """

    def __init__(
        self, scenario: Scenario, model: HiddenModel, ending: Ending, grid: Grid, chain: Chain
    ) -> None:
        self._objective, self._ending = scenario.objective, ending
        self._grid, self._chain = grid, chain
        self._miss, self._spend = chain.by_state(model.miss.T), chain.by_state(model.spend.T)
        self._size = size = len(self._miss)
        last = np.full(len(grid.points), ending.action)
        updates = self._back(last, np.zeros((size, size)))
        misses = self._back(last, np.eye(size)) - updates
        self.ends: Floats = np.asarray(np.linalg.solve(np.eye(size) - misses, updates))

    def averages(self, actions: Ints) -> Averages:
        """Evaluate a plan. It goes over to the ending at the age that no cycle reaches."""
        size, actions = self._size, actions[: self._reached(actions)]
        totals = np.hstack([self.ends, self._chain.by_state(self._ending.totals(len(actions) + 1))])
        for age in range(len(actions), 0, -1):
            totals = self._back(actions[age - 1], totals)
            played = np.arange(size), actions[age - 1].repeat(len(self._chain.moves))
            miss, spend = self._miss[played], self._spend[played]
            totals[:, _LENGTH] += 1
            totals[:, _SPENT] += spend
            totals[:, _AGES] += age
            totals[:, _LOSS] += self._objective.slot_loss(age, miss, spend)
        # A state's value is fixed at 0, and the average takes its place among the unknowns.
        following, length = totals[:, :size], totals[:, _LENGTH]
        system = np.eye(size) - following
        system[:, 0] = length
        wanted = np.column_stack([totals[:, [_LOSS, _AGES, _SPENT]], np.ones(size)])
        solved = np.linalg.solve(system, wanted)
        (loss, mean_age, mean_cost, rate), values = solved[0].tolist(), np.append(0, solved[1:, 0])
        most = ((totals[:, _LOSS] + following @ values - values) / length).max()
        return Averages(loss, float(most), values, mean_age, mean_cost, 1 / rate)

    def _back(self, actions: Ints, later: Floats) -> Floats:
        totals = np.empty_like(later)
        step_back(self._grid, self._chain, actions, later, totals)
        return totals

    def _reached(self, actions: Ints) -> int:
        """How many of a plan's ages matter. Beyond them it is the ending, or is never reached."""
        differs = np.flatnonzero((actions != self._ending.action).any(axis=1))
        count = int(differs.max(initial=-1)) + 1
        likeliest_miss = np.array(
            [self._miss[:, row].max() for row in map(np.unique, actions[:count])]
        )
        with np.errstate(divide="ignore"):
            lost = np.flatnonzero(np.log(likeliest_miss).cumsum() < np.log(_UNREACHED))
        return int(lost[0]) + 1 if len(lost) else count
