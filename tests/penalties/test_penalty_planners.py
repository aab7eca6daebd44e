"""Every planner under other penalties, against stored answers, brute force and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from enter_bench.paper.fleets import random_fleet
from enter_gym import (
    Penalty,
    Policy,
    Scenario,
    Traffic,
    VehicleType,
    allocate,
    evaluate,
    frontier,
    solve,
    threshold_bounds,
    values,
)
from enter_gym.planning.discounted import discounted_policy
from enter_gym.planning.solving import METHODS
from support import brute_force
from support.answers import MORE
from support.generators import random_penalty, random_policy, random_regimes

THOUSAND_FINES = Penalty(linear=0.01, fines=[(3 * k, 0.05 + k % 7 / 100) for k in range(1, 1001)])


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    arrival, cost, sensing = rng.uniform([0.5, 1, 0.6], [1, 5, 1], (rng.integers(1, 4), 3)).T
    fleet = list(map(VehicleType, arrival, cost, sensing))
    return Scenario(fleet, 10 ** rng.uniform(-1.7, -0.2), penalty=random_penalty(seed))


def as_regimes(scenario):
    """The same problem, in two regimes that do not differ."""
    fleet = [replace(kind, arrival=[kind.arrival] * 2) for kind in scenario.fleet]
    return replace(scenario, fleet=fleet, traffic=Traffic(["a", "b"], [[0.9, 0.1], [0.3, 0.7]]))


@pytest.mark.parametrize("entry", MORE["penalties"])
def test_the_stored_answers(entry):
    fleet = [VehicleType(*row) for row in entry["fleet"]]
    scenario = Scenario(fleet, entry["beta"], penalty=entry["penalty"])
    for method in METHODS:
        best = solve(scenario, method)
        assert best.payoff == pytest.approx(entry["payoff"], rel=1e-12)
        assert best.policy == Policy(entry["segments"])
    everyone = Policy([(1, 0), (10, 2 ** len(fleet) - 1)])
    for same in (scenario, as_regimes(scenario)):
        assert evaluate(same, everyone).payoff == pytest.approx(
            entry["everyone_from_age_10"], 1e-12
        )
    assert allocate(scenario).payoff == pytest.approx(entry["payoff"], rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_the_planners_agree_with_brute_force(seed):
    scenario = random_scenario(seed)
    payoff, table = brute_force.optimum(scenario, 300)
    for method in METHODS:
        assert solve(scenario, method).payoff == pytest.approx(payoff, rel=1e-10)
    assert allocate(scenario).policies == (solve(scenario).policy,)
    ages, bitmasks = np.arange(1, 80)[:, None], np.arange(table.shape[1])
    advantages = (table.min(axis=1, keepdims=True) - table)[:79]
    for same in (scenario, as_regimes(scenario)):
        assert values(same).advantage(ages, bitmasks) == pytest.approx(advantages, 1e-7, 1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_the_threshold_bounds_are_the_first_ages_at_which_an_update_pays_at_once(seed):
    scenario = random_scenario(seed)
    order, best, beta = frontier(scenario), solve(scenario).policy, scenario.beta
    saved = beta * (
        brute_force.penalty_of(scenario.penalty, np.arange(2, 10**5)) - scenario.penalty(1)
    )
    for k, bound in enumerate(threshold_bounds(scenario)):
        assert order.actions.index(best.action(bound)) > k
        assert (
            min(bound, len(saved) + 1)
            == saved.searchsorted((1 - beta) * order.marginal_cost[k]) + 1
        )


@pytest.mark.parametrize("seed", range(12))
def test_regimes_agree_with_brute_force(seed):
    scenario = replace(random_regimes(seed), penalty=random_penalty(seed))
    assert solve(scenario).payoff == pytest.approx(brute_force.regime_optimum(scenario), abs=1e-8)
    policy = random_policy(np.random.default_rng(seed), len(scenario.fleet))
    payoff, *_ = brute_force.averages(scenario, brute_force.probabilities_of(scenario, policy, 200))
    assert evaluate(scenario, policy).payoff == pytest.approx(payoff, rel=1e-8)


@pytest.mark.parametrize(
    "penalty",
    [
        "linear",
        THOUSAND_FINES,
        Penalty(linear=1, fines=[(10**10, 1e30)]),
        Penalty(linear=1e-4, fines=[(700, 500)]),
        Penalty(square=1e-20, linear=1),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["paper", "rare-arrivals"])
def test_three_planners_that_share_no_loop_agree_on_long_waits(name, penalty):
    steady = replace(Scenario.load(name), penalty=penalty)
    best, regimes = solve(steady), as_regimes(steady)
    assert solve(regimes).payoff == pytest.approx(best.payoff, rel=1e-10)
    assert allocate(steady).payoff == pytest.approx(best.payoff, rel=1e-10)
    ages = np.array([2, 50, 699, 700, 701, 2999, 5000, 10**10 - 3, 10**10, 10**12])
    assert values(regimes).relative(ages) == pytest.approx(values(steady).relative(ages), 1e-7)


def test_the_papers_planner_solves_its_own_scenario_with_a_linear_age():
    scenario = replace(Scenario.load("paper"), penalty="linear")
    assert solve(scenario, "bound-rvi").policy == solve(scenario).policy


def test_a_frontier_whose_last_actions_never_pay():
    fleet = [replace(kind, arrival=0.99, sensing=0.99) for kind in random_fleet(0, 120)]
    many, few = (Scenario(each, 0.1, penalty="linear") for each in (fleet, fleet[:1]))
    assert max(threshold_bounds(many)) > 10**150
    assert solve(few).payoff < solve(many).payoff == pytest.approx(allocate(many).payoff)
    assert allocate(many).policies[0].segments[:3] == solve(many).policy.segments[:3]


@pytest.mark.parametrize("q, d", [(1.0, 4), (0.5, 1), (0.3, 7), (0.001, 250)])
def test_the_mean_age_of_a_threshold_rule(q, d):
    source = Scenario([VehicleType(1, 1, q)], beta=1, penalty="linear")
    result, u = evaluate(source, Policy([(1, 0), (d, 1)] if d > 1 else [(1, 1)])), d * q + 1 - q
    assert result.mean_age == pytest.approx((u**2 + 1 - q) / (2 * q * u) + 0.5, rel=1e-12)
    assert (result.payoff, result.mean_cost) == pytest.approx((-result.mean_age, 1 / u), 1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_discounted_optimum(seed):
    scenario = random_scenario(seed)
    (success, _), losses = brute_force.subsets(scenario), brute_force.losses(scenario, 300)
    value = np.zeros(300)
    for _ in range(400):
        table = losses + 0.9 * (success * value[0] + np.outer([*value[1:], value[-1]], 1 - success))
        value = table.min(axis=1)
    (policy,) = discounted_policy(scenario, 0.9).policies
    assert [policy.action(age) for age in range(1, 100)] == table.argmin(axis=1)[:99].tolist()
