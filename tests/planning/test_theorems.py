"""The paper's results, checked on the brute-force optimum; and its errata's counterexamples."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from enter_gym import Scenario, VehicleType, frontier, solve, threshold_bounds
from support import brute_force
from support.generators import scenarios

AGES = 200  # well short of the brute force's truncation


def optimal_actions(scenario):
    """`[age - 1, bitmask]`: whether that action is among the best there."""
    values = brute_force.optimum(scenario)[1][:AGES]
    best = values.min(axis=1, keepdims=True)
    return values <= best + 1e-9 * (abs(best) + 1)


@given(scenarios())
def test_theorem_1_the_optimum_walks_along_the_frontier(scenario):
    policy, order = solve(scenario).policy, frontier(scenario).actions
    positions = [order.index(bitmask) for _, bitmask in policy.segments]
    assert positions == sorted(set(positions))
    assert positions[-1] == len(order) - 1
    assert optimal_actions(scenario)[range(AGES), [policy.action(a + 1) for a in range(AGES)]].all()


@given(scenarios())
def test_lemma_2_corrected_bounds_every_threshold(scenario):
    optimal, order = optimal_actions(scenario), frontier(scenario).actions
    for k, bound in enumerate(threshold_bounds(scenario)):
        assert optimal[bound - 1 :, order[k + 1 :]].any(axis=1).all()


@given(scenarios())
def test_lemma_3_success_never_falls_with_age(scenario):
    optimal, (success, _) = optimal_actions(scenario), brute_force.subsets(scenario)
    assert (np.diff(np.where(optimal, success, 0).max(axis=1)) >= -1e-12).all()


def test_corollary_1_names_the_order_of_the_actions():
    orders = {"LH": (1, 2), "HL": (2, 1), "None-L": (2,), "None-H": (1,)}
    rng, met = np.random.default_rng(0), set()
    for _ in range(400):
        sensing = np.sort(rng.uniform(0.3, 1, 2))
        fleet = map(VehicleType, rng.uniform(0.1, 1, 2), sensing * rng.uniform(2, 3, 2), sensing)
        scenario = Scenario(list(fleet), 0.01)
        structure = solve(scenario).structure
        assert frontier(scenario).actions == (0, *orders[structure], 3)
        assert solve(replace(scenario, fleet=scenario.fleet[::-1])).structure == structure
        met.add(structure)
    assert met == set(orders)
    assert solve("paper").structure == "LH"
    assert solve("four-types").structure is None


@given(scenarios(6))
def test_the_frontier_is_the_lower_hull_of_all_subsets(scenario):
    order, (success, spend) = frontier(scenario), brute_force.subsets(scenario)
    chosen = list(order.actions)
    assert order.success == pytest.approx(success[chosen])
    assert order.spend == pytest.approx(spend[chosen])
    assert order.success[-1] == pytest.approx(success.max())
    assert (spend >= np.interp(success, order.success, order.spend) - 1e-7).all()
    slopes = np.diff(spend[chosen]) / np.diff(success[chosen])
    assert order.marginal_cost == pytest.approx(slopes)
    assert (np.diff(order.marginal_cost) > 0).all()  # Proposition 1 prints "descending"


def test_erratum_lemma_2_as_printed_is_too_low():
    scenario = Scenario([VehicleType(1, 4, 1)], beta=0.01, unit=100)
    (gamma,) = frontier(scenario).marginal_cost
    printed = math.ceil(math.sqrt(1 / 100 + 0.99 * gamma / (0.01 * 100)) - 1)
    assert printed == 1
    assert optimal_actions(scenario)[:2].tolist() == [[True, False], [False, True]]
    assert threshold_bounds(scenario) == (2,)


def _span_after(scenario, states, damping, sweeps):
    success, _ = brute_force.subsets(scenario)
    loss, values = brute_force.losses(scenario, states), np.zeros(states)
    for _ in range(sweeps):
        ahead = np.append(values[1:], values[-1])[:, None]
        change = (loss + (1 - success) * ahead).min(axis=1) - values
        values += damping * (change - change[0])
    return np.ptp(change)


def test_erratum_undamped_iteration_never_converges_on_a_periodic_chain():
    scenario = Scenario([VehicleType(1, 5, 1)], 0.01)
    assert _span_after(scenario, 50, damping=1, sweeps=5000) > 1e-3
    assert solve(scenario, "bound-rvi").payoff == pytest.approx(brute_force.optimum(scenario)[0])


def test_erratum_rounding_alone_keeps_the_span_above_a_fixed_tolerance():
    scenario = Scenario([VehicleType(0.1, 2, 0.3)], 0.5)
    assert _span_after(scenario, 1000, damping=0.6, sweeps=5000) > 1e-10
    assert solve(scenario, "bound-rvi", truncation=1000).iterations < 5000


def test_erratum_algorithm_1_ends_and_handles_equal_success():
    dear, cheap = VehicleType(0.5, 3, 0.6), VehicleType(0.6, 1, 0.5)
    assert frontier(Scenario([dear, cheap, cheap], 0.1)).actions == (0, 2, 6, 7)
    assert frontier(Scenario([dear, VehicleType(1, 1, 1)], 0.1)).actions == (0, 2)
