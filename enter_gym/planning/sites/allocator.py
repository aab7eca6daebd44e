"""`allocate`: a network's plan for a budget or for a freshness target."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym.model.budgets import per_slot
from enter_gym.model.fitted import disagreements
from enter_gym.model.freshness import DEFAULT_MARGIN, deadline_in_slots, share_of
from enter_gym.model.network import Network
from enter_gym.model.problem import ProblemLike, as_network, load_problem
from enter_gym.model.schedule import Schedule
from enter_gym.planning.age_distribution import Rule
from enter_gym.planning.sites.allocation import Allocation, schedules_of, share_budget
from enter_gym.planning.sites.daily import DailyPlanner, Progress
from enter_gym.planning.sites.pricing import Frontiers
from enter_gym.planning.sites.targets import schedule_for, shares_needed
from enter_gym.planning.sites.traffic import SiteTraffic
from enter_gym.planning.sites.week import EXACT, evaluate_week, late_slots, objective_of, rule_of


def allocate(
    network: ProblemLike,
    budget: float | str | None = None,
    *,
    deadline: int | str | None = None,
    target: float | str | None = None,
    margin: float | str | None = None,
) -> Allocation:
    """Plan a network: for the best payoff within a budget, or for a freshness target at least cost.

    The budget limits the long-run mean of the payments, so a single slot may spend more. For a
    limit on every slot, see `SitesEnv`. If sites have `hourly` arrivals, each still gets one policy
    for all hours, and the predictions and the budget hold over the day or the week.

    With a `target` there is no budget. Each site gets the cheapest rules that keep its map fresh
    for that share of the time, and those rules may change with the hour.

    Args:
        network: A `Network`, or a `Scenario` as a single site. A built-in name, a file's path or a
            mapping of either works too.
        budget: The expected payment per slot, summed over the sites. If the network has a `slot`,
            it may be a text such as "43.20/day". The default is the network's own budget.
        deadline: The age above which a map is late, such as "15min" or a number of slots. Alone, it
            only adds `late_shares` to the result.
        target: The share of the slots that must not be late at each site, such as 0.95. A site that
            cannot meet it comes within one percentage point of its best.
        margin: With a target, plan for traffic that is lighter by this share. The default is 0.2.
            The predictions are still for the network's own traffic.

    Returns:
        An `Allocation`, with a policy for each site, and the ages and payments that they lead to.

    Example::

        plan = enter_gym.allocate("ten-sites", budget=2.0)
        print(plan.mean_age, plan.mean_cost, plan.policies[0])
        fresh = enter_gym.allocate("ten-sites", deadline=20, target=0.95)
        print(fresh.mean_cost, fresh.late_shares, fresh.unreachable)
    """
    loaded = as_network(load_problem(network))
    plan = Allocator(loaded).meet(Goal.of(loaded, budget, deadline, target, margin))
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    return plan


class Goal(NamedTuple):
    """What a plan is for. The budget is per slot, and the deadline is in slots."""

    budget: float | None
    deadline: int | None
    target: float | None
    margin: float

    @staticmethod
    def of(
        network: Network,
        budget: float | str | None,
        deadline: int | str | None = None,
        target: float | str | None = None,
        margin: float | str | None = None,
    ) -> "Goal":
        """From the arguments of `allocate`, which are checked."""
        slots = None if deadline is None else deadline_in_slots(deadline, network.slot)
        if target is None:
            if margin is not None:
                raise ValueError("a margin is for a target; give the target too, or leave it out")
            if budget is not None:
                network = replace(network, budget=per_slot(budget, network.slot))
            return Goal(network.budget, slots, None, 0.0)
        if budget is not None:
            raise ValueError(
                "give a budget or a target, and not both: a target finds what it costs. To see how "
                "often a budget's plan is late, give the deadline alone"
            )
        if slots is None:
            raise ValueError("a target needs a deadline, such as 15min")
        if not (share := share_of("target", target)):
            raise ValueError("target must be above 0")
        return Goal(
            None, slots, share, share_of("margin", DEFAULT_MARGIN if margin is None else margin)
        )


class Allocator:
    """Plans one network for several goals, which share some of the work."""

    def __init__(self, network: Network, progress: Progress | None = None) -> None:
        self.network, self._progress = network, progress
        self._warnings = (
            *(network.coverage.cautions if network.coverage else ()),
            *disagreements(network.sites, network.site_names, network.coverage),
        )

    @cached_property
    def _daily(self) -> DailyPlanner | None:
        return DailyPlanner(self.network, self._progress) if self.network.is_daily else None

    @cached_property
    def _frontiers(self) -> Frontiers:
        return self._daily.frontiers if self._daily else Frontiers(self.network)

    def _sites(self, doing: str) -> Iterator[int]:
        for site in range(count := len(self.network.sites)):
            if self._progress:
                self._progress(doing, site, count)
            yield site

    def meet(self, goal: Goal, tolerance: float = EXACT) -> Allocation:
        """`allocate`, with the warnings in the result alone."""
        if goal.target is None or goal.deadline is None:
            return self.with_deadline(self.plan(goal.budget), goal.deadline)
        network, deadline, allowed = self.network, goal.deadline, 1 - goal.target
        schedules = [
            schedule_for(SiteTraffic.of(network, site), deadline, allowed, goal.margin, tolerance)
            for site in self._sites("Planning" if tolerance == EXACT else "Pricing another target")
        ]
        plan = self.follow(schedules, deadline, tolerance)
        return replace(self.against(plan, goal.target), margin=goal.margin)

    def at_the_limit(self, plan: Allocation) -> list[int]:
        """The sites that can meet the plan's target, but not in traffic as light as its margin."""
        assert plan.deadline and plan.target and plan.best_late_shares is not None
        allowed, margin = 1 - plan.target, plan.margin or 0.0
        return [
            site
            for site in np.flatnonzero(plan.best_late_shares <= allowed).tolist()
            if SiteTraffic.of(self.network, site).lighter(margin).least_late_share(plan.deadline)
            > allowed
        ]

    def against(self, plan: Allocation, target: float) -> Allocation:
        """`plan`, which has a deadline, with the sites that no plan could bring to `target`."""
        assert plan.deadline and plan.best_late_shares is not None
        network, needed = self.network, {}
        shares = np.array([kind.share for kind in network.fleet]).clip(1e-9)
        for site in np.flatnonzero(plan.best_late_shares > 1 - target).tolist():
            found = shares_needed(SiteTraffic.of(network, site), shares, plan.deadline, 1 - target)
            by_type = (
                None
                if found is None
                else dict(zip(network.type_names, found.tolist(), strict=True))
            )
            needed[network.site_names[site]] = by_type
        return replace(plan, target=target, unreachable=tuple(needed), shares_needed=needed)

    def follow(
        self, schedules: Sequence[Schedule], deadline: int | None, tolerance: float = EXACT
    ) -> Allocation:
        """What some given rules do on the network's traffic."""
        network, found, best = self.network, [], []
        for site in self._sites("Predicting"):
            traffic = SiteTraffic.of(network, site, len(schedules[site].policies))
            rule, objective = rule_of(schedules[site], traffic), objective_of(network, site)
            found.append(evaluate_week(traffic, rule, objective, deadline, tolerance))
            best.append(traffic.least_late_share(deadline) if deadline else 0.0)
        ages, costs, losses, late, by_hour = map(np.array, zip(*found, strict=True))
        return Allocation(
            -float(losses.sum()), float(costs.sum()), float(ages.mean()), 0.0, None, costs, ages,
            None, None, model="daily" if network.is_daily else "steady", warnings=self._warnings,
            deadline=deadline, late_shares=late if deadline else None,
            best_late_shares=np.array(best) if deadline else None,
            _by_hour=by_hour, _rules=(network, tuple(schedules)),
        )  # fmt: skip

    def with_deadline(self, plan: Allocation, deadline: int | None) -> Allocation:
        """The same plan, with its late shares."""
        if deadline is None or deadline == plan.deadline:
            return plan
        judged = self.follow(schedules_of(plan), deadline)
        late, best = judged.late_shares, judged.best_late_shares
        if plan.mix and late is not None:
            site, other, chance = plan.mix
            means = self.network.means[site][None]
            rules = [Rule.of(each, means) for each in (plan.policy(site), other)]
            # For a deadline of 0 every slot is late, which gives the length of a cycle.
            late_ones, every = ([late_slots(r, age) for r in rules] for age in (deadline, 0))
            late[site] = np.dot(late_ones, (1 - chance, chance)) / np.dot(
                every, (1 - chance, chance)
            )
        return replace(
            plan,
            deadline=deadline,
            late_shares=late,
            best_late_shares=best,
            target=None,
            unreachable=(),
            shares_needed=None,
        )

    def plan(self, budget: float | None, rough: bool = False) -> Allocation:
        """The plan for a budget per slot. A `rough` daily plan is quicker."""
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
