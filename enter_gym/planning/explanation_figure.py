"""The figure of an `Explanation`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from enter_gym.display import drawing, wording
from enter_gym.model.arrays import Floats
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.scenario import Scenario
from enter_gym.planning.gap_causes import GapCauses
from enter_gym.planning.solving import solve

_MOST_AGES, _MOST_TYPES = 1500, 24  # that are drawn
_SHOWN = 0.99  # the least part of the gap, and of the agent's slots, that the ages cover


def draw(
    scenario: Scenario,
    behaviour: Behaviour,
    gap: GapCauses | None,
    causes: Mapping[str, float],
    title: str,
) -> Figure:
    """Two panels of choices, and one of losses unless the agent stalls and so has no `gap`."""
    best = Behaviour.of(solve(scenario).policy, len(scenario.fleet))
    oldest = _oldest(behaviour, best, gap, sum(causes.values()))
    edges = np.unique(np.linspace(1, oldest + 1, min(oldest, _MOST_AGES) + 1).round())
    ages = edges[:-1]
    tables = [np.array([each.chances_at(int(a)) for a in ages]).T for each in (behaviour, best)]
    use = sum(table.sum(axis=1) for table in tables)
    types = np.sort(np.argsort(-np.asarray(use), kind="stable")[:_MOST_TYPES])
    names = [drawing.label(scenario.type_names[n], 24) for n in types]
    heights = [0.25 + 0.16 * len(types)] * 2 + [2.0] * (gap is not None)
    with drawing.canvas(8.5, sum(heights) + 1.5) as figure:
        panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        whose = "Whom the agent recruits (the darker, the likelier)", "Whom the optimum recruits"
        for axes, table, heading in zip(panels, tables, whose, strict=False):
            rows = np.arange(len(types) + 1) - 0.5
            axes.pcolormesh(edges - 0.5, rows, table[types], cmap="Greys", vmin=-0.08, vmax=1.25)
            axes.hlines(rows[1:-1], 0.5, oldest + 0.5, color="white", lw=1)
            axes.set_yticks(range(len(types)), names)
            axes.set_ylim(len(types) - 0.5, -0.5)
            axes.set_title(heading, loc="left")
        if gap:
            _draw_losses(panels[-1], edges, gap.losses(ages), causes)
        panels[-1].set(xlim=(0.5, oldest + 0.5), xlabel="age of the map")
        panels[-1].locator_params(axis="x", integer=True)
        figure.suptitle(title)
        return figure


def _oldest(behaviour: Behaviour, best: Behaviour, gap: GapCauses | None, total: float) -> int:
    if gap is None:
        return round(1.2 * max(behaviour.starts[-1], best.starts[min(1, len(best.starts) - 1)])) + 2
    # On a geometric grid, since a cycle may last for billions of slots.
    edges = np.unique(np.geomspace(1, 2.0**62, 4000).round())
    ages, widths = edges[:-1], np.diff(edges)
    masses = [gap.share(ages), *[gap.losses(ages).sum(axis=0)] * (total > 1e-9)]
    sums = [(each * widths).cumsum() for each in masses]
    return int(1.05 * max(edges[each.searchsorted(_SHOWN * each[-1])] for each in sums)) + 2


def _draw_losses(axes: Axes, edges: Floats, losses: Floats, causes: Mapping[str, float]) -> None:
    tops = losses.cumsum(axis=0)
    for (cause, part), top, own in zip(causes.items(), tops, losses, strict=True):
        label = f"{wording.percent(part)} {wording.CAUSES[cause]}"
        axes.stairs(top, edges - 0.5, baseline=top - own, fill=True, label=label)
    axes.set_ylim(0, max(1.05 * tops.max(), 1e-9))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("The part of the gap that is lost at each age", loc="left")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=3, columnspacing=1)
