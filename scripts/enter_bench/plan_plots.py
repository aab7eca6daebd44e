"""A plan's picture: the freshness that each budget would buy, or the cost of each target."""

from pathlib import Path

import numpy as np

from enter_bench.traffic_plot import draw_late_shares
from enter_gym.display import drawing
from enter_gym.model.budgets import PERIODS
from enter_gym.planning.sites.allocation import Allocation
from enter_gym.planning.sites.allocator import Allocator, Goal

_OTHER_TARGETS = (4, 2, 0.5, 0.2)  # times the late share that the plan's target allows
_SITE_PLANS = 500_000  # over all the points, which bounds the time


def plot_plan(allocator: Allocator, plan: Allocation, path: Path) -> None:
    """Draw `plan` among those for other budgets or other targets, and save that at `path`."""
    (_plot_budgets if plan.target is None else _plot_targets)(allocator, plan, path)


def _plot_targets(allocator: Allocator, plan: Allocation, path: Path) -> None:
    assert plan.target and plan.late_shares is not None and plan.best_late_shares is not None
    network, allowed = allocator.network, 1 - plan.target
    plans = {plan.target: plan}
    for target in (1 - times * allowed for times in _OTHER_TARGETS if times * allowed < 0.6):
        plans[target] = allocator.meet(Goal(None, plan.deadline, target, plan.margin or 0.0), 1e-4)
    money = PERIODS["day"] / network.slot if network.slot else 1
    targets = sorted(plans)
    with drawing.canvas(10, 4) as figure:
        sites, costs = figure.subplots(1, 2, width_ratios=[3, 2])
        shares = {"with this plan": plan.late_shares, "at best": plan.best_late_shares}
        draw_late_shares(sites, network.site_names, shares, plan.target)
        costs.plot(
            100 * np.array(targets),
            [money * plans[t].mean_cost for t in targets],
            ".-",
            label="all sites",
        )
        lost = [
            plans[t].site_costs[np.isin(network.site_names, plans[t].unreachable)] for t in targets
        ]
        costs.plot(
            100 * np.array(targets),
            [money * each.sum() for each in lost],
            ".--",
            label="those that cannot",
        )
        costs.plot(100 * plan.target, money * plan.mean_cost, "ko", label="this plan")
        for target in targets:
            met, cost = (
                len(network.sites) - len(plans[target].unreachable),
                money * plans[target].mean_cost,
            )
            costs.annotate(
                str(met), (100 * target, cost), (0, 7), textcoords="offset points", ha="center"
            )
        costs.set(
            xlabel="target: time within the deadline, in %\n"
            "(the cost can fall where sites drop out of reach)",
            title="Cost, and how many sites meet it",
        )
        costs.margins(0.08)
        costs.set(
            ylabel=f"cost per {'day' if network.slot else 'slot'}",
            ylim=(0, 1.15 * costs.get_ylim()[1]),
        )
        costs.legend(loc="best")
        drawing.save(figure, path)


def _plot_budgets(allocator: Allocator, plan: Allocation, path: Path) -> None:
    free, network = allocator.plan(None, rough=True), allocator.network
    chosen = plan.budget or free.mean_cost or 1.0
    points = 7 if network.is_daily else int(np.clip(_SITE_PLANS // len(network.sites), 7, 60))
    usual = min(chosen, free.mean_cost or chosen)
    ends = usual / 4, min(max(1.3 * free.mean_cost, 1.1 * chosen), 6 * chosen)
    budgets = np.unique([*np.geomspace(*ends, points), chosen])
    ages = np.array([allocator.plan(budget, rough=True).mean_age for budget in budgets.tolist()])
    slot = network.slot
    money, time = (PERIODS["day"] / slot, slot / 60) if slot else (1, 1)
    with drawing.canvas(6.5, 3.8) as figure:
        axes = figure.subplots()
        axes.plot(money * budgets, time * ages, label="the plan for each budget")
        axes.plot(money * chosen, time * plan.mean_age, "o", label="this plan")
        if free.mean_cost <= budgets[-1]:
            axes.axvline(money * free.mean_cost, color="#7f7f7f", ls=":", label="more buys nothing")
        axes.set_xlabel(f"budget per {'day' if slot else 'slot'}")
        axes.set_ylabel(f"mean age of a site's map, in {'minutes' if slot else 'slots'}")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend()
        drawing.save(figure, path)
