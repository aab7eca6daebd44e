"""Relative values and advantages: the reference answers, and the Bellman equation itself."""

import numpy as np
import pytest
from hypothesis import given, settings

from enter_gym import Scenario, Traffic, VehicleType, solve, values
from support import brute_force
from support.answers import each_entry, scenario_of
from support.generators import certain_cycle, random_regimes, scenarios


@each_entry("values")
def test_the_reference_values(entry):
    found = values(scenario_of(entry))
    for row in entry["ages"]:
        bitmasks = np.arange(len(row["advantage"]))
        assert found.relative(row["age"]) == pytest.approx(row["relative"], rel=1e-10, abs=1e-10)
        assert found.advantage(row["age"], bitmasks) == pytest.approx(
            row["advantage"], 1e-10, 1e-10
        )


def assert_bellman(scenario):
    """Each advantage is rebuilt from `relative` with the paper's formulas, and the best is 0."""
    found, regimes = values(scenario), np.arange(scenario.regime_count)
    transition = np.array(scenario.traffic.transition if scenario.traffic else [[1.0]])
    ages = np.array([*range(1, 70), 1000, 10**6])[:, None]
    now, later = (found.relative(ages + step, regimes) for step in (0, 1))
    assert now[0, 0] == 0
    for regime in regimes:
        success, spend = brute_force.subsets(scenario, regime)
        squares = success + (1 - success) * (ages + 1.0) ** 2
        loss = (1 - scenario.beta) * spend + scenario.beta * scenario.unit * squares
        fresh, stale = now[0] @ transition[regime], (later @ transition[regime])[:, None]
        rebuilt = -loss - found.payoff + success * fresh + (1 - success) * stale - now[:, [regime]]
        slack = 1e-8 * (abs(now[:, [regime]]) - found.payoff + loss)
        assert (abs(found.advantage(ages, np.arange(len(spend)), regime) - rebuilt) <= slack).all()
        assert (abs(rebuilt.max(axis=1)) <= slack.max(axis=1)).all()


@settings(max_examples=40)
@given(scenarios())
def test_the_bellman_equation_in_steady_traffic(scenario):
    assert_bellman(scenario)


@pytest.mark.parametrize("make", [random_regimes, certain_cycle])
@pytest.mark.parametrize("seed", range(8))
def test_the_bellman_equation_under_regimes(make, seed):
    assert_bellman(make(seed))


@pytest.mark.parametrize("arguments", [(0, 0), (1.5, 0), (1, 4), (1, -1), (1, 0, 1), ([1, 0], 0)])
def test_what_is_no_state_or_action_is_refused(arguments):
    with pytest.raises(ValueError, match=r"age|bitmask|regime"):
        values("paper").advantage(*arguments)


@pytest.mark.parametrize(
    "arrivals, stay, beta, payoff",
    [("1011011", 1e-7, 0.001, -0.215214), ("111000101101", 1e-6, 0.01, -0.481667)],
)
def test_a_cycle_of_regimes_that_seldom_slips(arrivals, stay, beta, payoff):
    same = np.eye(len(arrivals))
    transition = stay * same + (1 - stay) * np.roll(same, 1, axis=1)
    traffic = Traffic(list(map(str, range(len(arrivals)))), transition.tolist())
    scenario = Scenario([VehicleType(list(map(int, arrivals)), 2, 1)], beta, traffic=traffic)
    assert solve(scenario).payoff == pytest.approx(payoff, abs=1e-6)
