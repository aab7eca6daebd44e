import math
from decimal import Decimal, localcontext

import mdpsolver
import numpy as np
import pytest
from hypothesis import example, given, settings

from enter_bench.paper.fleets import random_fleet
from enter_gym import Policy, Scenario, VehicleType, evaluate, frontier, solve
from enter_gym.planning.discounted import discounted_policy
from enter_gym.planning.solving import METHODS
from support import brute_force
from support.generators import scenarios

LOW = VehicleType(0.5, 2, 0.6)


@settings(max_examples=200)
@given(scenarios())
@example(Scenario([LOW, LOW, LOW], 0.01))
@example(Scenario([LOW, VehicleType(0.2, 0, 0.3), VehicleType(0, 1, 1)], 0.01, 0.3))
@example(Scenario([LOW, VehicleType(1, 9, 1), VehicleType(1, 9, 1)], 0.003, 7))
@example(Scenario([LOW, VehicleType(0.3, 4, 0.9)], 1))
def test_the_four_planners_agree_with_brute_force(scenario):
    payoff, _ = brute_force.optimum(scenario)
    solutions = [solve(scenario, method) for method in METHODS]
    assert [each.payoff for each in solutions] == pytest.approx([payoff] * 4, rel=1e-9)
    assert len({each.policy for each in solutions}) == 1


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("seed", range(8))
def test_the_sweeps_find_the_optimum_before_any_check(method, seed):
    """A fixed truncation warns, which fails the test, unless the sweeps' own policy is optimal."""
    scenario = Scenario(random_fleet(seed, 4), 0.05)
    best = solve(scenario, method, truncation=1000)
    assert best.truncation == 1000
    assert best.payoff == pytest.approx(brute_force.optimum(scenario, 1000)[0], rel=1e-9)


def test_too_short_a_truncation_warns_and_reports_the_true_payoff():
    with pytest.warns(UserWarning, match="not optimal"):
        short = solve("highway", "bound-rvi", truncation=25)
    assert short.payoff == evaluate("highway", short.policy).payoff < solve("highway").payoff


def test_theorem_2_grows_the_truncation():
    best = solve("four-types", "bound-rvi", truncation="theorem-2")
    assert best.truncation >= best.policy.segments[-1][0] + best.iterations
    assert best.truncation > solve("four-types", "bound-rvi").truncation
    assert best.policy == solve("four-types").policy


def _one_type_payoff(kind, beta, threshold):
    """The closed form for one threshold, in 60 digits."""
    with localcontext(prec=60):
        p, c, r, beta, m = map(Decimal, (kind.arrival, kind.cost, kind.sensing, beta, threshold))
        q = p * r
        squares = (m - 1) * m * (2 * m - 1) / 6 + m * m / q
        squares += 2 * m * (1 - q) / q**2 + (1 - q) * (2 - q) / q**3
        return -((1 - beta) * p * c / q + beta * squares) / (m - 1 + 1 / q)


