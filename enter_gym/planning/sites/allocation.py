"""The exact optimum under a budget on the long-run mean of spending.

With `g_i(price)` the least loss of site `i` when spending has that price,

    least loss = max over price >= 0 of  sum g_i(price) - price * budget.

The function is concave and piecewise linear. So keep a plan that spends too much and one that does
not, and solve at the price where their lines cross, until that brings nothing new. Both are then
optimal. Each site takes one or the other, and one site draws between them to meet the budget.
"""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.budgets import per_slot
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.problem import ProblemLike, as_network, load_problem
from enter_gym.model.site import HOURS
from enter_gym.planning.sites.daily import DailyPlanner, Progress
from enter_gym.planning.sites.pricing import Frontiers, PricedPlans

_SAME = 1e-13  # spends that are relatively this close are those of one policy


@dataclass(frozen=True, eq=False)
class Allocation:
    """A plan that gives each site a policy, so that together they keep to a budget on average.

    `enter_gym.allocate` makes one. The sites' policies are in `policies`.

    Attributes:
        payoff: The average reward per slot (minus the mean loss), summed over the sites.
        mean_cost: The mean payment per slot, summed over the sites.
        mean_age: The mean age of a map in slots, averaged over the sites.
        price: The budget's shadow price, which is how much the payoff rises per unit of further
            budget. It is 0 if the budget does not bind.
        budget: The limit on `mean_cost`. None is no limit.
        site_costs: Each site's mean payment per slot.
        site_ages: Each site's mean age.
        mix: To spend the budget exactly, one site may choose at random between two policies. This
            is then `(site, other policy, probability)`, and otherwise None. After each of its
            updates, the site at that position follows the other policy with that probability, until
            its next update.
        model: "daily" if the figures hold for the sites' hourly arrivals, and otherwise "steady".
        warnings: The ways in which the network's traffic data is too little to trust the plan, such
            as covering no nights. `allocate` also issues each as a Python warning.
    """

    payoff: float
    mean_cost: float
    mean_age: float
    price: float
    budget: float | None
    site_costs: Floats = field(repr=False)
    site_ages: Floats = field(repr=False)
    mix: tuple[int, Policy, float] | None
    _plans: tuple[PricedPlans, PricedPlans, Bools] = field(repr=False)
    model: str = field(default="steady", kw_only=True, repr=False)
    warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    _by_hour: Floats | None = field(default=None, kw_only=True, repr=False)

    @property
    def by_hour(self) -> Floats:
        """An array in which `by_hour[site, hour]` is `(mean age, mean payment per slot)`.

        The hours run from 0 to 23. In steady traffic they are all alike.
        """
        if self._by_hour is not None:
            return self._by_hour
        steady = np.stack([self.site_ages, self.site_costs], axis=1)
        return np.broadcast_to(steady[:, None], (len(steady), HOURS, 2))

    @cached_property
    def policies(self) -> tuple[Policy, ...]:
        """The `Policy` of each site, in the network's order. See `mix` for the one exception."""
        thrifty, lavish, spends_more = self._plans
        return tuple(
            (lavish if more else thrifty).policy(site)
            for site, more in enumerate(spends_more.tolist())
        )


def allocate(network: ProblemLike, budget: float | str | None = None) -> Allocation:
    """Share a budget among the sites of a network, so that the total payoff is highest.

    The budget limits the long-run mean of the payments, so a single slot may spend more. For a
    limit on every slot, see `SitesEnv`. If sites have `hourly` arrivals, each still gets one policy
    for the whole day, and the predictions and the budget hold over that daily cycle.

    Args:
        network: A `Network`, or a `Scenario` as a single site. A built-in name, a file's path or a
            mapping of either works too.
        budget: The expected payment per slot, summed over the sites. If the network has a `slot`,
            it may be a text such as "43.20/day". The default is the network's own budget.

    Returns:
        An `Allocation`, with a policy for each site, and the ages and payments that they lead to.

    Example::

        plan = enter_gym.allocate("ten-sites", budget=2.0)
        print(plan.mean_age, plan.mean_cost, plan.policies[0])
    """
    loaded = with_budget(as_network(load_problem(network)), budget)
    plan = Allocator(loaded).plan(loaded.budget)
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    return plan


def with_budget(network: Network, budget: float | str | None) -> Network:
    """`network` with that budget in place of its own, unless that is None."""
    return network if budget is None else replace(network, budget=per_slot(budget, network.slot))


