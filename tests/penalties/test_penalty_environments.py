"""Every environment pays its penalty, and is scored by it. Plain loops are the judge."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from enter_agents import Draim, Oracle, load, train
from enter_gym import HoldActions, Penalty, Policy, Scenario, record_regret, replay, score
from enter_gym.envs.registration import BASE, FLEETS, REGIMES, REPLAY, SITES
from support.answers import assert_within
from support.brute_force import penalty_of, subsets
from support.environments import each_env, play, same, some_actions
from support.generators import random_penalty
from support.loops import endless, interval, played

RULE = Policy([(1, 0), (4, 1), (9, 3)])
FINED = Penalty(linear=2, fines=[(1, 0.5), (3, 7), (9, 40), (50, 300)])


@each_env
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_every_step_pays_it(env_id, make):
    env = make(env_id, penalty=FINED, reward_mode="realised", max_age=16)
    for _, reward, _, _, info in play(env, some_actions(env, 60), seed=0)[1:]:
        core = env.unwrapped
        weights = core.network.units if env_id == SITES else core.unit
        stale = np.sum(weights * penalty_of(FINED, np.asarray(info["age"])))
        assert reward == pytest.approx(-(1 - core.beta) * info["paid"].sum() - core.beta * stale)
    assert env.unwrapped.penalty == FINED


@pytest.mark.parametrize("seed", range(6))
def test_the_single_and_the_vector_form_expect_the_same(seed):
    options = {"scenario": "four-types", "penalty": random_penalty(seed)}
    env, envs = gym.make(BASE, **options), gym.make_vec(BASE, 50, **options)
    ages, actions = np.arange(1, 51), np.random.default_rng(seed).integers(16, size=50)
    envs.reset(seed=0, options={"age": ages})
    rewards = envs.step(actions)[1]
    for age, action, reward in zip(ages, actions, rewards, strict=True):
        env.reset(options={"age": age})
        assert env.step(action)[1] == pytest.approx(reward, rel=1e-14)
    (success, spend), beta = np.array(subsets(envs.scenario))[:, actions], envs.beta
    fresh, stale = (penalty_of(options["penalty"], each) for each in (1, ages + 1))
    assert rewards == pytest.approx(
        -(1 - beta) * spend - beta * (success * fresh + (1 - success) * stale)
    )


def test_a_hold_pays_every_slots_penalty():
    envs = HoldActions(gym.make_vec(BASE, 1, penalty=FINED), ratio=1)
    envs.reset(seed=0, options={"age": 6})
    assert envs.step([0])[1] == pytest.approx(-1e-4 * penalty_of(FINED, np.arange(7, 13)).sum())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("env_id", [BASE, REGIMES])
def test_the_score_and_the_regret(env_id, seed):
    penalty = random_penalty(seed + 10, latest=14)
    env = record_regret(endless(env_id, beta=0.07, penalty=penalty, reward_mode="realised"))
    exact = score(env, RULE)
    assert_within(exact.payoff, played(env, lambda _: RULE.action(env.unwrapped.age)))
    assert env.relative_regret == pytest.approx(exact.gap, rel=0.1)
    assert score(env, Oracle(env)).gap < 1e-9 < score(env, Draim(env)).gap


def test_the_held_out_fleets():
    env = gym.make(FLEETS, penalty=FINED)
    result = score(env, RULE)
    assert score(env, Oracle(env)).gap < 1e-8
    assert result.payoff != pytest.approx(score(gym.make(FLEETS), RULE).payoff, rel=0.1)


def by_backward_induction(recording, choose):
    """The mean payoff on a log. `choose` picks from `losses[age - 1, bitmask]`."""
    scenario, slots = recording.scenario, len(recording.rows)
    flags = np.arange(8)[:, None] >> np.arange(3) & 1
    to_come = np.zeros(slots + 1)
    stale = scenario.beta * scenario.unit * penalty_of(scenario.penalty, np.arange(1, slots + 2))
    for presence, sensing, cost in recording.means[recording.rows[::-1]].transpose(0, 2, 1):
        miss, total = (1 - flags * presence * sensing).prod(1), stale[: len(to_come)] + to_come
        money = (1 - scenario.beta) * flags @ (presence * cost)
        to_come = choose(money + (1 - miss) * total[0] + miss * total[1:, None])
    return -to_come[0] / slots


@pytest.mark.parametrize("seed", [0, 1, 4, 8])
def test_a_recording_and_its_optimum(seed):
    scenario = replace(Scenario.load("highway"), penalty=random_penalty(seed, 150), beta=0.02)
    task = gym.make(REPLAY, scenario=scenario).unwrapped.task
    short = replace(task.recording, rows=task.recording.rows[:600])
    actions = [RULE.action(age) for age in range(1, 601)]
    by_rule = by_backward_induction(short, lambda t: t[np.arange(len(t)), actions[: len(t)]])
    assert short.evaluate(task.behaviours(lambda _: RULE)).payoff == pytest.approx(by_rule, 1e-12)
    best = by_backward_induction(short, lambda losses: losses.min(axis=1))
    assert short.hindsight_payoff() == pytest.approx(best, rel=1e-12)


def test_a_replay_against_a_plain_loop():
    scenario = replace(Scenario.load("highway"), beta=0.07, penalty=FINED)
    envs = gym.make_vec(REPLAY, 60, scenario=scenario, max_episode_steps=-1)
    slots, total = len(envs.task.recording.rows), 0
    _, info = envs.reset(seed=0, options={"start": 0})
    for _ in range(slots):
        _, rewards, _, _, info = envs.step((info["age"] >= 4) + 2 * (info["age"] >= 9))
        total += rewards
    assert_within(replay("simulated", scenario, RULE).payoff, interval(total / slots))


@each_env
def test_a_spec_holds_the_penalty(env_id):
    env = gym.make(env_id, penalty=FINED, max_age=16)
    again, actions = gym.make(EnvSpec.from_json(env.spec.to_json())), some_actions(env, 20)
    assert same(play(env, actions, seed=0), play(again, actions, seed=0))


@pytest.mark.parametrize("name", ["plug-in", "thompson", "differential-q"])
def test_a_learner_learns_it_and_remembers_it(name):
    steps = 2_000_000 if name == "differential-q" else 10_000
    train(name, "four-types", steps=steps, penalty=FINED, progress=False).save("saved")
    learner = load("saved")
    assert learner.env.unwrapped.penalty == FINED
    assert score(learner.env, learner).gap < 0.02
    assert score(learner.env, Oracle(gym.make(BASE, scenario="four-types"))).gap > 0.02
