"""An allocation's picture: the freshness that each budget would buy."""

from pathlib import Path

import numpy as np

from enter_bench import drawing
from enter_gym.planning.sites.allocation import Allocation, share_budget
from enter_gym.planning.sites.pricing import Frontiers

_SITE_PLANS = 500_000  # over all the points, which bounds the time


def plot_budgets(frontiers: Frontiers, plan: Allocation, path: Path) -> None:
    """Draw the mean age for budgets around that of `plan`, and save it at `path`."""
    drawing.image_format(path)
    free = share_budget(frontiers, None)
    chosen = plan.budget or free.mean_cost or 1.0
    points = int(np.clip(_SITE_PLANS // len(frontiers.orders), 7, 60))
    usual = min(chosen, free.mean_cost or chosen)
    ends = usual / 4, min(max(1.3 * free.mean_cost, 1.1 * chosen), 6 * chosen)
    budgets = np.unique([*np.geomspace(*ends, points), chosen])
    ages = [share_budget(frontiers, budget).mean_age for budget in budgets.tolist()]
    with drawing.canvas(6.5, 3.8) as figure:
        axes = figure.subplots()
        axes.plot(budgets, ages, label="the best plan for each budget")
        axes.plot(chosen, plan.mean_age, "o", label="this plan")
        if free.mean_cost <= budgets[-1]:
            axes.axvline(free.mean_cost, color="#7f7f7f", ls=":", label="more buys nothing")
        axes.set(xlabel="budget per slot", ylabel="mean age of a site's map, in slots")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend()
        drawing.save(figure, path)
