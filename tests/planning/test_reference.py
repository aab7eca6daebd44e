import pytest

from enter_gym import Scenario, solve
from enter_gym.planning.solving import METHODS
from support.answers import REFERENCE, each_optimum, scenario_of


@each_optimum
@pytest.mark.parametrize("method", METHODS)
def test_every_planner_gives_the_reference_optimum(entry, method):
    best = solve(scenario_of(entry), method)
    assert best.policy.segments == tuple(map(tuple, entry["segments"]))
    for name in ("payoff", "mean_age", "mean_cost"):
        assert getattr(best, name) == pytest.approx(entry[name], rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("entry", REFERENCE["regimes"])
def test_regimes(entry):
    assert solve(scenario_of(entry)).payoff == pytest.approx(entry["payoff"], rel=1e-7)


@pytest.mark.parametrize(
    ("name", "title"),
    [("paper", "paper, beta 0.0001"), ("four-types", "four types"), ("highway", "highway")],
)
def test_the_fixed_built_in_scenarios(name, title):
    (entry,) = (each for each in REFERENCE["optima"] if each["name"] == title)
    built_in, expected = Scenario.load(name), scenario_of(entry)
    assert (built_in.means(), built_in.beta) == (expected.means(), expected.beta)
