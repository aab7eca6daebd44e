"""The price at which a budget is met, where traffic follows a daily or weekly cycle.

At each price a site's rule is the optimum for its mean traffic, and holds all week. What those
rules spend is computed on the cycle, and the price is moved until that fits the budget.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.site import HOURS
from enter_gym.planning.age_distribution import Rule
from enter_gym.planning.sites.pricing import Frontiers, PricedPlans
from enter_gym.planning.sites.traffic import SiteTraffic
from enter_gym.planning.sites.week import EXACT, ROUGH, Averages, evaluate_week, objective_of

Progress = Callable[[str, int, int], None]  # what is being done, and how many of how many

_AIM = 0.999  # of the budget
_WINDOWS = {ROUGH: (0.9985, 0.9995), EXACT: (0.997, 1.0)}  # in which a search may end
_CLOSEST = 1e-9  # the relative difference of two prices
_LEAST_WEIGHT = 1e-30  # of money; below it the price is 0


class Figures(NamedTuple):
    """Each site's averages on the cycle. `by_hour[site]` is as in `Averages`."""

    spends: Floats
    ages: Floats
    losses: Floats
    by_hour: Floats


class DailyPlan(NamedTuple):
    """Each site follows `lavish` where `spends_more` is set, and else `thrifty`."""

    thrifty: PricedPlans
    lavish: PricedPlans
    spends_more: Bools
    figures: Figures


class DailyPlanner:
    """Plans one network for any budget, and remembers the rules that it has evaluated."""

    def __init__(self, network: Network, progress: Progress | None = None) -> None:
        daily = (k for k, site in enumerate(network.sites) if site.hourly)
        self._traffic = {site: SiteTraffic.of(network, site) for site in daily}
        sites = list(network.sites)
        for site, traffic in self._traffic.items():  # each `arrival` becomes the mean of its hours
            week = np.average(traffic.means[:, :, 0], 0, traffic.row_slots).clip(0, 1)
            sites[site] = replace(sites[site], arrival=week.tolist() if traffic.days[1:] else None)
        self.network = replace(network, sites=sites)
        self.frontiers = Frontiers(self.network)
        self._progress, self._tries = progress or (lambda *_: None), 0
        self._known: dict[tuple[int, Policy, float], Averages] = {}

    def figures(self, plans: PricedPlans, tolerance: float = EXACT) -> Figures:
        """A site with no hourly arrivals keeps its steady figures."""
        network, self._tries = self.network, self._tries + 1
        spends, ages = plans.spend.copy(), plans.mean_age.copy()
        losses = network.objective.loss(spends, 0.0) + plans.staleness
        by_hour = np.repeat(np.stack([ages, spends], axis=1)[:, None], 2 * HOURS, axis=1)
        for site, traffic in self._traffic.items():
            self._progress(f"Planning, pass {self._tries}", site, len(spends))
            if (key := (site, plans.policy(site), tolerance)) not in self._known:
                rule, objective = Rule.of(key[1], traffic.means), objective_of(network, site)
                self._known[key] = evaluate_week(traffic, rule, objective, None, tolerance)
            ages[site], spends[site], losses[site], _, by_hour[site] = self._known[key]
        return Figures(spends, ages, losses, by_hour)

    def plan(self, budget: float | None, price: float, rough: bool = False) -> DailyPlan:
        """The plan within `budget`, searched from `price`. `rough` figures have three digits."""
        thrifty = lavish = self.frontiers.solve(0.0 if budget is None else price)
        if budget is None:
            return DailyPlan(
                thrifty, lavish, np.zeros(len(thrifty.spend), bool), self.figures(lavish)
            )
        for tolerance in [ROUGH] if rough else [ROUGH, EXACT]:
            thrifty, lavish = self._bracket(budget, thrifty, tolerance)
        low, high = self.figures(thrifty, tolerance), self.figures(lavish, tolerance)
        spends_more = _filled(low, high, budget)
        for mine, other in zip(low, high, strict=True):
            mine[spends_more] = other[spends_more]
        return DailyPlan(thrifty, lavish, spends_more, low)

    def _bracket(
        self, budget: float, plans: PricedPlans, tolerance: float
    ) -> tuple[PricedPlans, PricedPlans]:
        """One plan twice, if it is near enough. Or else the nearest two, below and above."""
        low, high = _WINDOWS[tolerance]
        money, boldness = 1 - self.network.beta, 1.0
        thrifty = lavish = None
        while True:
            share = float(self.figures(plans, tolerance).spends.sum()) / budget
            if share <= high and (share >= low or not plans.price):
                return plans, plans
            thrifty, lavish = (plans, lavish) if share <= high else (thrifty, plans)
            # Spending falls about as the cube root of the weight of money.
            weight, ratio = money + plans.price or 1.0, min(share / _AIM, 1e10) ** 3
            if thrifty and lavish:
                least, most = money + lavish.price, money + thrifty.price
                if most - least <= _CLOSEST * most or thrifty.price < 1e3 * _LEAST_WEIGHT:
                    return thrifty, lavish
                weight *= ratio
                if not 0.1 < (weight - least) / (most - least) < 0.9:
                    weight = math.sqrt(least * most) if least else most / 100
            else:
                # Whole ages make it fall in steps, so that guess may change nothing.
                weight *= math.exp(np.clip(boldness * math.log(max(ratio, 1e-9)), -14, 14))
                boldness *= 2
            plans = self.frontiers.solve(weight - money if weight > money + _LEAST_WEIGHT else 0.0)


def _filled(thrifty: Figures, lavish: Figures, budget: float) -> Bools:
    """The sites that can take the dearer rule within the budget, the best bargains first."""
    extra, gain = lavish.spends - thrifty.spends, thrifty.losses - lavish.losses
    chosen, spare = np.zeros(len(extra), dtype=bool), budget - thrifty.spends.sum()
    worthy = np.flatnonzero((extra > 0) & (gain > 0))
    for site in worthy[np.argsort(-gain[worthy] / extra[worthy], kind="stable")].tolist():
        if extra[site] <= spare * (1 - _CLOSEST):
            chosen[site], spare = True, spare - extra[site]
    return chosen
