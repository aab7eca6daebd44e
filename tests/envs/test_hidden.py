"""Hidden regimes: the planner's bounds, what an agent is shown, and how it is measured."""

import copy
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import AgeOnly, Draim, Oracle, Random, load, train
from enter_gym import (
    Network,
    Penalty,
    Policy,
    Scenario,
    Site,
    Traffic,
    VehicleType,
    evaluate,
    record_regret,
    score,
    simulate,
    solve,
)
from enter_gym.envs.registration import HIDDEN, REGIMES
from enter_gym.planning.hidden import optimum
from support import brute_force
from support.answers import MORE, assert_within
from support.command import answer, run
from support.environments import play, recruiting, some_actions
from support.generators import random_penalty
from support.loops import endless, interval, played

FOG = Scenario.load("fog")


def random_hidden(seed):
    rng = np.random.default_rng(seed)
    types, (enters, leaves) = (
        rng.integers(1, 4),
        rng.uniform(0.02, [0.3, 0.3] if seed % 3 else 0.95, 2),
    )
    arrival, sensing = rng.uniform([[[0.3]], [[0.05]]], 1, (2, types, 2))
    fleet = list(map(VehicleType, arrival, rng.uniform(1, 4, types), sensing))
    traffic = Traffic(["a", "b"], [[1 - enters, enters], [leaves, 1 - leaves]])
    return Scenario(
        fleet, 10 ** rng.uniform(-1.5, -0.5), 1, traffic, penalty=random_penalty(seed, 15)
    )


@pytest.fixture
def coarse(monkeypatch):
    """Both bounds hold on any grid, and a small one is quick."""
    monkeypatch.setattr(optimum, "_GRIDS", (51, 101))
    optimum.hidden_optimum.cache_clear()
    yield
    optimum.hidden_optimum.cache_clear()


def lanes_of(agent, envs, slots, warm_up=200):
    """The interval of the mean reward of a plain loop over a vector."""
    (observations, _), state, total = envs.reset(seed=0), None, 0
    for slot in range(-warm_up, slots):
        actions, state = agent.predict(observations, state)
        observations, rewards, *_ = envs.step(actions)
        total += rewards * (slot >= 0)
    return interval(total / slots)


@pytest.mark.parametrize("entry", MORE["hidden"], ids=lambda entry: entry["name"])
def test_the_stored_bounds(entry):
    scenario = Scenario.load(entry["name"])
    arrival, sensing = np.transpose(entry["arrival"]), np.transpose(entry["sensing"])
    means = np.array([scenario.means(k) for k in range(2)]).T
    assert (means[0] == arrival).all() and (means[1] == sensing).all()
    best, (low, high) = solve(scenario, hidden=True), entry["payoff_between"]
    assert low <= best.payoff_bounds[0] <= best.payoff <= best.payoff_bounds[1] <= high
    assert np.ptp(best.payoff_bounds) < 1e-5
    env = gym.make(HIDDEN, scenario=scenario)
    assert score(env, AgeOnly(env)).payoff > entry["a_good_rule_of_age_alone"] - 1e-4


def test_the_oracle_earns_the_optimum_in_a_plain_loop():
    env, best = endless(HIDDEN, scenario="fog", reward_mode="realised"), solve("fog", hidden=True)
    oracle, memory = Oracle(env), [None]

    def act(observation):
        action, memory[0] = oracle.predict(observation, memory[0])
        assert memory[0][0] == pytest.approx([env.unwrapped.belief], rel=1e-12)
        assert action == best.policy.action(env.unwrapped.age, env.unwrapped.belief)
        return action

    assert_within(best.payoff, played(env, act, 6000))
    options = {"scenario": "fog", "reward_mode": "realised", "max_episode_steps": -1, "max_age": 2}
    envs = gym.make_vec(HIDDEN, 512, **options)
    found = lanes_of(Oracle(envs), envs, 1500)
    assert_within(best.payoff, found)
    assert np.ptp(found) < 0.02


