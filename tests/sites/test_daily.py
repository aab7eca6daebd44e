"""Rules and budgets on a daily cycle, against reference answers and a plain law of the age."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from enter_gym import Network, Policy, Site, VehicleType, allocate
from enter_gym.model.schedule import Schedule
from enter_gym.planning.sites.allocator import Allocator
from support.answers import ROOT
from support.command import answer, run

REFERENCE = json.loads((ROOT / "tests/support/reference-daily.json").read_text())
FLEET = [
    VehicleType(1, *each) for each in zip(REFERENCE["cost"], REFERENCE["sensing"], strict=True)
]
HOURLY = np.array(REFERENCE["hourly"])


def town(*scales, slot=60, beta=1):
    return Network(FLEET, [Site(hourly=HOURLY * each) for each in scales], beta, slot=slot)


def followed(network, policy):
    return Allocator(network).follow([Schedule([policy])], None)


def by_days(network, site, policy, oldest=600):
    """The mean age and spend, from one dense matrix for the whole day."""
    per_hour, ages = round(3600 / network.slot), np.arange(1, oldest + 1)
    flags = np.array([policy.action(age) for age in ages.tolist()])[:, None] >> np.arange(2) & 1
    moves, spends = [], []
    for arrival in np.transpose(network.sites[site].hourly):
        miss = (1 - flags * arrival * REFERENCE["sensing"]).prod(axis=1)
        moves.append(np.zeros((oldest, oldest)))
        moves[-1][:, 0], moves[-1][ages - 1, np.minimum(ages, oldest - 1)] = 1 - miss, miss
        spends.append(flags @ (arrival * REFERENCE["cost"]))
    day = np.linalg.multi_dot([np.linalg.matrix_power(each, per_hour) for each in moves])
    law, totals = np.linalg.solve((np.eye(oldest) - day + 1).T, np.ones(oldest)), np.zeros(2)
    for hour in np.repeat(np.arange(24), per_hour):
        totals, law = totals + np.array([ages, spends[hour]]) @ law, law @ moves[hour]
    return totals / (24 * per_hour)


@pytest.mark.parametrize("rule", REFERENCE["rules"], ids=lambda rule: str(rule["segments"]))
def test_the_reference_rules(rule):
    found = followed(town(1), Policy(rule["segments"]))
    expected = rule["mean_age"], rule["mean_cost"], rule["mean_squared_age"]
    assert (found.mean_age, found.mean_cost, -found.payoff) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("start", [23, 47, 150])
def test_updates_that_come_almost_like_clockwork(start):
    """The first two keep step with the day, and the last waits for longer than one."""
    network = Network(FLEET, [Site(hourly=0.7 + HOURLY)], 1, slot=900)
    policy = Policy([(1, 0), (start, 3)])
    found = followed(network, policy)
    expected = by_days(network, 0, policy, 200)
    assert (found.mean_age, found.mean_cost) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_flat_day_is_the_steady_model(seed):
    rng = np.random.default_rng(seed)
    arrivals, beta = rng.uniform(0.01, 0.6, (3, 2)), 10 ** rng.uniform(-7, -2)
    flat = Network(FLEET, [Site(hourly=np.tile(p, (24, 1)).T) for p in arrivals], beta, slot=60)
    daily, steady = allocate(flat), allocate(Network(FLEET, list(map(Site, arrivals)), beta))
    assert (daily.model, steady.model, daily.policies) == ("daily", "steady", steady.policies)
    assert daily.payoff == pytest.approx(steady.payoff, rel=1e-9)
    assert daily.site_ages == pytest.approx(steady.site_ages, rel=1e-9)


@pytest.mark.parametrize("beta", [1, 0.01])
@pytest.mark.parametrize("budget", [0.002, 0.01, 0.02])
def test_the_budget_is_met_on_the_cycle(budget, beta):
    network = town(1, 1.5, 2, 3, slot=600, beta=beta)
    plan = allocate(network, budget)
    ages, spends = np.transpose([by_days(network, k, p, 400) for k, p in enumerate(plan.policies)])
    assert plan.site_ages == pytest.approx(ages, rel=1e-6)
    assert plan.mean_cost == pytest.approx(spends.sum(), rel=1e-9)
    assert (0.97 * budget <= plan.mean_cost <= budget, plan.mix) == (True, None)


@pytest.mark.parametrize("budget", [1e-4, 1e-3, 1e-2])
def test_fine_slots_come_within_a_percent_also_beside_a_steady_site(budget):
    network = town(0.2, 0.5, slot=10)
    plan = allocate(replace(network, sites=[*network.sites, Site([0.1, 0.01])]), budget)
    assert 0.99 * budget <= plan.mean_cost <= budget


def test_a_budget_that_does_not_bind_has_no_price():
    plan = allocate(town(1), 1)
    assert (plan.price, plan.policies) == (0, (Policy([(1, 3)]),))


def test_only_hourly_arrivals_make_a_file_format_3():
    town(1, 2).save("daily.toml")
    assert Network.load("daily.toml") == town(1, 2)
    assert Path("daily.toml").read_text().startswith("format = 3")
    assert Network.load("two-sites").to_mapping()["format"] == 2


@pytest.mark.parametrize(
    "hourly, slot, message",
    [
        (HOURLY[:, :23], 1, "24 arrivals for each type, not 23"),
        (HOURLY[:1], 1, "hourly arrivals for 1 types"),
        (HOURLY[0], 1, "a list of 24 arrivals for each type"),
        (HOURLY * 4, 1, "an hourly arrival"),
        (HOURLY * 0, 1, "never be updated"),
        (HOURLY, None, "need a slot"),
    ],
)
def test_bad_hourly_arrivals_name_their_site(hourly, slot, message):
    with pytest.raises(ValueError, match=f"north.*{message}"):
        Network(FLEET, [Site([0.1, 0.1], name="north", hourly=hourly)], 1, slot=slot)


def test_a_budget_by_the_hour_the_day_or_the_week():
    town(1).save("town.toml")
    for text in ("0.001", "0.06/hour", "1.44/day", "10.08 / Week"):
        assert answer("allocate town.toml --budget", text)["budget"] == pytest.approx(0.001)
    refusals = {"town.toml 1,44/day": "decimal point", "town.toml 1/month": "choose from hour"}
    for given, words in {**refusals, "two-sites 1/day": "length of a slot"}.items():
        assert words in run("allocate {} --budget {}".format(*given.split())).err


@pytest.mark.parametrize("seed", range(8))
def test_rounding_over_a_day_of_seconds_loses_no_probability(seed):
    hourly = HOURLY * 10 ** np.random.default_rng(seed).uniform(-3, 0, (2, 24))
    found = followed(Network(FLEET, [Site(hourly=hourly)], 1, slot=1), Policy([(1, 3)]))
    assert found.by_hour[0, :, 1] == pytest.approx(REFERENCE["cost"] @ hourly, rel=1e-9)
