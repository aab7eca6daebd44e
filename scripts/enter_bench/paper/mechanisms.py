"""Experiments 1 and 2: ENTER against the baselines, as beta and the number of types vary."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from enter_agents.fixed.baselines import auction_policy, draim_policy, zero_wait_policy
from enter_bench.paper.claims import Claim, draw_claims, weigh_claim
from enter_bench.paper.fleets import random_fleet
from enter_gym import Scenario, evaluate, solve
from enter_gym._csv_files import write_csv
from enter_gym.display import drawing
from enter_gym.model.arrays import Floats
from enter_gym.model.policy import AnyPolicy

MECHANISMS: dict[str, Callable[[Scenario], AnyPolicy]] = {
    "ENTER": lambda scenario: solve(scenario).policy,
    "zero-wait": zero_wait_policy,
    "DRAIM": draim_policy,
    "auction": auction_policy,
}
MEASURES = ("payoff", "mean_age", "mean_cost")
BETAS = tuple(k / 10 for k in range(1, 10))
TYPES = tuple(range(1, 9))

# ENTER's change in each measure, relative to each baseline, as the paper reports it.
OVER_BETA = {
    "zero-wait": (0.3834, 0.4837, -0.6601),
    "DRAIM": (0.2340, -0.1559, -0.0509),
    "auction": (0.4391, -0.3768, 1.0634),
}
_AT_EIGHT_TYPES = {"DRAIM": (0.0583, -0.1027, 0.0342), "auction": (0.0638, -0.1324, 0.1165)}


def against_beta(stem: Path, fleets: int) -> list[Claim]:
    """Four types. A fleet's claims compare its means over the betas."""
    values = over_betas(fleets)
    claims = weigh_claims(changes(values.mean(axis=1)), OVER_BETA)
    _write(stem, "beta", BETAS, values, claims)
    return claims


def against_types(stem: Path, fleets: int) -> list[Claim]:
    """Beta 0.1, with each fleet growing by one type at a time."""
    values = _measure([[Scenario(random_fleet(f, n), 0.1) for n in TYPES] for f in range(fleets)])
    claims = weigh_claims(changes(values[:, -1]), _AT_EIGHT_TYPES, ", 8 types")
    _write(stem, "types", TYPES, values, claims)
    return claims


def over_betas(fleets: int, cost_scale: float = 1.0) -> Floats:
    """`values[fleet, beta, mechanism, measure]`, with four types."""
    drawn = [random_fleet(number, 4, cost_scale) for number in range(fleets)]
    return _measure([[Scenario(fleet, beta) for beta in BETAS] for fleet in drawn])


def _measure(scenarios: list[list[Scenario]]) -> Floats:
    """`values[fleet, x, mechanism, measure]`."""
    results = [
        [[evaluate(s, plan(s)) for plan in MECHANISMS.values()] for s in r] for r in scenarios
    ]
    return np.array([[[[getattr(e, m) for m in MEASURES] for e in x] for x in f] for f in results])


def changes(values: Floats) -> Floats:
    """ENTER's change relative to each mechanism, from `values[..., mechanism, measure]`."""
    relative: Floats = (values[..., :1, :] - values) / abs(values)
    return relative


def weigh_claims(
    ours: Floats, reported: dict[str, tuple[float, float, float]], at: str = ""
) -> list[Claim]:
    """The paper's figures among the changes `ours[fleet, mechanism, measure]`."""
    return [
        weigh_claim(
            f"{measure.replace('_', ' ')} against {baseline}{at}",
            figures[m],
            ours[:, list(MECHANISMS).index(baseline), m],
        )
        for m, measure in enumerate(MEASURES)
        for baseline, figures in reported.items()
    ]


def _write(stem: Path, axis: str, xs: Sequence[float], values: Floats, claims: list[Claim]) -> None:
    names = list(MECHANISMS)
    rows = [
        {"fleet": f, axis: xs[x], "mechanism": names[k]}
        | dict(zip(MEASURES, values[f, x, k].tolist(), strict=True))
        for f, x, k in np.ndindex(values.shape[:3])
    ]
    write_csv(stem.with_suffix(".csv"), rows)
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    with drawing.canvas(9.5, 6) as figure:
        top, bottom = figure.subfigures(2, squeeze=False).flat
        top.suptitle(f"Median and quartiles over {len(values)} random fleets")
        for m, axes in enumerate(top.subplots(1, 3)):
            for k, name in enumerate(names):
                axes.plot(xs, median[:, k, m], ".-", label=name)
                axes.fill_between(xs, low[:, k, m], high[:, k, m], alpha=0.12, lw=0)
            axes.set(xlabel=axis, ylabel=MEASURES[m].replace("_", " "))
            if m == 0:  # one type loses ten times as much as eight
                axes.set_yscale("symlog", linthresh=0.1, subs=[2, 5])
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_formatter("{x:g}")
        top.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        bottom.suptitle("ENTER's change relative to each baseline")
        draw_claims(bottom.subplots(), claims)
        drawing.save(figure, stem.with_suffix(".png"))
