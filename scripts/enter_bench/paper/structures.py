"""Experiment 4: Corollary 1's four structures for two types, and where each holds."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap

from enter_bench.paper.claims import Claim
from enter_gym import Scenario, VehicleType, solve
from enter_gym._csv_files import write_csv
from enter_gym.display import drawing
from enter_gym.planning.bounds import two_type_structure

# Each as (ratio of cost-effectiveness, L over H; ratio of misses, H over L).
EXAMPLES = {"LH": (0.85, 0.6), "HL": (1.15, 1.4), "None-L": (1.4, 0.75), "None-H": (0.6, 1.25)}

_LOW = VehicleType(0.7, 2.0, 0.6, "L")
_HIGH_SENSING, _BETA = 0.9, 0.001
_RATIOS = np.linspace(0.4, 1.6, 121) + 0.002  # off the boundaries, where the structures tie


def scenario_at(cost_ratio: float, miss_ratio: float) -> Scenario:
    """The scenario whose H type gives the corollary's two ratios these values."""
    ((arrival, sensing, cost),) = Scenario([_LOW], _BETA).means()
    high_arrival = (1 - miss_ratio * (1 - arrival * sensing)) / _HIGH_SENSING
    high_cost = cost / sensing / cost_ratio * _HIGH_SENSING
    return Scenario([_LOW, VehicleType(high_arrival, high_cost, _HIGH_SENSING, "H")], _BETA)


def run(stem: Path) -> list[Claim]:
    """Write the figure and the table at `stem`. This experiment tests no claim."""
    found = {(x, y): two_type_structure(scenario_at(x, y)) for y in _RATIOS for x in _RATIOS}
    rows = [
        {"cost_ratio": round(x, 3), "miss_ratio": round(y, 3), "structure": name}
        for (x, y), name in found.items()
    ]
    write_csv(stem.with_suffix(".csv"), rows)
    regions = np.reshape(
        [[*EXAMPLES].index(str(name)) for name in found.values()], (len(_RATIOS), -1)
    )
    policies = {name: [solve(scenario_at(*at)).policy.segments] for name, at in EXAMPLES.items()}
    with drawing.canvas(9.5, 3.8) as figure:
        left, right = figure.subfigures(1, 2, width_ratios=[3, 2], squeeze=False).flat
        left.suptitle("The optimal policy at each marked point")
        oldest = round(1.15 * max(strip[0][-1][0] for strip in policies.values()))
        drawing.draw_strips(left, scenario_at(*EXAMPLES["LH"]), policies, oldest)
        axes = right.subplots()
        axes.pcolormesh(
            _RATIOS, _RATIOS, regions, cmap=ListedColormap(drawing.COLOURS[:4]), alpha=0.4
        )
        for name, point in EXAMPLES.items():
            axes.plot(*point, "k.")
            axes.annotate(name, point, (0, 5), textcoords="offset points", ha="center")
        axes.set(xlabel="cost per update, L over H", ylabel="probability of a miss, H over L")
        drawing.save(figure, stem.with_suffix(".png"))
    return []
