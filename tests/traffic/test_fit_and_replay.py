"""Fitted probabilities and replayed payoffs against counts, brute force and simulation."""

import itertools
from contextlib import nullcontext
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import enter_agents
from enter_agents.catalogue import FIXED
from enter_gym import Policy, Scenario, fit, replay, score, solve
from enter_gym.envs.registration import BASE, REPLAY
from enter_gym.traffic.levels import trailing_level
from enter_gym.traffic.slots import Sightings
from support.answers import REFERENCE, assert_within, real_log
from support.environments import column, play
from support.generators import random_policy
from support.logs import clean_log, counted, fleet_of

FINTRAFFIC = ([1], [2], [3], [4, 5])


def bernoulli_log(probabilities, seed):
    """`probabilities[second, class]`."""
    seconds, classes = np.nonzero(
        np.random.default_rng(seed).random(probabilities.shape) < probabilities
    )
    times = pd.Timestamp("2024-05-14") + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"time": times, "class": classes})


def presence(log, scenario):
    """`presence[second, type]`, counted without the package."""
    seconds = (log["time"] - log["time"].min()).dt.total_seconds().astype(int)
    rows = [log["class"].astype(str).isin(kind.classes) for kind in scenario.fleet]
    counts = np.transpose([np.bincount(seconds, each) for each in rows])
    return 1 - (1 - np.array([kind.share for kind in scenario.fleet])) ** counts


@pytest.mark.parametrize(
    "name, slot, groups, vehicles, slots, occupied",
    [
        ("fintraffic_2019-01-17.parquet", 1, FINTRAFFIC, 86_705, 50_399, [41_634, 2404, 170, 992]),
        ("fintraffic_2019-01-30.parquet", 1, FINTRAFFIC, 94_457, 50_399, [42_961, 2116, 194, 1054]),
        (
            "mopac_rush_hour.csv",
            1,
            (["Sedan"], ["SUV"], ["Truck"], ["Semi"]),
            962,
            1040,
            [304, 273, 157, 2],
        ),
        ("dvrpc_166905.txt", 10, ([2], [3], [5], [9]), 8706, 17_231, [4862, 1423, 481, 4]),
    ],
)
def test_the_real_logs(name, slot, groups, vehicles, slots, occupied):
    path, ambiguous = real_log(name), name.startswith("dvrpc")
    with pytest.warns(UserWarning, match="took month-first") if ambiguous else nullcontext():
        result = fit(path, fleet_of(*groups), slot=slot)
    assert (result.vehicles, result.slots) == (vehicles, slots)
    assert list(result.arrival.values()) == [count / slots for count in occupied]


@pytest.mark.parametrize("entry", REFERENCE["replays"], ids=lambda e: f"{e['log']}-{e['policy']}")
def test_the_reference_replays(entry):
    agent = FIXED[entry["policy"]].make(gym.make(BASE, scenario=entry["scenario"]))
    result = replay(real_log(entry["log"]), entry["scenario"], agent)
    assert result.payoff == pytest.approx(entry["payoff"], abs=1e-8)


def test_the_intervals_hold_the_true_probabilities_and_steady_traffic_is_called_so():
    truth = np.array([0.01, 0.2, 0.7])
    fits = [fit(bernoulli_log(np.tile(truth, (9000, 1)), seed)).types for seed in range(30)]
    low, high = np.array([[kind.interval for kind in each] for each in fits]).transpose(2, 0, 1)
    assert ((low <= truth) & (truth <= high)).mean() > 0.88
    assert (high - low).max() < 0.03
    assert not any(kind.bursty or kind.varies_by_hour for each in fits for kind in each)


def test_bursts_and_rush_hours_are_told_apart():
    seconds = np.arange(6 * 3600)
    bursts = 0.4 * (np.cumsum(np.random.default_rng(1).random(len(seconds)) < 0.03) % 2)
    first, second = fit(bernoulli_log(np.stack([bursts, 0.1 + seconds / 1e5], 1), 0)).types
    assert (first.bursty, second.bursty, second.varies_by_hour) == (True, False, True)


def test_bursts_widen_the_interval():
    times = pd.Series(pd.Timestamp("2031-06-13") + pd.to_timedelta(range(60_000), "s"))
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"time": times[np.repeat(rng.random(6000) < 0.1, 10)]})
    (kind,) = fit(log).types
    # Only the 6,000 blocks of ten slots are independent.
    assert np.ptp(kind.interval) == pytest.approx(2 * 1.96 * (0.09 / 6000) ** 0.5, rel=0.15)


def test_a_share_counts_every_vehicle_in_a_slot():
    log, fleet = clean_log(seconds=100), fleet_of([1], [2, 3], share=0.3)
    assert list(fit(log, fleet).arrival.values()) == pytest.approx(presence(log, fleet).mean(0))


def test_a_long_gap_is_time_not_observed():
    morning, evening = clean_log("2024-03-13 08:00"), clean_log("2024-03-13 18:00")
    result, slots = fit(pd.concat([morning, evening])), counted(morning)[1]
    assert (result.slots, result.stretches) == (2 * slots, 2)
    assert fit(pd.concat([morning, evening]), max_gap=12).slots == 36_000 + slots


def test_a_fleet_file_may_leave_out_arrivals_and_placeholders_are_named():
    fleet = {"beta": 0.2, "fleet": [{"cost": 3, "sensing": 0.5, "classes": ["2"]}]}
    result = fit(clean_log(), fleet)
    assert result.scenario.means() == [(counted(clean_log())[2]["2"], 0.5, 3)]
    assert (result.placeholders, fit(clean_log()).placeholders) == ((), ("cost", "sensing", "beta"))


