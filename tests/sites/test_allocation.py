"""A budget on the long-run mean: the reference answers, simulation, and the command."""

import re
from dataclasses import replace
from pathlib import Path

import markovianbandit
import numpy as np
import pytest
from PIL import Image

from enter_agents import Whittle
from enter_gym import Network, Scenario, Site, VehicleType, allocate, evaluate, solve
from enter_gym.envs.registration import SITES
from support.answers import assert_within, each_entry, network_of
from support.command import answer, rows, run
from support.joint import random_network
from support.loops import endless, interval


@each_entry("allocations")
def test_the_reference_allocations(entry):
    plan = allocate(network_of(entry))
    assert plan.payoff == pytest.approx(entry["payoff"], rel=1e-7)
    assert plan.mean_cost == pytest.approx(entry["mean_cost"], rel=1e-7)
    assert plan.price == pytest.approx(entry["price"], rel=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_slack_budget_gives_the_single_optima(seed):
    network = random_network(seed, sites=6)
    optima = [solve(network.scenario(site)) for site in range(6)]
    for plan in (allocate(network, 1e6), allocate(replace(network, budget=None))):
        assert plan.payoff == pytest.approx(sum(each.payoff for each in optima), rel=1e-12)
        assert (plan.policies, plan.price, plan.mix) == (tuple(o.policy for o in optima), 0, None)


@pytest.mark.parametrize("seed", range(10))
def test_the_price_is_the_slope_and_each_site_earns_what_its_policy_does(seed):
    network = random_network(seed, sites=6)
    less, plan, more = (allocate(network, network.budget * (0.4 + d)) for d in (-1e-6, 0, 1e-6))
    assert plan.mean_cost == pytest.approx(plan.budget, rel=1e-12)
    slope = (more.payoff - less.payoff) / (more.budget - less.budget)
    assert plan.price == pytest.approx(slope, rel=1e-5)
    for site in set(range(6)) - {plan.mix[0]}:
        own = evaluate(network.scenario(site), plan.policies[site])
        assert (plan.site_costs[site], plan.site_ages[site]) == pytest.approx(
            (own.mean_cost, own.mean_age)
        )


def test_the_mixed_plan_spends_its_budget_when_it_is_played():
    """Its two policies have cycles of 2 and 3 slots, so a share of time is no share of cycles."""
    scenario = Scenario([VehicleType(1, 1, 1)], beta=1)
    plan, env, rng = allocate(scenario, 0.4), endless(scenario=scenario), np.random.default_rng(0)
    (_, other, chance), (_, info), slots = plan.mix, env.reset(seed=0), []
    for _ in range(40_000):
        if info["age"] == 1:
            policy = other if rng.random() < chance else plan.policies[0]
        _, reward, _, _, info = env.step(policy.action(info["age"]))
        slots.append((reward, info["paid"].sum()))
    rewards, payments = np.reshape(slots, (20, -1, 2)).mean(axis=1).T
    assert chance == pytest.approx(0.5)
    assert_within(0.4, interval(payments))
    assert_within(plan.payoff, interval(rewards))


@pytest.mark.parametrize("arrival, beta, weight", [(0.8, 1, 1), (0.4, 0.1, 2.5), (1, 0.02, 0.3)])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_whittles_indices_are_those_of_markovianbandit(arrival, beta, weight):
    network = Network([VehicleType(arrival, 2, 0.7)], [Site(weight=weight)], beta, budget=2)
    rewards, following, chances = network.scenario(0).to_arrays(150)
    moves = np.zeros((150, 2, 150))
    np.add.at(moves, (*np.indices(following.shape)[:2], following), chances)
    theirs = markovianbandit.RestlessBandit(moves, rewards).whittle_indices(False)
    ours = Whittle(endless(SITES, network=network)).indices(np.arange(1, 41)[:, None])
    assert ours[:, 0] == pytest.approx(theirs[:40], rel=1e-7)


def test_the_command_prints_writes_and_draws_the_plan():
    plan = allocate("ten-sites", 3)
    result = run("allocate ten-sites --budget 3 --out plan.csv --plot plan.png")
    assert f"one more unit buys {plan.price:.5g}" in result.out
    table = rows("plan.csv")
    assert [float(row["mean_age"]) for row in table] == plan.site_ages.tolist()
    assert sum(float(row["mean_cost"]) for row in table) == pytest.approx(3)
    assert [int(row["recruits_from"]) for row in table] == [
        p.segments[-1][0] for p in plan.policies
    ]
    assert [float(r["other_probability"]) for r in table if r["other_thresholds"]] == [plan.mix[2]]
    assert len(Image.open("plan.png").getcolors(10**6)) > 20
    found = answer("allocate ten-sites --budget 3")
    assert (found["payoff"], found["price"]) == (plan.payoff, plan.price)


def test_the_command_gives_deadlines_and_budgets_in_real_units():
    Scenario([VehicleType(0.1, 1, 0.5)], 1, slot=2).save("road.toml")
    out = " ".join(
        run("allocate road.toml --budget 30 --penalty linear=1,fines=[[45,9]]").out.split()
    )
    assert "So the deadline is 1 min 30 s." in out
    assert "30 a slot (1,296,000 a day) does not bind" in out
    assert "counts the squared age" in run("allocate road.toml").out


def test_the_command_says_when_the_budget_does_not_bind():
    assert "does not bind" in run("allocate paper --budget 1").out
    assert "no budget" in run("allocate paper").out
    assert answer("allocate paper --beta 0.01")["payoff"] == pytest.approx(
        solve(replace(Scenario.load("paper"), beta=0.01)).payoff
    )


def test_sites_names_stay_text():
    names = ["=1+1", "[red]x", "\x1b[31m", "$\\frac$"]
    Network(Scenario.load("paper").fleet, [Site(name=n) for n in names], 0.1).save("named.toml")
    out = run("allocate named.toml --budget 1.234 --out plan.csv --plot plan.svg").out
    assert all(name.replace("\x1b", "\\x1b") in out for name in names)
    assert [row["site"] for row in rows("plan.csv")] == ["'=1+1", *names[1:]]


@pytest.mark.parametrize(
    "line, words",
    [
        ("allocate two-sites --budget 0", "above 0"),
        ("allocate two-sites --budget nan", "budget"),
        ("allocate bursts", "regimes"),
        ("allocate two-site", "did you mean 'two-sites'"),
        ("allocate mine.toml --out mine.toml", "would be lost"),
        ("solve two-sites", "it is a network"),
        ("fit simulated-sites --site junction --plot a.png", "one site"),
    ],
)
def test_bad_input_gets_a_message(line, words):
    Network.load("two-sites").save("mine.toml")
    result = run(line)
    assert (result.code, bool(re.search(words, result.err))) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["mine.toml"]
