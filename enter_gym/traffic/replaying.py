"""The exact expected payoff of a policy on recorded traffic.

The log says who is present in each slot. Sensing is still random, so the age's distribution is
carried through the log, from age 1. Stretches follow one another without their gaps.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from enter_gym.model import checks, fines
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.frontier import action_order
from enter_gym.model.network import Network
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.problem import ProblemLike, as_network, load_problem
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.bounds import bounds_of
from enter_gym.planning.cycle import Evaluation
from enter_gym.traffic.levels import regimes_of
from enter_gym.traffic.log import Columns, Counting, LogSources, Reading, Remarks, option
from enter_gym.traffic.observed import Observed, observe
from enter_gym.traffic.opening import read_log, read_traffic
from enter_gym.traffic.plan_replay import PlanReplay, replay_plan
from enter_gym.traffic.slots import check_slot, distinct_slots, sightings, timeline

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Allocation

MAX_HINDSIGHT_WORK = 2e10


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

    def evaluate(self, behaviours: Sequence[Behaviour]) -> Evaluation:
        """The averages of one behaviour per regime."""
        from enter_gym.planning.carrying import Carrier, Rule, averages  # loads Numba

        slots = len(self.rows)
        starts, outcomes = side_by_side([behaviours[k] for k in self.regimes], self.means.tolist())
        objective = self.scenario.objective
        carrier = Carrier(Rule(starts, outcomes.transpose(2, 0, 1)).under(objective).up_to(slots))
        return averages(objective, carrier.run(self.rows, np.array([0, slots])), slots)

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


def observe_network(
    log: LogSources,
    network: Network,
    slot: float | None,
    site: Columns | None,
    counting: Counting,
    reading: Reading,
) -> tuple[list[Observed], Remarks]:
    """The log's sites as the network's fleet sees them. A lone site needs no name in the log."""
    if slot is not None and network.slot not in (None, slot):
        raise ValueError(
            f"the network's ages are in slots of {network.slot:g} s; leave out {option('slot')}"
        )
    if site is None and network.sites[1:]:
        raise ValueError(f"name the log's column of sites with {option('site')}, as for fit")
    data = read_traffic(log, reading, counting, site)
    observed = list(observe(data, network.fleet, slot or network.slot or 1.0, reading))
    if site in (None, "none") and not (observed[1:] or network.sites[1:]):
        observed = [replace(each, name=network.site_names[0]) for each in observed]
    return observed, data.remarks


def record(log: LogSources, scenario: Scenario, slot: float | None, reading: Reading) -> Recording:
    """Read a log, and find which of the scenario's types is present in each slot."""
    vehicles = read_log(log, reading)
    if slot is None:
        slot = scenario.slot or 1.0
    check_slot(vehicles, slot)
    line = timeline(vehicles.times, slot, reading)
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


@overload
def replay(
    log: LogSources, scenario: ProblemLike, policy: "Allocation", **options: Any
) -> PlanReplay: ...


@overload
def replay(
    log: LogSources, scenario: ScenarioLike, policy: object, **options: Any
) -> Evaluation: ...


def replay(
    log: LogSources,
    scenario: ProblemLike,
    policy: object,
    *,
    slot: float | None = None,
    site: Columns | None = None,
    count: Columns | None = None,
    day_counts: str | None = None,
    interval: float | None = None,
    **reading: Any,
) -> Evaluation | PlanReplay:
    """Compute what a policy, or a network's plan, would have done on recorded traffic.

    Use it to test a plan on real arrivals, which need not be independent as the model assumes. The
    log says who came, but whose data qualifies is still random, and the result is the exact
    expectation over that. Counts do not say in which slots the vehicles came, so for counts it is
    also the expectation over random times within each interval.

    Args:
        log: The traffic data, in any form that `fit` takes.
        scenario: The scenario, or for a plan its network. It gives the loss, and the types'
            classes, shares, costs and sensing. Its arrival probabilities are not used.
        policy: A `Policy`, a `RegimePolicy`, or an agent that has one as its `policy`. It may also
            be a plan, which is the `Allocation` that `allocate` returns.
        slot: The length of a slot in seconds. By default it is the one that the scenario was fitted
            to, or else 1.
        site: The columns that name each row's counter, as for `fit`. Only a plan takes this
            argument and the next three.
        count: The columns that count an interval's vehicles, as for `fit`.
        day_counts: The range of columns that count a day's intervals, as for `fit`.
        interval: The length of a counting interval in seconds, as for `fit`.
        **reading: How to read the data, with the same keywords as for `fit`.

    Returns:
        An `Evaluation` for a policy, with its averages per slot over the log. For a plan it is a
        `PlanReplay`, which sets the replayed ages and payments beside the predicted ones.

    Example::

        best = enter_gym.solve("highway")
        replayed = enter_gym.replay("simulated", "highway", best.policy)
        print(best.mean_age, replayed.mean_age)  # in the model, and on the log
    """
    from enter_gym.planning.sites.allocation import Allocation  # loads Numba

    problem, counting = load_problem(scenario), Counting(count, day_counts, interval)
    if isinstance(policy, Allocation):
        network = as_network(problem)
        observed, remarks = observe_network(log, network, slot, site, counting, Reading.of(reading))
        return replay_plan(observed, network, policy, remarks)
    if isinstance(problem, Network) or counting or site is not None:
        raise ValueError("a network, sites and counts are replayed with the plan of allocate")
    played = policy if isinstance(policy, AnyPolicy) else getattr(policy, "policy", None)
    if not isinstance(played, AnyPolicy):
        raise ValueError(
            f"policy must be a Policy or an agent with one, not {checks.show(policy)}; for any "
            "other agent, call score with HDMapRecruitReplay-v0"
        )
    if played is not policy and not getattr(policy, "plays_its_policy", not _acts(policy)):
        warnings.warn(
            f"{type(policy).__name__} is replayed by its policy, which may not be what it plays; "
            "pass that policy itself, or score the agent on HDMapRecruitReplay-v0",
            stacklevel=2,
        )
    types = len(problem.fleet)
    behaviours = [Behaviour.of(p, types) for p in by_regime(played, problem.regime_count, types)]
    return record(log, problem, slot, Reading.of(reading)).evaluate(behaviours)


def _acts(agent: object) -> bool:
    return callable(agent) or hasattr(agent, "predict")