def test_the_oracle_forgets_where_an_episode_starts():
    envs = gym.make_vec(HIDDEN, 2)
    oracle, first = Oracle(envs), envs.reset(seed=0)[0]
    sure = np.array([0.99, 0.99]), np.array([5, 5])
    _, (beliefs, ages) = oracle.predict(first, sure, episode_start=np.array([True, False]))
    assert (beliefs, ages.tolist()) == (pytest.approx([0.5, 0.9802]), [1, 1])
    assert sure[0].tolist() == [0.99, 0.99]
    with pytest.raises(ValueError, match="state must be what predict returned"):
        oracle.predict(first[0], sure)


@pytest.mark.parametrize("seed", range(8))
def test_seeing_beats_remembering_and_that_beats_the_age_alone(seed, coarse):
    scenario = random_hidden(seed)
    low, high = solve(scenario, hidden=True).payoff_bounds
    blind = evaluate(scenario, AgeOnly(gym.make(HIDDEN, scenario=scenario)).policy).payoff
    assert solve(scenario, hidden=False).payoff == pytest.approx(
        brute_force.regime_optimum(scenario), abs=1e-7
    )
    assert blind <= high and low <= high <= solve(scenario, hidden=False).payoff * (1 - 1e-9)
    assert high - low < 1e-3 * -high


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_of_a_coarse_grid_hold_those_of_a_fine_one(seed, monkeypatch):
    bounds = []
    for sizes in ((5,), (201,)):
        monkeypatch.setattr(optimum, "_GRIDS", sizes)
        bounds.append(optimum.HiddenOptimum(random_hidden(seed + 20)).loss_bounds)
    assert bounds[0][0] <= bounds[1][1] and bounds[1][0] <= bounds[0][1]
    assert np.ptp(bounds[1]) <= np.ptp(bounds[0]) + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_two_identical_regimes_give_the_base_optimum(seed, coarse):
    scenario = random_hidden(seed)
    same = [replace(k, arrival=[k.arrival[0]] * 2, sensing=k.sensing[0]) for k in scenario.fleet]
    scenario = replace(scenario, fleet=same)
    found, best = solve(scenario, hidden=True), solve(scenario.averaged())
    assert found.payoff_bounds[0] <= best.payoff <= found.payoff_bounds[1]
    assert found.payoff_bounds == pytest.approx([best.payoff] * 2, rel=1e-6)
    assert (found.mean_age, found.mean_cost) == pytest.approx((best.mean_age, best.mean_cost))


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_the_expected_reward_does_not_tell_the_regime(make):
    """Until their observations part, two lives in different regimes must earn the same."""
    compared = 0
    for seed in range(40):
        env = make(HIDDEN, scenario="fog")
        actions, lives = some_actions(env, 8, seed), []
        for regime in (0, 1):
            lives.append([env.reset(seed=seed, options={"regime": regime, "age": 4})])
            lives[-1] += play(env, actions)
        for step, (first, second) in enumerate(zip(*lives, strict=True)):
            assert step == 0 or first[1] == second[1]
            compared += 1
            if not np.array_equal(first[0], second[0]):
                break
    assert 120 < compared < 360


def test_an_agent_is_shown_the_age_the_flags_and_the_base_keys():
    env = gym.make(HIDDEN, scenario="fog", max_age=16)
    actions, (first, info) = some_actions(env, 200), env.reset(seed=0)
    assert first.tolist() == [1 / 16, 0, 0, 0, 0, 0, 0]
    assert list(info) == ["age", "updated", "responded", "qualified", "paid"]
    for action, (seen, *_, now) in zip(actions, play(env, actions), strict=True):
        flags = np.transpose([[action & 1, action >> 1], now["responded"], now["qualified"]])
        assert seen.tolist() == [min(now["age"], 16) / 16, *flags.ravel()]
        assert now.keys() == info.keys()


def test_the_expected_reward_is_the_mean_of_the_realised_one_given_the_past():
    envs = [gym.make_vec(HIDDEN, 40_000, reward_mode=mode) for mode in ("expected", "realised")]
    (*_, before, expected), (*_, realised) = (
        play(each, [recruiting(each, bitmask) for bitmask in (1, 3, 2)], seed=0) for each in envs
    )
    assert len(np.unique(expected[1])) > len(np.unique(before[0], axis=0)) / 2
    for reward in np.unique(expected[1]):
        if (alike := expected[1] == reward).sum() > 200:
            assert_within(reward, interval(realised[1][alike]))


