"""The exact optimum under a budget on the long-run mean of spending.

With `g_i(price)` the least loss of site `i` when spending has that price,

    least loss = max over price >= 0 of  sum g_i(price) - price * budget.

The function is concave and piecewise linear. So keep a plan that spends too much and one that does
not, and solve at the price where their lines cross, until that brings nothing new. Both are then
optimal. Each site takes one or the other, and one site draws between them to meet the budget.
"""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.rules_file import write_rules
from enter_gym.model.schedule import Schedule
from enter_gym.model.site import HOURS
from enter_gym.planning.sites.pricing import Frontiers, PricedPlans

_SAME = 1e-13  # spends that are relatively this close are those of one policy


@dataclass(frozen=True, eq=False)
class Allocation:
    """A plan that gives each site its rules, for a shared budget or for a freshness target.

    `enter_gym.allocate` makes one. The rules are in `policies`, or in `policy` where they change
    with the hour, and `save_rules` writes them as a table.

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
        warnings: The reasons not to trust the plan, such as traffic data that covers no nights.
            `allocate` also issues each as a Python warning.
        deadline: The oldest age, in slots, that is not late. Without one the next two are None.
        late_shares: For each site, the share of its slots that begin with an age above that.
        best_late_shares: The same if every vehicle that takes part were always recruited.
        target: The share of the slots that each site should have on time, or None.
        margin: By what share the traffic may be lighter, and the target still be met.
        unreachable: The names of the sites that cannot meet the target at any cost.
        shares_needed: For each of those, the share of each type's vehicles that would have to take
            part, by the type's name; or None if all of them would not be enough.
    """

    payoff: float
    mean_cost: float
    mean_age: float
    price: float
    budget: float | None
    site_costs: Floats = field(repr=False)
    site_ages: Floats = field(repr=False)
    mix: tuple[int, Policy, float] | None
    _plans: tuple[PricedPlans, PricedPlans, Bools] | None = field(repr=False)
    model: str = field(default="steady", kw_only=True, repr=False)
    warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    _by_hour: Floats | None = field(default=None, kw_only=True, repr=False)
    deadline: int | None = field(default=None, kw_only=True, repr=False)
    late_shares: Floats | None = field(default=None, kw_only=True, repr=False)
    best_late_shares: Floats | None = field(default=None, kw_only=True, repr=False)
    target: float | None = field(default=None, kw_only=True, repr=False)
    margin: float | None = field(default=None, kw_only=True, repr=False)
    unreachable: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    shares_needed: dict[str, dict[str, float] | None] | None = field(
        default=None, kw_only=True, repr=False
    )
    _rules: tuple[Network, tuple[Schedule, ...]] | None = field(
        default=None, kw_only=True, repr=False
    )

    @property
    def by_hour(self) -> Floats:
        """An array in which `by_hour[site, hour]` is `(mean age, mean payment per slot)`.

        The hours run from 0 to 23, and each is the mean over the week. In steady traffic they are
        all alike.
        """
        both, weekend = hours_of(self), len(network_of(self).weekend) / 7
        return both[:, :HOURS] + weekend * (both[:, HOURS:] - both[:, :HOURS])

    @cached_property
    def policies(self) -> tuple[Policy, ...]:
        """The `Policy` of each site, in the network's order. See `mix` for the one exception.

        It is an error if some site's rules change with the hour, as a target's may. Use `policy`.
        """
        if any(each.policies[1:] for each in self._schedules):
            raise ValueError(
                "this plan's rules change with the hour; use policy(site, hour), or save_rules"
            )
        return tuple(each.policies[0] for each in self._schedules)

    def policy(self, site: int, hour: int = 0, weekend: bool = False) -> Policy:
        """Return the `Policy` of the site at position `site`, in an hour from 0 to 23."""
        schedule = self._schedules[checks.integer("site", site, 0, len(self.site_ages) - 1)]
        return schedule.at(checks.integer("hour", hour, 0, HOURS - 1) + HOURS * bool(weekend))

    def save_rules(self, path: StrPath) -> None:
        """Write the rules as a CSV file, which people can edit and `replay` can play."""
        network = network_of(self)
        if network.slot is None:
            warnings.warn(
                "the network does not say how long a slot is, so the rules take it for a second; "
                "a line such as slot = 60.0 in its file says otherwise",
                stacklevel=2,
            )
        if self.mix:
            warnings.warn(
                f"a rules file cannot draw at random, so {network.site_names[self.mix[0]]!r} gets "
                "the cheaper of its two rules, and the file spends less than the plan",
                stacklevel=2,
            )
        write_rules(path, network, self._schedules)

    @cached_property
    def _schedules(self) -> tuple[Schedule, ...]:
        if self._rules:
            return self._rules[1]
        assert self._plans
        thrifty, lavish, spends_more = self._plans
        return tuple(
            Schedule([(lavish if more else thrifty).policy(site)])
            for site, more in enumerate(spends_more.tolist())
        )


def network_of(plan: Allocation) -> Network:
    """The network that `plan` was made for."""
    if plan._rules:
        return plan._rules[0]
    assert plan._plans
    return plan._plans[0].frontiers.network


def schedules_of(plan: Allocation) -> tuple[Schedule, ...]:
    """Each site's rules through the week."""
    return plan._schedules


def hours_of(plan: Allocation) -> Floats:
    """`Allocation.by_hour` for the 24 hours of a weekday, and then for those of the weekend."""
    found = plan._by_hour
    if found is None:
        found = np.stack([plan.site_ages, plan.site_costs], axis=1)[:, None]
    return np.tile(found, (1, 2 * HOURS // found.shape[1], 1))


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
