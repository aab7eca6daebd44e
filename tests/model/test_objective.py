"""Change the penalty in its one place, and everything follows. Plain loops are the judge."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import Oracle, Whittle, train
from enter_gym import (
    Network,
    Policy,
    Scenario,
    Site,
    allocate,
    record_regret,
    replay,
    score,
    solve,
    values,
)
from enter_gym.envs.registration import BASE, REGIMES, REPLAY, SITES
from enter_gym.model.objective import Objective
from enter_gym.planning.solving import METHODS
from support.answers import assert_within
from support.environments import play, some_actions
from support.loops import endless, interval, played

RULE = Policy([(1, 0), (4, 1), (9, 3)])


@pytest.fixture(params=[(0.0, 1.0, 0.21), (0.25, 3.0, 0.07)], ids=["linear", "mixed"])
def changed(request, monkeypatch):
    """The penalty, and a beta that no other test uses, since optima are cached by problem."""
    square, linear, beta = request.param
    monkeypatch.setattr(Objective.__new__, "__defaults__", (square, linear))
    return (lambda age: square * age**2 + linear * age), beta


def optimum_by_iteration(scenario, penalty, ages=300):
    """The least loss and the relative values in rewards, from tables of every age and subset."""
    count, beta = scenario.regime_count, scenario.beta
    p, r, c = np.array([scenario.means(k) for k in range(count)]).transpose(2, 0, 1)[:, :, None]
    flags = np.arange(2 ** p.shape[-1])[:, None] >> np.arange(p.shape[-1]) & 1
    miss, spend = (1 - flags * p * r).prod(-1), (flags * p * c).sum(-1)
    moves = scenario.traffic.matrix if scenario.traffic else np.eye(1)
    after = np.minimum(np.arange(2, ages + 2), ages)
    h = np.zeros((ages, count))
    for _ in range(3000):
        total = beta * penalty(np.arange(1, ages + 1))[:, None] + h @ moves.T
        missed, fresh = total[after - 1, :, None], total[0, :, None]
        change = ((1 - beta) * spend + miss * missed + (1 - miss) * fresh).min(-1) - h
        h += 0.5 * (change - change[0, 0])
    return change[0, 0], -h


@pytest.mark.parametrize("name", ["four-types", "traffic-light"])
def test_the_planners_and_the_values(changed, name):
    penalty, beta = changed
    scenario = replace(Scenario.load(name), beta=beta)
    loss, relative = optimum_by_iteration(scenario, penalty)
    for method in METHODS[: 1 if scenario.traffic else None]:
        assert solve(scenario, method).payoff == pytest.approx(-loss, rel=1e-8)
    assert values(scenario).relative(np.arange(1, 40)) == pytest.approx(relative[:39, 0], abs=1e-6)


@pytest.mark.parametrize("env_id", [BASE, REGIMES, SITES])
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_every_step_pays_it(changed, env_id, make):
    penalty, beta = changed
    env = make(env_id, beta=beta, reward_mode="realised")
    weights = env.unwrapped.network.units if env_id == SITES else 1
    for _, reward, _, _, info in play(env, some_actions(env, 50), seed=0)[1:]:
        loss = (1 - beta) * info["paid"].sum() + beta * np.sum(weights * penalty(info["age"]))
        assert reward == pytest.approx(-loss)


@pytest.mark.parametrize("env_id", [BASE, REGIMES])
def test_the_score_and_the_regret(changed, env_id):
    env = record_regret(endless(env_id, beta=changed[1], reward_mode="realised"))
    exact = score(env, RULE)
    assert_within(exact.payoff, played(env, lambda _: RULE.action(env.unwrapped.age)))
    assert env.relative_regret == pytest.approx(exact.gap, rel=0.1)


def test_the_replay(changed):
    scenario = replace(Scenario.load("highway"), beta=changed[1])
    envs = gym.make_vec(REPLAY, 60, scenario=scenario, max_episode_steps=-1)
    slots, total = len(envs.task.recording.rows), 0
    _, info = envs.reset(seed=0, options={"start": 0})
    for _ in range(slots):
        _, rewards, _, _, info = envs.step((info["age"] >= 4) + 2 * (info["age"] >= 9))
        total += rewards
    assert_within(replay("simulated", scenario, RULE).payoff, interval(total / slots))
    best = score(envs, Oracle(envs))
    assert 0 < best.gap < 1


def test_the_networks(changed):
    one_type = replace(Scenario.load("paper"), beta=changed[1])
    one_type = replace(one_type, fleet=one_type.fleet[:1])
    best, network = solve(one_type), Network(one_type.fleet, [Site()], one_type.beta)
    assert allocate(network).payoff == pytest.approx(best.payoff)
    indices = Whittle(gym.make(SITES, network=network)).indices(np.arange(1, 99)[:, None])
    assert np.argmax(indices > 0) + 1 == best.policy.segments[-1][0]
    env = endless(SITES, beta=changed[1])
    assert_within(score(env, Oracle(env)).optimal_payoff, played(env, Oracle(env), 4000))


def test_a_model_based_learner(changed):
    learner = train("plug-in", "four-types", steps=20_000, beta=changed[1], progress=False)
    assert score(learner.env, learner).gap < 0.02
