"""Experiment 5: how the thresholds of the paper's two types move with each parameter."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from enter_bench.paper.claims import Claim
from enter_gym import Scenario, solve
from enter_gym._csv_files import write_csv
from enter_gym.display import drawing

# The arrivals' ranges are the paper's. Its others are in an appendix, so these are ours.
SWEEPS = {
    (0, "arrival"): (0.01, 0.5),
    (0, "sensing"): (0.52, 0.64),
    (0, "cost"): (1.8, 2.2),
    (1, "arrival"): (0.5, 1.0),
    (1, "sensing"): (0.66, 0.78),
    (1, "cost"): (2.25, 2.75),
}
_ACTIONS = {1: "low", 2: "high", 3: "both"}


def run(stem: Path) -> list[Claim]:
    """Write the figure and the table at `stem`. This experiment tests no claim."""
    paper = Scenario.load("paper")
    rows: list[dict[str, Any]] = []
    with drawing.canvas(9.5, 5.2) as figure:
        for axes, ((n, parameter), ends) in zip(
            figure.subplots(2, 3).flat, SWEEPS.items(), strict=True
        ):
            values = np.linspace(*ends, 50).round(6).tolist()
            sweep = [_row(paper, n, parameter, value) for value in values]
            for action in _ACTIONS.values():
                ages = np.array([row[f"{action}_from"] for row in sweep], dtype=float)
                axes.plot(values, ages, ".-", ms=3, label=f"recruit {action} from")
            axes.set(xlabel=f"{parameter} of {paper.type_names[n]}", ylabel="age")
            rows += sweep
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        drawing.save(figure, stem.with_suffix(".png"))
    write_csv(stem.with_suffix(".csv"), rows)
    return []


def _row(paper: Scenario, n: int, parameter: str, value: Any) -> dict[str, Any]:
    fleet = list(paper.fleet)
    fleet[n] = replace(fleet[n], **{parameter: value})
    best = solve(replace(paper, fleet=fleet))
    starts = {bitmask: age for age, bitmask in best.policy.segments}
    return {
        "type": paper.type_names[n],
        "parameter": parameter,
        "value": value,
        "structure": best.structure,
        **{f"{name}_from": starts.get(bitmask) for bitmask, name in _ACTIONS.items()},
    }
