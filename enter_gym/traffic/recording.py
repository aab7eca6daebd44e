"""The exact expected payoff of a policy on recorded traffic.

The log says who is present in each slot. Sensing is still random, so the age's distribution is
carried through the log, from age 1. Stretches follow one another without their gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enter_gym.model import fines
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.frontier import action_order
from enter_gym.model.scenario import Scenario
from enter_gym.planning.bounds import bounds_of
from enter_gym.planning.cycle import Evaluation
from enter_gym.traffic.levels import regimes_of
from enter_gym.traffic.log import LogSources, Remarks
from enter_gym.traffic.opening import read_log
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.slots import distinct_slots, sightings, whole_timeline

MAX_HINDSIGHT_WORK = 2e10


@dataclass(frozen=True)
class LateEvaluation(Evaluation):
    """An `Evaluation`, with the share of the slots that began with an age above a deadline."""

    late_share: float


@dataclass(frozen=True, eq=False)
class Recording:
    """A log as a scenario's types see it.

    Attributes:
        means: `means[row, type]` is presence, mean sensing and mean cost.
        regimes: The regime of each row.
        rows: The row of each slot.
    """

    scenario: Scenario
    means: Floats
    regimes: Ints
    rows: Ints
    remarks: Remarks

    def evaluate(self, behaviours: Sequence[Behaviour], deadline: int | None = None) -> Evaluation:
        """The averages of one behaviour per regime, and with a `deadline` its late share."""
        from enter_gym.planning.age_distribution import Carrier, Rule, averages  # loads Numba

        slots = len(self.rows)
        starts, outcomes = side_by_side([behaviours[k] for k in self.regimes], self.means.tolist())
        objective = self.scenario.objective
        rule = Rule(starts, outcomes.transpose(2, 0, 1)).under(objective).with_deadline(deadline)
        totals = Carrier(rule.up_to(slots), deadline=deadline).run(self.rows, np.array([0, slots]))
        found = averages(objective, totals, slots)
        if deadline is None:
            return found
        return LateEvaluation(**vars(found), late_share=min(float(totals["late"][0]) / slots, 1.0))

    def hindsight_payoff(self) -> float:
        """The best payoff with the whole log known in advance, which no agent can beat."""
        from enter_gym.traffic.kernels import least_loss

        objective, slots = self.scenario.objective, len(self.rows)
        orders = [action_order(means) for means in self.means.tolist()]
        bounds = [bound for order in orders for bound in bounds_of(order, objective)]
        bounds += [int(each) for each in fines.listed(objective.fines)[0] if each <= slots]
        ages = min(max(bounds, default=1), slots)
        if ages * slots > MAX_HINDSIGHT_WORK:
            raise ValueError(
                f"the optimum of {slots:,} slots by {ages:,} ages is past the limit of "
                f"{MAX_HINDSIGHT_WORK:,.0f}; use a shorter log, or replay, which needs no optimum"
            )
        sizes = np.array([len(order) for order in orders])
        misses, spends = np.zeros((2, len(orders), sizes.max()))
        for row, order in enumerate(orders):
            misses[row, : len(order)], spends[row, : len(order)] = order.miss, order.spend
        return -least_loss(objective, self.rows, misses, spends, sizes, ages) / slots


def record(log: LogSources, scenario: Scenario, slot: float | None, reading: Reading) -> Recording:
    """Read a log, and find which of the scenario's types is present in each slot."""
    vehicles = read_log(log, reading)
    if slot is None:
        slot = scenario.slot or 1.0
    line = whole_timeline(vehicles, slot, reading)
    if scenario.slot not in (None, slot):
        vehicles.remarks.warn(
            f"the scenario was fitted to slots of {scenario.slot:g} s, but {option('slot')} is "
            f"{slot:g}"
        )
    seen = sightings(vehicles, line, scenario.fleet, reading)
    regimes = np.zeros(line.slots, np.int64)
    if scenario.traffic:
        regimes = regimes_of(seen, line.slots, scenario.traffic)
    presence, regimes, rows = distinct_slots(seen, regimes, scenario.regime_count)
    means = np.array([scenario.means(k) for k in range(scenario.regime_count)])[regimes]
    means[:, :, 0] = presence
    return Recording(scenario, means, regimes, rows, vehicles.remarks)
