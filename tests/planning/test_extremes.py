"""Over the whole range of fines, weights and arrivals, no fixed rule beats `solve`."""

from dataclasses import replace
from decimal import Decimal, localcontext

import gymnasium as gym
import numpy as np
import pytest

from enter_gym import (
    Penalty,
    Policy,
    Scenario,
    Traffic,
    VehicleType,
    allocate,
    evaluate,
    frontier,
    score,
    solve,
    values,
)
from enter_gym.envs.engine import scenario_task
from support.command import run


def test_a_huge_fine():
    penalty = Penalty(linear=1e-6, fines=[(5, 1e12)])
    scenario = Scenario([VehicleType(0.5, 0.05, 0.6)], 0.5, penalty=penalty)
    always = -(0.0125 + 0.5 * (1e-6 / 0.3 + 1e12 * 0.7**5))
    assert solve(scenario).payoff == pytest.approx(always, rel=1e-12)
    assert score(gym.make("HDMapRecruit-v0", scenario=scenario), Policy([(1, 1)])).gap == 0


@pytest.mark.parametrize("power", [-16, -20, -24, -29])
@pytest.mark.parametrize("cost", [2.3, 7e11])
def test_very_late_thresholds_against_the_closed_form(power, cost):
    """Waiting `n` slots in all, for an update that costs `c`, loses `c / n + beta (n + 1) / 2`."""
    scenario = Scenario([VehicleType(0.37, cost, 0.61)], 10.0**power, penalty="linear")
    with localcontext(prec=60):
        wait = (2 * Decimal(cost) / Decimal("0.61") / Decimal(10) ** power).sqrt()
        least = float(wait * Decimal(10) ** power)
    for payoff in (solve(scenario).payoff, allocate(scenario).payoff):
        assert payoff == pytest.approx(-least, rel=1e-7)


def extreme(rng, regimes):
    def between(low, high):
        return float(10 ** rng.uniform(low, high))

    def arrival():
        return [between(-3, 0) for _ in range(regimes)] if regimes > 1 else between(-9, 0)

    fleet = [
        VehicleType(arrival(), between(-6, 9), between(-3, 0)) for _ in range(rng.integers(1, 4))
    ]
    deadlines = sorted({int(between(0, 9 if regimes == 1 else 3)) for _ in range(rng.integers(3))})
    powers = [{"linear": between(-12, 6)}, {"square": between(-12, 6)}][rng.integers(2)]
    penalty = Penalty(**powers, fines=[(age, between(-6, 30)) for age in deadlines])
    traffic = Traffic(["a", "b"], [[0.9, 0.1], [0.3, 0.7]]) if regimes > 1 else None
    return Scenario(
        fleet, between(-30 if regimes == 1 else -8, 0), traffic=traffic, penalty=penalty
    )


def rivals(scenario, segments):
    """One subset from one age on; and the optimum with one threshold moved."""
    own = [age for age, _ in segments]
    ages = {1, *own, *(10**k for k in range(0, 40, 3)), *(d for d, _ in scenario.penalty.fines)}
    for age in ages:
        for subset in range(1, 2 ** len(scenario.fleet)):
            yield Policy([(1, 0)] * (age > 1) + [(age, subset)])
    for k in range(1, len(own)):
        for age in (
            own[k] - 1,
            own[k] + 1,
            own[k] * 9 // 10,
            own[k] * 11 // 10,
            own[k] // 3,
            own[k] * 3,
        ):
            later = [each for each in segments[k + 1 :] if each[0] > age]
            yield Policy(
                [
                    *(each for each in segments[:k] if each[0] < age),
                    (max(age, 1), segments[k][1]),
                    *later,
                ]
            )


@pytest.mark.parametrize("seeds", np.arange(300).reshape(3, -1))
def test_no_fixed_rule_beats_the_optimum(seeds):
    for seed in seeds:
        scenario = extreme(np.random.default_rng(seed), 1)
        best = solve(scenario)
        rival = max(
            evaluate(scenario, each).payoff for each in rivals(scenario, best.policy.segments)
        )
        assert rival <= best.payoff * (1 - 1e-9), seed
        assert allocate(scenario).payoff == pytest.approx(best.payoff, rel=1e-9), seed
        assert set(dict(best.policy.segments).values()) <= set(frontier(scenario).actions)


def test_the_same_with_regimes_unless_a_limit_is_named():
    solved = 0
    for seed in range(60):
        scenario = extreme(np.random.default_rng(seed), 2)
        try:
            best = solve(scenario)
        except ValueError as error:
            assert "may be at most" in str(error), seed
            continue
        ages = {1, *(age for each in best.policy.segments for age, _ in each)}
        everyone = 2 ** len(scenario.fleet) - 1
        rules = [
            Policy([(1, 0)] * (age > 1) + [(age, who)]) for age in ages for who in (1, everyone)
        ]
        assert max(evaluate(scenario, each).payoff for each in rules) <= best.payoff * (1 - 1e-9), (
            seed
        )
        solved += 1
    assert solved > 25


def test_a_negative_gap_is_never_a_result(monkeypatch):
    wrong = replace(solve("paper"), payoff=-0.2)
    monkeypatch.setattr(scenario_task, "solve", lambda *_, **__: wrong)
    with pytest.raises(RuntimeError, match="error in enter-gym"):
        score(gym.make("HDMapRecruit-v0"), solve("paper").policy)
    result = run("score oracle paper")
    assert (result.code, result.out) == (1, "")


def test_a_hidden_regime_is_not_taken_for_seen_in_silence():
    from enter_gym import functional

    for function in (solve, values, functional.make_params):
        with pytest.warns(UserWarning, match="hides its regime"):
            function("glare")
        function("glare", hidden=False)
