"""An allocation's picture: the freshness that each budget would buy."""

from pathlib import Path

import numpy as np

from enter_gym.display import drawing
from enter_gym.model.budgets import PERIODS
from enter_gym.planning.sites.allocation import Allocation
from enter_gym.planning.sites.allocator import Allocator

_SITE_PLANS = 500_000  # over all the points, which bounds the time


def plot_budgets(allocator: Allocator, plan: Allocation, path: Path) -> None:
    """Draw the mean age for budgets around that of `plan`, and save it at `path`."""
    drawing.image_format(path)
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