@pytest.mark.parametrize("beta", [1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("kind", [LOW, VehicleType(1e-4, 3e4, 0.5)])
def test_huge_thresholds_against_a_closed_form(kind, beta):
    best = solve(Scenario([kind], beta))
    threshold = best.policy.segments[-1][0]
    before, at, after = (_one_type_payoff(kind, beta, threshold + k) for k in (-1, 0, 1))
    assert best.payoff == pytest.approx(float(at), rel=1e-12)
    assert at > max(before, after)


def test_no_moved_threshold_improves_on_200_types():
    scenario = Scenario(random_fleet(0, 200), 0.001)
    best = solve(scenario)
    assert best.iterations < 10
    segments = best.policy.segments
    for k in range(1, 8):
        for taken_from in (k - 1, k):
            age = segments[k][0] - (taken_from == k)
            played = [(a, best.policy.action(a)) for a in range(1, segments[9][0])]
            played[age - 1] = (age, segments[taken_from][1])
            assert evaluate(scenario, Policy([*played, *segments[9:]])).payoff < best.payoff


def test_a_frontier_of_every_subset_is_refused():
    fleet = [
        VehicleType(t.arrival, -math.log1p(-t.arrival * t.sensing) / t.arrival, t.sensing)
        for t in random_fleet(0, 40)
    ]
    assert len(frontier(Scenario(fleet[:8], 0.1))) == 2**8
    with pytest.raises(ValueError, match="100,000 actions"):
        solve(Scenario(fleet, 0.1))


@pytest.mark.parametrize(
    ("scenario", "method", "options"),
    [
        (Scenario(random_fleet(0, 30), 0.1), "rvi", {}),
        (Scenario(random_fleet(0, 24), 0.1), "srvi", {}),
        (Scenario([LOW], 1e-15), "bound-rvi", {}),
        ("paper", "bound-rvi", {"budget": 1000}),
        ("bursts", "bound-rvi", {}),
    ],
)
def test_an_iterative_planner_past_its_limits_names_the_way_round(scenario, method, options):
    with pytest.raises(ValueError, match="policy-iteration"):
        solve(scenario, method, **options)


def test_an_outside_solver_agrees_on_the_arrays():
    arrays = Scenario.load("paper").to_arrays(200)
    assert arrays.rewards == pytest.approx(-brute_force.losses(Scenario.load("paper"), 200))
    model = mdpsolver.model()
    model.mdp(
        rewards=arrays.rewards.tolist(),
        tranMatProbs=arrays.probabilities.tolist(),
        tranMatColumns=arrays.next_states.tolist(),
    )
    model.solve(algorithm="mpi", tolerance=1e-10, criterion="average")
    assert Policy(enumerate(model.getPolicy(), 1)) == solve("paper").policy


@pytest.mark.parametrize(
    ("discount", "gap"),
    [(0.9, 0.281), (0.95, 0.0596), (0.99, 0.00209), (0.995, 0.00034), (0.999, 0)],
)
def test_the_discount_floor(discount, gap):
    payoff = evaluate("paper", discounted_policy(Scenario.load("paper"), discount)).payoff
    assert payoff / solve("paper").payoff - 1 == pytest.approx(gap, rel=0.015, abs=1e-12)


@given(scenarios(4))
def test_the_discounted_policy_against_value_iteration(scenario):
    success, _ = brute_force.subsets(scenario)
    loss, values = brute_force.losses(scenario, 300), np.zeros(300)
    for _ in range(250):
        ahead = np.append(values[1:], values[-1])[:, None]
        by_action = loss + 0.9 * (success * values[0] + (1 - success) * ahead)
        values = by_action.min(axis=1)
    policy = discounted_policy(scenario, 0.9)
    chosen = [by_action[age - 1, policy.action(age, 0)] for age in range(1, 60)]
    assert chosen == pytest.approx(values[:59], rel=1e-8)


@pytest.mark.parametrize("name, states", [("highway", 32), ("deadline", 32), ("linear-age", 64)])
def test_an_outside_solver_on_the_exact_arrays_finds_the_optimum(name, states):
    """The linear programme over the long-run shares of the states and actions."""
    from scipy.optimize import linprog

    rewards, following, chances = Scenario.load(name).to_arrays(states, exact=True)
    pairs = np.arange(rewards.size).reshape(rewards.shape)
    balance = np.zeros((states + 1, rewards.size))
    np.add.at(balance, (following, pairs[..., None]), chances)
    balance[np.arange(states)[:, None], pairs] -= 1
    balance[-1] = 1
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    best = linprog(-rewards.ravel(), A_eq=balance, b_eq=np.eye(states + 1)[-1], options=tight)
    assert -best.fun == pytest.approx(solve(name).payoff, rel=1e-6)


@pytest.mark.parametrize("name", ["highway", "deadline"])
def test_one_exact_state_holds_the_payoff_of_each_constant_action(name):
    (rewards,) = Scenario.load(name).to_arrays(1, exact=True).rewards
    payoffs = [evaluate(name, Policy([(1, action)])).payoff for action in range(1, len(rewards))]
    assert rewards.tolist() == pytest.approx([2 * min(payoffs), *payoffs])