class Allocator:
    """Plans one network for several budgets, which share most of the work."""

    def __init__(self, network: Network, progress: Progress | None = None) -> None:
        self.network = network
        self._daily = DailyPlanner(network, progress) if network.is_daily else None
        self._frontiers = self._daily.frontiers if self._daily else Frontiers(network)
        self._warnings = tuple(network.coverage.cautions if network.coverage else ())

    def plan(self, budget: float | None, rough: bool = False) -> Allocation:
        """`allocate`, with the warnings in the result alone. A `rough` daily plan is quicker."""
        steady = share_budget(self._frontiers, budget)
        if self._daily is None:
            return replace(steady, warnings=self._warnings)
        found = self._daily.plan(budget, steady.price, rough)
        costs, ages, losses, by_hour = found.figures
        totals = -float(losses.sum()), float(costs.sum()), float(ages.mean()), found.thrifty.price
        return Allocation(
            *totals, budget, costs, ages, None, (found.thrifty, found.lavish, found.spends_more),
            model="daily", warnings=self._warnings, _by_hour=by_hour,
        )  # fmt: skip


def share_budget(frontiers: Frontiers, budget: float | None) -> Allocation:
    """`allocate`, for frontiers that several budgets can share."""
    thrifty, lavish, price = _bracket(frontiers, np.inf if budget is None else budget)
    extra = np.where(_differ(thrifty, lavish), lavish.spend - thrifty.spend, 0.0)
    spare = (budget or 0.0) - thrifty.spend.sum()
    # The share of its time in which each site follows the lavish plan.
    before = extra.cumsum() - extra
    share = np.clip((spare - before) / np.where(extra > 0, extra, np.inf), 0.0, 1.0).round(14)
    mix = None
    for site in np.flatnonzero((share > 0) & (share < 1))[:1].tolist():
        cycles = share[site] / lavish.cycle[site], (1 - share[site]) / thrifty.cycle[site]
        mix = site, lavish.policy(site), float(cycles[0] / sum(cycles))
    costs, ages, staleness = (
        share * getattr(lavish, name) + (1 - share) * getattr(thrifty, name)
        for name in ("spend", "mean_age", "staleness")
    )
    loss = (1 - frontiers.network.beta) * costs.sum() + staleness.sum()
    totals = -float(loss), float(costs.sum()), float(ages.mean())
    return Allocation(*totals, price, budget, costs, ages, mix, (thrifty, lavish, share == 1))


class Relaxation(NamedTuple):
    """The sites' plans at the best price, and the payoff that bounds a budget on every slot."""

    plans: PricedPlans
    payoff: float


def relax(network: Network) -> Relaxation:
    """Solve `network` as if its budget limited only the long-run mean."""
    frontiers = Frontiers(network)
    best = share_budget(frontiers, network.budget)
    return Relaxation(frontiers.solve(best.price), best.payoff)


def _differ(thrifty: PricedPlans, lavish: PricedPlans) -> Bools:
    return lavish.spend > thrifty.spend * (1 + _SAME)


def _bracket(frontiers: Frontiers, budget: float) -> tuple[PricedPlans, PricedPlans, float]:
    """The best price, and two plans that are optimal at it: within the budget, and beyond it."""
    money = 1 - frontiers.network.beta
    thrifty = lavish = frontiers.solve(0.0)
    while (spend := float(thrifty.spend.sum())) > budget:
        # Spending falls about as the cube root of the weight of money.
        growth = 2 * min(spend / budget, 1e10) ** 3
        lavish, thrifty = thrifty, frontiers.solve((money + thrifty.price or 1.0) * growth - money)
    price = thrifty.price
    # A site with one policy at both prices has it at all between, and is not solved again.
    while len(sites := np.flatnonzero(_differ(thrifty, lavish))):
        saved = (lavish.spend - thrifty.spend)[sites].sum()
        price = max(float((thrifty.staleness - lavish.staleness)[sites].sum() / saved) - money, 0.0)
        middle = frontiers.solve(price, sites, thrifty)
        if not (_differ(thrifty, middle).any() and _differ(middle, lavish).any()):
            break
        if not lavish.price < price < thrifty.price:  # only rounding is left
            break
        thrifty, lavish = (thrifty, middle) if middle.spend.sum() > budget else (middle, lavish)
    return thrifty, lavish, price
