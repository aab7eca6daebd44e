"""Experiment 6: the claims against beta, as the unpublished scale of the costs varies.

That one unknown is fixed by the first claim alone. The other eight are then tests.
"""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from enter_bench.paper.claims import Claim
from enter_bench.paper.mechanisms import OVER_BETA, changes, over_betas, weigh_claims
from enter_gym._csv_files import write_csv
from enter_gym.display import drawing

SCALES = (1, 2, 5, 10, 15, 20, 30, 40, 50, 70, 100, 200, 500)

# The paper does not say how it averages over its betas. The claims go by the first.
AVERAGES = ("mean of the changes", "change of the means")


def run(stem: Path, fleets: int) -> list[Claim]:
    """Write the figure and the table at `stem`, and give the claims at the calibrated scale."""
    sweep = {scale: _claims(fleets, scale) for scale in map(float, SCALES)}
    scales = [
        _calibrate({s: each[average][0] for s, each in sweep.items()}) for average in AVERAGES
    ]
    sweep = {s: sweep.get(s) or _claims(fleets, s) for s in sorted({*sweep, *scales})}
    rows = [
        {"average": average, "cost_scale": scale, "calibrated": scale == fixed, **asdict(claim)}
        for average, fixed in zip(AVERAGES, scales, strict=True)
        for scale, each in sweep.items()
        for claim in each[average]
    ]
    write_csv(stem.with_suffix(".csv"), rows)
    _draw(stem, {scale: each[AVERAGES[0]] for scale, each in sweep.items()}, scales[0])
    first, *others = (
        replace(claim, claim=f"{claim.claim}, costs times {scales[0]:g}")
        for claim in sweep[scales[0]][AVERAGES[0]]
    )
    return [replace(first, verdict="calibrated"), *others]


def _claims(fleets: int, scale: float) -> dict[str, list[Claim]]:
    values = over_betas(fleets, scale)
    averaged = changes(values).mean(axis=1), changes(values.mean(axis=1))
    return {n: weigh_claims(each, OVER_BETA) for n, each in zip(AVERAGES, averaged, strict=True)}


def _calibrate(first_claim: dict[float, Claim]) -> float:
    """The scale, to two figures, at which our median is the paper's. That median rises with it."""
    claims = list(first_claim.values())
    found = np.interp(claims[0].paper, [c.median for c in claims], np.log(list(first_claim)))
    return float(f"{np.exp(found):.2g}")


def _draw(stem: Path, sweep: dict[float, list[Claim]], calibrated: float) -> None:
    with drawing.canvas(9.5, 6.5) as figure:
        grid = figure.subplots(3, 3, sharex=True)
        for axes, claims in zip(grid.flat, zip(*sweep.values(), strict=True), strict=True):
            low, median, high = 100 * np.array([(c.low, c.median, c.high) for c in claims]).T
            axes.fill_between([*sweep], low, high, color="#bcd9f2", label="90% of our fleets")
            axes.plot([*sweep], median, label="our median")
            axes.axhline(100 * claims[0].paper, color=drawing.COLOURS[1], label="the paper")
            label = f"calibrated on the first panel: {calibrated:g}"
            axes.axvline(calibrated, color="#555555", ls=":", label=label)
            axes.set(xscale="log", title=claims[0].claim)
            drawing.plain_ticks(axes.xaxis)
        figure.supxlabel("factor on every cost", fontsize=9)
        figure.supylabel("ENTER's change, in percent", fontsize=9)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
        drawing.save(figure, stem.with_suffix(".png"))