def test_the_single_and_the_vector_form_keep_the_same_belief():
    envs, oracle = gym.make_vec(HIDDEN, 8), Oracle(gym.make(HIDDEN))
    state = oracle.predict(envs.reset(seed=1)[0])[1]
    for actions in some_actions(envs, 50):
        state = oracle.predict(envs.step(actions)[0], state)[1]
        assert envs.belief == pytest.approx(state[0], rel=1e-12)


@pytest.mark.parametrize(
    "penalty", ["square", Penalty(linear=3, fines=[(6, 40), (90, 1000)])], ids=str
)
@pytest.mark.parametrize("wait", [3, 100])  # the second lies past the planner's table
def test_the_meter_agrees_with_the_exact_score_and_with_plain_rewards(penalty, wait, coarse):
    rule = Policy([(1, 0), (wait, 1), (wait + 4, 3)])
    envs = record_regret(gym.make_vec(HIDDEN, 64, penalty=penalty, max_episode_steps=-1))
    ages = 1 + np.arange(64) * wait // 64
    envs.reset(seed=0, options={"age": ages})
    total, exact = 0, score(envs, rule)
    for _ in range(3000):
        _, rewards, _, _, info = envs.step((ages >= wait) + 2 * (ages >= wait + 4))
        ages, total = info["age"], total + rewards
    assert_within(exact.gap, interval(envs.relative_regret))
    assert_within(exact.payoff, interval(total / 3000))


def test_an_agent_with_memory_is_simulated_and_not_scored():
    env = endless(HIDDEN, reward_mode="realised")

    class WinStay:
        """It keeps to a type until that one's data fails."""

        def predict(self, observation, state=None):
            flags = observation[1:].reshape(2, 3)
            state = (state or 0) ^ int(flags[:, 1].sum() > flags[:, 2].sum())
            return (1 << state) * int(observation[0] * 16 >= 4), state

    run, oracle = simulate(env, WinStay(), 12_000), simulate(env, Oracle(env), 6000)
    assert 0.01 < run.gap < 0.29 and np.ptp(run.gap_interval) < np.ptp(run.interval) / 2
    assert_within(solve("glare", hidden=True).payoff * (1 + run.gap), run.interval)
    assert (oracle.gap, oracle.against) == (0, "optimum")
    for agent in (WinStay(), Oracle(env), lambda seen: 3 if seen[2] else 1):
        with pytest.raises(ValueError, match="simulate"):
            score(env, agent)
    with pytest.warns(UserWarning, match=r"too few changes of the hidden regime.*6,000"):
        simulate(env, lambda _: 3, 3000)


def test_a_rule_of_the_age_alone_is_scored_in_any_form():
    env = gym.make(HIDDEN, scenario="fog", max_age=16)
    exact = evaluate("fog", Policy([(1, 0), (2, 1), (7, 3)])).payoff
    by_age = lambda seen: int(seen[0] > 1 / 16) + 2 * int(seen[0] >= 7 / 16)  # noqa: E731
    by_flags = lambda seen: 0 if seen[3] or seen[6] else by_age(seen) | 1  # noqa: E731
    for agent in (by_age, by_flags):
        assert score(env, agent).payoff == pytest.approx(exact, rel=1e-12)
    assert score(gym.wrappers.FlattenObservation(env), by_age).payoff == pytest.approx(exact)
    assert_within(
        score(env, Random(env)).payoff, played(endless(HIDDEN, scenario="fog"), Random(env, 0))
    )
    for seeing in (lambda: score(env, solve("fog", hidden=False).policy), lambda: Draim(env)):
        with pytest.raises(ValueError, match=r"hidden here|does not apply"):
            seeing()


def test_sensing_goes_by_the_regime_where_that_is_seen():
    env = endless(REGIMES, scenario="glare", reward_mode="realised")
    assert_within(solve("glare", hidden=False).payoff, played(env, Oracle(env)))
    learner = train("thompson", "glare", env_id=REGIMES, steps=1500, progress=False)
    assert score(learner.env, learner).gap < 0.03


def test_the_picture_shows_the_belief_and_the_regime():
    env = gym.make(HIDDEN, scenario="fog", render_mode="rgb_array")
    frames = []
    for regime in (0, 1):
        env.reset(seed=0, options={"regime": regime})
        play(env, [0] * 5)
        frames.append(env.render()[130:190])
    assert (frames[0] != frames[1]).any()
    text = gym.make(HIDDEN, scenario="fog", render_mode="ansi")
    text.reset(options={"regime": 1})
    assert text.render() == "age 1 | regime fog (hidden) | belief in fog 33%"