@pytest.mark.parametrize("seed", range(5))
def test_replay_against_carrying_every_age(seed):
    log, scenario = clean_log(seconds=300, vehicles=90), fleet_of([1], [2, 3], share=0.7)
    policy, present = random_policy(np.random.default_rng(seed), 2), presence(log, scenario)
    ages = np.arange(1, 302)
    chosen = np.array([policy.action(age) for age in ages])[:, None] >> np.arange(2) & 1
    law, totals = (ages == 1) * 1.0, np.zeros(3)
    for now in present:
        miss, cost, age = (
            np.prod(1 - 0.6 * chosen * now, 1),
            law @ chosen @ (now * [1, 2]),
            law @ ages,
        )
        law = np.append(law @ (1 - miss), (law * miss)[:-1])
        totals += [-(0.99 * cost + 0.01 * law @ ages**2), age, cost]
    result = replay(log, scenario, policy)
    assert [result.payoff, result.mean_age, result.mean_cost] == pytest.approx(
        totals / len(present)
    )


def test_the_hindsight_optimum_against_backward_induction():
    log, scenario = clean_log(seconds=300, vehicles=200), fleet_of([1], [2, 3], share=0.7)
    present, ages, value = presence(log, scenario), np.arange(1, 303), np.zeros(302)
    for now in present[::-1]:
        fresh, stale = 0.01 + value[0], 0.01 * (ages + 1) ** 2 + np.roll(value, -1)
        options = [np.array(flags) * now for flags in itertools.product([0, 1], repeat=2)]
        value = np.min(
            [0.99 * p @ [1, 2] + fresh + np.prod(1 - 0.6 * p) * (stale - fresh) for p in options], 0
        )
    env = gym.make(REPLAY, log=log, scenario=scenario)
    assert score(env, Policy([(1, 3)])).optimal_payoff == pytest.approx(-value[0] / len(present))


@pytest.mark.parametrize("reward_mode", ["expected", "realised"])
def test_episodes_over_the_whole_log_earn_the_exact_replay(reward_mode):
    log, scenario = clean_log(), fleet_of([1], [2, 3], share=0.7)
    options = {
        "log": log,
        "scenario": scenario,
        "reward_mode": reward_mode,
        "max_episode_steps": -1,
    }
    policy, slots = solve(scenario).policy, counted(log)[1]
    table = np.array([0, *map(policy.action, range(1, slots + 1))])

    def episode(env, seed):
        total, info = 0, env.reset(seed=seed, options={"start": 0})[1]
        for _ in range(slots):
            _, reward, _, _, info = env.step(table[info["age"]])
            total += reward
        return total / slots

    single = gym.make(REPLAY, **options)
    for means in (
        episode(gym.make_vec(REPLAY, 500, **options), 0),
        [episode(single, s) for s in range(40)],
    ):
        interval = stats.t.interval(0.95, len(means) - 1, np.mean(means), stats.sem(means))
        assert_within(replay(log, scenario, policy).payoff, interval)


def test_an_episode_is_a_seeded_window_of_the_log():
    log, scenario = clean_log(), fleet_of([1], [2, 3])
    env = gym.make(REPLAY, log=log, scenario=scenario)
    twice = np.tile(presence(log, scenario) > 0, (2, 1)).tobytes()
    windows = [column(play(env, [3] * 400, seed)[1:], "responded").tobytes() for seed in (0, 1)]
    assert len({twice.index(window) for window in windows}) == 2


def test_a_learner_trains_on_one_log_and_is_scored_on_another():
    learner = enter_agents.train("plug-in", "highway", env_id=REPLAY, log="simulated", steps=5000)
    other = bernoulli_log(np.full((3000, 6), 0.02), 0)
    env = gym.make(REPLAY, log=other, observation_mode="index")
    policy = Policy([(age + 1, learner.predict(age)[0]) for age in range(32)])
    assert score(env, learner).payoff == pytest.approx(replay(other, "highway", policy).payoff)


def test_a_level_uses_only_earlier_slots():
    seen = [Sightings(np.array([2, 3]), np.array([2, 4]), 1.0)]
    assert trailing_level(seen, 7, window=2).tolist() == [0, 0, 0, 1, 3, 2, 0]


def test_regimes_are_recovered_and_predict_their_replay_better():
    busy = np.cumsum(np.random.default_rng(5).random(200_000) < 1 / 2000) % 2
    log = bernoulli_log(np.where(busy, 0.3, 0.03)[:, None], 0)
    steady = fit(log, fleet_of([0])).scenario
    fit(log, fleet_of([0]), regimes=2, window=100).scenario.save("fitted.toml")
    regimes = Scenario.load("fitted.toml")
    assert regimes.fleet[0].arrival == pytest.approx([0.03, 0.3], abs=0.04)
    assert regimes.averaged().fleet[0].arrival == pytest.approx(steady.fleet[0].arrival)
    errors = [
        abs(replay(log, s, solve(s).policy).payoff / solve(s).payoff - 1) for s in (steady, regimes)
    ]
    assert errors[1] < errors[0] / 2
    with pytest.raises(ValueError, match="window and levels"):
        replay(log, replace(regimes, traffic=Scenario.load("bursts").traffic), Policy([(1, 1)]))
