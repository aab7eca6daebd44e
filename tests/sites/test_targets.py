"""Late shares and freshness targets, against reference answers, brute force and simulation."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from enter_gym import Network, Policy, Scenario, Site, VehicleType, allocate, fit, replay, solve
from enter_gym.model.schedule import Schedule
from enter_gym.planning.sites.allocator import Allocator
from support.answers import ROOT
from support.command import answer, rows, run
from support.counts import CASES, hourly, quietly

WEEKS = json.loads((ROOT / "tests/support/reference-weeks.json").read_text())
FLEET = [VehicleType(1, 0.05, 0.6, "car", share=0.1), VehicleType(1, 0.2, 0.9, "van", share=0.3)]


def town(*weeks, scale=1, **options):
    days = (scale * np.array([week["weekday"], week["weekend"]]) for week in weeks or WEEKS)
    sites = [
        Site(name=f"s{k}", hourly_weekdays=a, hourly_weekend=b) for k, (a, b) in enumerate(days)
    ]
    return Network(FLEET, sites, 1, slot=60, **options)


@pytest.mark.parametrize("week", WEEKS)
def test_the_reference_plans(week):
    night, day = Policy(week["before 06:00"]), Policy(week["from 06:00"])
    plans = {"everyone always": [Policy([(1, 3)])], "night and day": [night] * 6 + [day] * 18}
    for name, policies in plans.items():
        plan = Allocator(town(week)).follow([Schedule(policies)], week["deadline"])
        found = {"late_share": plan.late_shares[0], "mean_cost": plan.mean_cost}
        assert found == pytest.approx(week[name], rel=1e-9)
    assert plan.best_late_shares[0] == pytest.approx(
        week["everyone always"]["late_share"], rel=1e-9
    )
    for target, bound in week["least_mean_cost"].items():
        plan = allocate(town(week), deadline="30min", target=target, margin=0)
        assert plan.late_shares[0] <= 1 - float(target)
        assert bound <= plan.mean_cost <= 1.03 * bound


def simulated(network, plan, weeks, rng):
    """Each lane's late share, mean age and spend, by a plain loop after a week's start."""
    site, lanes, per_hour = network.sites[0], 300, round(3600 / network.slot)
    ages, sums = np.ones(lanes, int), np.zeros((3, lanes))
    for day, hour in itertools.product(range(7 * (weeks + 1)), range(24)):
        off = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"][day % 7] in network.weekend
        arrival = np.array(site.hourly_weekend if off else site.hourly_weekdays)[:, hour]
        starts, bitmasks = np.array(plan.policy(0, hour, off).segments).T
        for _ in range(per_hour):
            asked = bitmasks[starts.searchsorted(ages, "right") - 1, None] >> np.arange(2) & 1
            paid = asked * (rng.random((lanes, 2)) < arrival)
            sums += (day >= 7) * np.array([ages > plan.deadline, ages, paid @ [0.05, 0.2]])
            ages = np.where((paid * (rng.random((lanes, 2)) < [0.6, 0.9])).any(axis=1), 1, ages + 1)
    return sums / (168 * weeks * per_hour)


@pytest.mark.parametrize("seed", range(6))
def test_any_plan_against_a_plain_simulation(seed):
    rng = np.random.default_rng(seed)
    weekdays, weekend = rng.uniform(0, 0.8, (2, 2, 24)) ** 2 * (rng.random((2, 1, 24)) < 0.85)
    site = Site(hourly_weekdays=weekdays, hourly_weekend=weekend)
    network = Network(FLEET, [site], 1, slot=600, weekend=["fri,sat", "sun"][seed % 2])
    goal = {"budget": 0.004} if seed < 2 else {"target": rng.uniform(0.6, 0.99)}
    plan = allocate(network, deadline=int(rng.integers(3, 20)), **goal)
    lanes = simulated(network, plan, 2, rng)
    errors = lanes.mean(axis=1) - [plan.late_shares[0], plan.mean_age, plan.mean_cost]
    assert (np.abs(errors) <= 4 * lanes.std(axis=1) / np.sqrt(300)).all()


def test_the_margin_holds_in_lighter_traffic():
    plan = allocate(town(WEEKS[0]), deadline=30, target=0.9)
    rules = [Schedule([plan.policy(0, hour % 24, hour >= 24) for hour in range(48)])]
    lighter = Allocator(town(WEEKS[0], scale=0.8)).follow(rules, 30)
    assert plan.late_shares[0] < 0.09 < 0.098 < lighter.late_shares[0] <= 0.1


def test_a_site_that_cannot_comes_near_its_best_and_says_what_it_needs():
    plan = allocate(town(), deadline=30, target=0.93)
    assert plan.unreachable == ("s1", "s2")
    assert plan.late_shares[0] <= 0.07  # in reach, though not with the whole margin
    assert (plan.late_shares - plan.best_late_shares)[1:] == pytest.approx(0.0095, abs=0.0005)
    needed = np.array(list(plan.shares_needed["s1"].values()))[:, None] / [[0.1], [0.3]]
    for growth, unreachable in ((needed, ()), (0.99 * needed, ("s0",))):
        week = {key: 1 - (1 - np.array(WEEKS[1][key])) ** growth for key in ("weekday", "weekend")}
        assert allocate(town(week), deadline=30, target=0.93).unreachable == unreachable
    assert allocate(town(), deadline=2, target=0.99).shares_needed["s2"] is None


def by_ages(policy, deadline):
    """The late share and the spend of `paper`, from the chance of reaching each age."""
    flags = np.array([policy.action(age) for age in range(1, 200)])[:, None] >> np.arange(2) & 1
    reach = np.append(1, (1 - flags * [0.3, 0.35]).prod(axis=1).cumprod()[:-1])
    return np.array([reach[deadline:].sum(), reach @ flags @ [1, 1.25]]) / reach.sum()


@pytest.mark.parametrize("deadline, target", [(5, 0.8), (10, 0.99), (20, 0.8), (20, 0.95)])
def test_steady_traffic_against_brute_force(deadline, target):
    plan = allocate("paper", deadline=deadline, target=target, margin=0)
    late, spend = by_ages(plan.policies[0], deadline)
    assert (plan.late_shares[0], plan.mean_cost) == pytest.approx((late, spend), rel=1e-9)
    ages = itertools.combinations([*range(2, 27), 190], 2)
    others = (
        by_ages(Policy([(1, 0), (a, one), (b, 3)]), deadline) for a, b in ages for one in (1, 2)
    )
    assert late <= 1 - target
    assert spend <= 1.03 * min(cost for late, cost in others if late <= 1 - target)


def test_a_deadline_alone_changes_no_plan_and_counts_a_mix():
    plan, plain = allocate("paper", 0.07, deadline=9), allocate("paper", 0.07)
    assert (plan.policies, plan.mix, plan.payoff) == (plain.policies, plain.mix, plain.payoff)
    (low, thrifty), (high, lavish) = (by_ages(p, 9) for p in (plan.policies[0], plan.mix[1]))
    expected = low + (high - low) * (0.07 - thrifty) / (lavish - thrifty)
    assert plan.late_shares[0] == pytest.approx(expected, rel=1e-9)


def test_a_free_type_is_always_recruited():
    fleet = [VehicleType(0.05, 0, 1), VehicleType(0.5, 1, 1)]
    assert allocate(Scenario(fleet, 1), deadline=90, target=0.9).mean_cost == 0
    plan = allocate(Scenario(fleet, 1), deadline=10, target=0.9, margin=0)
    assert (plan.policies[0].action(1), plan.late_shares[0] <= 0.1) == (1, True)


def test_an_agents_late_share_on_a_log():
    seconds = [0, 3, 4, 30, 31, 50]
    log = pd.DataFrame({"time": pd.Timestamp("2031-06-13") + pd.to_timedelta(seconds, "s")})
    road = Scenario([VehicleType(0.1, 1, 1)], 0.9)
    assert solve(road).policy.action(1) == 1
    # The gaps of 26 and 19 slots have 16 and 9 that begin above age 10.
    assert replay(log, road, solve(road).policy, deadline="10s").late_share == pytest.approx(
        25 / 51
    )


def test_a_week_that_repeats_replays_as_predicted():
    table = hourly(7, scale=0.3)
    table.loc[table.time.dt.day_of_week.isin([4, 5]), "n"] //= 3
    weeks = pd.concat([table.assign(time=table.time + pd.Timedelta(weeks=k)) for k in range(3)])
    reading = {"count": "n", "site": "none", "zeros": "real"}
    network = fit(weeks, CASES / "fleet.toml", slot=60, weekend="fri,sat", **reading).network
    site = network.sites[0]
    # Counts whose days are exactly the fitted ones.
    days = [
        site.hourly_weekend[0] if k % 7 in (4, 5) else site.hourly_weekdays[0] for k in range(21)
    ]
    weeks["n"] = -np.log1p(-np.ravel(days)) * 60 / 0.3
    plan = allocate(network, deadline="45min", target=0.8)
    found = replay(weeks, network, plan, per_hour=True, **reading)
    last = np.mean([[*day[:2], day.late_share] for day in list(found.days.values())[-7:]], axis=0)
    assert last == pytest.approx([plan.mean_age, plan.mean_cost, plan.late_shares[0]], rel=1e-9)
    assert found.days["2031-06-20"][:2] != found.days["2031-06-19"][:2]


def test_busy_weekend_nights():
    path, reading = CASES / "busy_weekend_nights.csv", {"count": "vehicles", "site": "none"}
    network = fit(path, CASES / "fleet.toml", **reading).network
    found = replay(path, network, allocate(network, "15/day"), **reading)
    assert found.predicted_mean_age == pytest.approx(found.mean_age, rel=0.03)


@pytest.mark.parametrize("hours", [1, 2, 3, 24])
def test_long_intervals_keep_each_days_prediction(hours):
    table = hourly(7).assign(n=np.tile([6] * 6 + [300] * 16 + [6] * 2, 7))
    network = fit(table, CASES / "fleet.toml", count="n", site="none").network
    plan, coarse = allocate(network, "5/day"), table.resample(f"{hours}h", on="time").sum()
    found = quietly(replay, coarse, network, plan, count="n")
    assert found.days["2031-06-04"][2:] == pytest.approx((plan.mean_age, plan.mean_cost))
    assert (len(found.hours), "hide the night" in " ".join(found.warnings)) == (24, hours == 24)


def test_the_week_in_a_file():
    town(weekend="fri,sat").save("town.toml")
    assert Network.load("town.toml") == town(weekend=["sat", "fri"]) != town()
    assert Path("town.toml").read_text().startswith("format = 4")
    with pytest.raises(ValueError, match="give both hourly_weekdays and hourly_weekend"):
        Site(hourly_weekend=WEEKS[0]["weekend"])


@pytest.mark.parametrize(
    "options, message",
    [
        ("--target 95%", "needs a deadline"),
        ("--deadline 15min --target 95% --budget 5/day", "not both"),
        ("--deadline 15min --target 95", "share below 1, such as 0.95 or 95%"),
        ("--deadline 15min --target 100%", "share below 1"),
        ("--deadline 15m", "such as 900s"),
        ("--deadline 20s", "20s is 0.333333"),
        ("--deadline 15min --margin 0.1", "a margin is for a target"),
    ],
)
def test_bad_goals(options, message):
    town().save("town.toml")
    result = run(f"allocate town.toml {options}")
    assert (result.code, message in result.err) == (2, True)


def test_the_command_answers_first():
    town().save("town.toml")
    line = "allocate town.toml --deadline 30min --target 90%"
    found, said = answer(line), run(f"{line} --out plan.csv --plot plan.svg").out.splitlines()
    assert said[0] == f"The plan costs {found['mean_cost'] * 1440:.4g} a day."
    assert said[1].startswith("2 of 3 sites meet the target: within 30 min for 90%")
    assert ("1 of those can only just" in said[2], said[2].endswith(": s1.")) == (True, True)
    assert (found["unreachable"], Path("plan.svg").exists()) == (["s2"], True)
    assert found["sites"]["s2"]["best_late_share"] == pytest.approx(0.21532397706844417)
    assert [row["meets_target"] for row in rows("plan.csv")] == ["True", "True", "False"]


def test_a_budget_that_is_not_used_up_says_its_share():
    replace(town(WEEKS[0]), slot=1800).save("town.toml")
    used = answer("allocate town.toml --budget 0.012")["mean_cost"] / 0.012
    assert used < 0.99
    assert f"uses {used:.1%} of it" in run("allocate town.toml --budget 0.012").out


def test_an_edit_that_would_change_nothing():
    hourly(9)[:200].to_csv("counts.csv", index=False)
    run(f"fit counts.csv --count n --site none --fleet {CASES / 'fleet.toml'} --out roads.toml")
    run(f"fit counts.csv --count n --fleet {CASES / 'fleet.toml'} --out road.toml")
    assert run("allocate roads.toml").err == run("solve road.toml").err == ""
    network = Network.load("roads.toml")
    site = network.sites[0]
    for edit in ({"arrival": [1.2 * site.arrival[0]]}, {"hourly": np.roll(site.hourly, 3)}):
        with pytest.warns(UserWarning, match="at the site 'counts', .* make them agree"):
            allocate(replace(network, sites=[replace(site, **edit)]))
    for command, path in (("allocate", Path("roads.toml")), ("solve", Path("road.toml"))):
        path.write_text(path.read_text().replace("share = 0.3", "share = 0.5"))
        assert "is 0.5, but the arrivals were fitted with 0.3" in run(command, path).err


def test_the_hours_are_means_over_the_week():
    plan = allocate(town(weekend="sun"), "4/day")
    assert plan.by_hour.mean(axis=1) == pytest.approx(
        np.transpose([plan.site_ages, plan.site_costs])
    )


def test_a_budgets_rule_is_the_best_for_the_weeks_mean_traffic():
    network = replace(town(), beta=1e-5)
    means = [
        (5 * np.mean(week["weekday"], 1) + 2 * np.mean(week["weekend"], 1)) / 7 for week in WEEKS
    ]
    assert (
        allocate(network).policies
        == allocate(replace(network, sites=list(map(Site, means)))).policies
    )


def test_a_flat_week_has_the_steady_payoff_under_fines():
    flat = np.tile([[0.1], [0.05]], 24)
    options = {"slot": 60, "penalty": "linear=1, fines=[[8, 50], [30, 900]]"}
    sites = Site(hourly_weekdays=flat, hourly_weekend=flat), Site(flat[:, 0])
    week, steady = (allocate(Network(FLEET, [site], 1e-4, **options)).payoff for site in sites)
    assert week == pytest.approx(steady, rel=1e-9)


def test_a_site_that_is_nearly_always_late():
    plan = allocate(Scenario([VehicleType(1e-5, 1, 1)], 1), deadline=10, target=0.9)
    assert (plan.unreachable, plan.late_shares[0] > 0.999) == (("site 1",), True)