def with_chain(transition):
    return replace(FOG, traffic=Traffic(["clear", "fog"], transition))


@pytest.mark.parametrize(
    "scenario, words",
    [
        ("paper", "exactly two regimes, and this scenario has none"),
        ("traffic-light", "exactly two regimes"),
        (replace(FOG, fleet=[replace(FOG.fleet[0], name=None)] * 6), "6 .* past the limit of 5"),
        (with_chain([[0, 1], [1, 0]]), "never mixes: the two regimes take turns"),
        (with_chain([[0.9, 0.1], [0, 1]]), "never mixes: the regime 'fog' is never left"),
    ],
)
def test_what_cannot_be_hidden(scenario, words):
    for attempt in (
        lambda: gym.make(HIDDEN, scenario=scenario),
        lambda: solve(scenario, hidden=True),
    ):
        with pytest.raises(ValueError, match=words):
            attempt()


def test_other_refusals():
    camera = FOG.fleet[0]
    for attempt, words in (
        (lambda: gym.make(HIDDEN, observation_mode="index"), '"index" does not apply'),
        (lambda: solve("fog", "bound-rvi", hidden=True), "does not apply"),
        (lambda: solve(replace(FOG, beta=1e-8, penalty="linear"), hidden=True), "8,192"),
        (lambda: replace(FOG, fleet=[replace(camera, sensing=[0.5] * 3)]), "list of 2"),
        (lambda: Scenario([replace(camera, arrival=0.5)], 0.1), r"needs a \[traffic\]"),
        (lambda: Network([replace(camera, arrival=0.5)], [Site()], 0.1), "no regimes"),
        (lambda: train("thompson", "fog"), "does not apply"),
        (lambda: train("ppo-lstm", "paper"), "does not apply"),
    ):
        with pytest.raises(ValueError, match=words):
            attempt()


def test_a_file_keeps_the_sensing_and_the_choice_of_environment():
    FOG.save("mine.toml")
    assert Path("mine.toml").read_text().startswith("format = 3")
    assert Scenario.load("mine.toml") == FOG
    assert replace(FOG, fleet=[replace(k, arrival=k.arrival[0]) for k in FOG.fleet]) == FOG
    hidden, seen = answer("solve mine.toml"), answer("solve mine.toml --seen")
    assert hidden["payoff_of_age_alone"] < hidden["payoff"] < hidden["payoff_if_seen"]
    assert seen["payoff"] == hidden["payoff_if_seen"]
    assert "from age 8: radar" in run("solve mine.toml").out


@pytest.mark.parametrize("name", ["ppo-stack", "ppo-lstm"])
def test_a_learner_with_memory_is_saved_and_loaded(name):
    learner = train(name, "glare", steps=1024, progress=False)
    learner.save("saved")
    envs = gym.make_vec(HIDDEN, 3, observation_mode="features")
    states = [None, None, None]
    for observations, *_ in play(envs, some_actions(envs, 12), seed=0):
        before = copy.deepcopy(states[0])
        actions, states[0] = learner.predict(observations, states[0])
        again, states[1] = load("saved").predict(observations, states[1])
        alone, states[2] = learner.predict(observations[1], states[2])
        assert actions.tolist() == again.tolist() and alone == actions[1]
        assert np.array_equal(states[0], states[1])
    assert not np.array_equal(before, states[0])
    assert not np.array_equal(learner.predict(observations)[1], states[0])


def test_a_benchmark():
    flags = "--agent oracle --agent age-only --agent ppo-stack --seeds 1 --steps 64 --jobs 1"
    rows = {r["agent"]: r for r in answer(f"benchmark --scenario glare {flags} --out o")["results"]}
    assert {row["env"] for row in rows.values()} == {HIDDEN}
    assert (rows["oracle"]["gap"], rows["age-only"]["gap_low"]) == (0, None)
    assert 0 < rows["ppo-stack"]["gap_low"] < rows["ppo-stack"]["gap"]
    assert len(list(Path("o/runs-3").iterdir())) == 3
