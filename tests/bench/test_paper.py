"""The paper's experiments on a small budget."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from enter_bench.paper.claims import weigh_claim
from enter_bench.paper.fleets import random_fleet
from enter_bench.paper.structures import EXAMPLES, scenario_at
from enter_gym import Policy, Scenario, evaluate, solve
from support import brute_force
from support.answers import REFERENCE
from support.command import answer, rows


def test_the_comparisons_with_the_baselines():
    claims = answer("paper beta 2 --fleets 3 --out out")["claims"]
    table = rows("out/types.csv")
    payoffs = np.reshape([float(row["payoff"]) for row in table], (3, 8, 4))
    assert payoffs[2, 4, 0] == pytest.approx(
        brute_force.optimum(Scenario(random_fleet(2, 5), 0.1))[0]
    )
    assert (payoffs[..., :1] >= payoffs - 1e-12).all()
    assert (np.diff(payoffs[..., 0]) >= -1e-12).all()
    (claim,) = (each for each in claims if each["claim"] == "payoff against DRAIM, 8 types")
    assert claim["median"] == pytest.approx(np.median(1 - payoffs[:, 7, 0] / payoffs[:, 7, 2]))
    assert (len(claims), len(list(Path("out").glob("*.png")))) == (15, 2)


def test_the_scale_of_costs_is_fixed_by_the_first_claim_alone():
    first, *others = answer("paper costs --fleets 1 --out out")["claims"]
    (scale,) = {
        float(row["cost_scale"])
        for row in rows("out/costs.csv")
        if (row["calibrated"], row["average"]) == ("True", "mean of the changes")
    }
    fleet = [replace(kind, cost=scale * kind.cost) for kind in random_fleet(0, 4)]
    scenarios = [Scenario(fleet, tenths / 10) for tenths in range(1, 10)]
    gains = [1 - solve(s).payoff / evaluate(s, Policy([(1, 15)])).payoff for s in scenarios]
    assert first["median"] == pytest.approx(np.mean(gains))
    assert first["median"] == pytest.approx(0.3834, abs=0.01)
    assert [claim["verdict"] == "calibrated" for claim in (first, *others)] == [True] + [False] * 8


def test_a_planner_stops_at_its_budget():
    answer("paper time --seconds 0 --out out")
    table = rows("out/time.csv")
    assert (len(table), {row["types"] for row in table}) == (4 * 5, {"1"})


def test_the_structures_and_the_thresholds():
    answer("paper structures thresholds --out out")
    assert {row["structure"] for row in rows("out/structures.csv")} == set(EXAMPLES)
    orders = {"LH": [0, 1, 2, 3], "HL": [0, 2, 1, 3], "None-L": [0, 2, 3], "None-H": [0, 1, 3]}
    for name, point in EXAMPLES.items():
        assert [action for _, action in solve(scenario_at(*point)).policy.segments] == orders[name]
    (row,) = (r for r in rows("out/thresholds.csv") if (r["type"], r["value"]) == ("low", "0.2"))
    (right,) = (e for e in REFERENCE["optima"] if e["name"] == "paper, low arrival 0.2")
    assert [int(row[f"{name}_from"]) for name in ("low", "high", "both")] == [
        a for a, _ in right["segments"][1:]
    ]


@pytest.mark.parametrize(
    "paper, verdict",
    [
        (0.3, "consistent"),
        (0.1, "ours is larger"),
        (0.9, "ours is smaller"),
        (-0.1, "not reproduced"),
    ],
)
def test_verdicts(paper, verdict):
    assert weigh_claim("", paper, np.linspace(0.2, 0.4, 50)).verdict == verdict
