import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enter_gym import Policy, RegimePolicy, Scenario, Traffic, VehicleType, evaluate, solve
from enter_gym.model.sums import stretch
from support import brute_force
from support.generators import certain_cycle, random_policy, random_regimes, scenarios


def assert_like_brute_force(scenario, policy):
    result = evaluate(scenario, policy)
    expected = brute_force.averages(scenario, brute_force.probabilities_of(scenario, policy))
    assert (result.payoff, result.mean_age, result.mean_cost) == pytest.approx(expected, rel=1e-8)
    return result


@settings(max_examples=40)
@given(scenarios(), st.integers(0, 1000))
def test_any_policy_in_steady_traffic(scenario, seed):
    policy = random_policy(np.random.default_rng(seed), len(scenario.fleet))
    assert assert_like_brute_force(scenario, policy).payoff <= solve(scenario).payoff + 1e-9


@pytest.mark.parametrize("success", [0, 1e-17, 1e-9, 1e-4, 0.004, 0.3, 1])
@pytest.mark.parametrize("ages", [1, 2, 7, 150, 4000])
def test_the_closed_sums_against_adding_up(success, ages):
    terms = [(1 - success) ** k for k in range(ages + 1)]
    sums = [math.fsum(k**power * terms[k] for k in range(ages)) for power in range(3)]
    assert stretch(success, 1 - success, ages) == pytest.approx([*sums, terms[-1]], rel=1e-11)


def test_a_stall_counts_even_if_its_probability_underflows():
    result = evaluate("paper", Policy([(1, 3), (10**6, 0)]))
    assert (result.payoff, result.stalls_from, result.mean_cost) == (-math.inf, 10**6, 0)


def test_a_stall_that_cannot_be_reached_does_not_count():
    result = evaluate(Scenario([VehicleType(1, 2, 1)], 0.5), Policy([(1, 0), (2, 1), (3, 0)]))
    assert (result.payoff, result.stalls_from) == (-(0.5 * 1 + 0.5 * 2.5), None)


def test_paying_a_type_that_never_qualifies_is_a_stall():
    scenario = Scenario([VehicleType(0.5, 2, 0), VehicleType(0.5, 2, 0.5)], 0.1)
    result = evaluate(scenario, Policy([(1, 2), (5, 1)]))
    assert (result.payoff, result.stalls_from, result.mean_cost) == (-math.inf, 5, 1)


def test_a_policy_for_a_larger_fleet_is_refused():
    with pytest.raises(ValueError, match="bitmask 4"):
        evaluate("paper", Policy([(1, 4)]))


@pytest.mark.parametrize("seed", range(18))
def test_regimes_against_brute_force(seed):
    scenario, rng = random_regimes(seed), np.random.default_rng(seed)
    best = solve(scenario)
    assert len(best.policy.segments) == scenario.regime_count
    assert best.payoff == pytest.approx(brute_force.regime_optimum(scenario), rel=1e-7)
    policies = [random_policy(rng, len(scenario.fleet)) for _ in scenario.traffic.regimes]
    assert_like_brute_force(scenario, RegimePolicy(policies))


@pytest.mark.parametrize("name", ["paper", "four-types", "highway", "rare-arrivals"])
@pytest.mark.parametrize("transition", [[[0.9, 0.1], [0.3, 0.7]], [[0, 1], [1, 0]]])
def test_identical_regimes_give_the_base_optimum(name, transition):
    steady = Scenario.load(name)
    fleet = [replace(kind, arrival=[kind.arrival] * 2) for kind in steady.fleet]
    best = solve(replace(steady, fleet=fleet, traffic=Traffic(["a", "b"], transition)))
    assert best.payoff == pytest.approx(solve(steady).payoff, rel=1e-11)
    assert best.policy.policies == (solve(steady).policy,) * 2


@pytest.mark.parametrize("arrival", [[1, 1, 1], [1, 0, 1], [1, 1, 0, 1], [1, 0, 0, 0]])
@pytest.mark.parametrize("beta", [0.003, 0.02, 0.1])
def test_certain_updates_in_a_cycle_can_lock_on_to_a_phase(arrival, beta):
    size = len(arrival)
    traffic = Traffic(list("abcd"[:size]), np.roll(np.eye(size), 1, axis=1).tolist())
    scenario = Scenario([VehicleType(arrival, 5, 1)], beta, traffic=traffic)
    assert solve(scenario).payoff == pytest.approx(brute_force.regime_optimum(scenario, 60), 1e-7)
    assert_like_brute_force(scenario, RegimePolicy([[(1, 0), (size + k, 1)] for k in range(size)]))


@pytest.mark.parametrize("seed", range(40))
def test_ties_between_phases_do_not_stop_the_planner_early(seed):
    scenario = certain_cycle(seed)
    assert solve(scenario).payoff == pytest.approx(brute_force.regime_optimum(scenario, 60), 1e-6)


def test_a_regime_that_is_left_for_good_does_not_count():
    traffic = Traffic(["start", "rest"], [[0.5, 0.5], [0, 1]])
    scenario = Scenario([VehicleType([1, 0.4], 2, 0.6)], 0.01, traffic=traffic)
    steady = Scenario([VehicleType(0.4, 2, 0.6)], 0.01)
    assert solve(scenario).payoff == pytest.approx(solve(steady).payoff, rel=1e-11)


def test_a_stall_in_markov_traffic():
    assert evaluate("bursts", RegimePolicy([[(1, 0)], [(1, 3), (9, 0)]])).stalls_from == 9
    assert evaluate("bursts", RegimePolicy([[(1, 0)], [(1, 3)]])).stalls_from is None
