"""The rules file: what is saved is what is played, after a spreadsheet too."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from enter_gym import Network, Policy, Site, VehicleType, allocate, replay
from enter_gym.model.rules_file import read_rules
from support.command import answer, rows, run
from support.counts import day_of_traffic, hourly

NAMES = ["=1+1", "007", 'Stra\u00dfe, "Nord" 2']
FLEET = [VehicleType(1, 0.05, 0.6, "car+"), VehicleType(1, 0.2, 0.9, "@van", ["n"])]
DAY = np.outer([1, 0.3], day_of_traffic(range(24)) / 400)
SITES = [Site(name=n, hourly_weekdays=DAY, hourly_weekend=DAY / k) for k, n in enumerate(NAMES, 1)]
NETWORK = Network(FLEET, SITES, 1, slot=30)
ROAD = Network(
    [VehicleType(1, 1, 1, "car"), VehicleType(1, 1, 1, "bus")], [Site(name="a")], 1, slot=60
)
HEADER = "site,days,hours,from_age_seconds,recruit\n"


def read(text, network=ROAD):
    Path("rules.csv").write_text(HEADER + text.replace(" / ", "\n"))
    return read_rules("rules.csv", network)[0]


@pytest.mark.parametrize("goal", [{"budget": "9/day"}, {"target": 0.9}])
@pytest.mark.parametrize(
    "separator, encoding", [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_a_saved_plan_replays_as_the_plan(goal, separator, encoding):
    plan = allocate(NETWORK, deadline="20min", **goal)
    plan.save_rules("rules.csv")
    saved = pd.read_csv("rules.csv", dtype=str)
    assert not saved.site.str.startswith("=").any()
    # A spreadsheet drops the apostrophes and the leading zeros, and its user sorts and annotates.
    saved = saved.replace({"site": {"'=1+1": "=1+1", "007": "7"}}).assign(remark="ok")
    saved.sample(frac=1, random_state=0).to_csv(
        "rules.csv", sep=separator, encoding=encoding, index=False
    )
    table = pd.concat([hourly(7, k, road=name) for k, name in enumerate(NAMES)])
    mine, theirs = (
        replay(table, NETWORK, p, count="n", site="road", deadline=40) for p in (plan, "rules.csv")
    )
    for name in NAMES:
        assert theirs.sites[name] == pytest.approx(mine.sites[name], rel=1e-9)
        assert vars(theirs.sites[name]) == pytest.approx(vars(mine.sites[name]), rel=1e-9)


def test_equal_hours_are_merged():
    allocate(NETWORK, "9/day").save_rules("rules.csv")
    assert {(row["days"], row["hours"]) for row in rows("rules.csv")} == {("all", "0-23")}


def test_rules_are_read_as_written():
    rules = read(
        "a,weekdays,22-5,61,car / a,weekdays,22-5,480,bus+car / "
        "a,Weekdays,6-21,0,nobody / a,weekend,0-23,0,bus"
    )
    assert rules.at(3) == rules.at(23) == Policy([(1, 0), (2, 1), (8, 3)])
    assert (rules.at(12), rules.at(24 + 12)) == (Policy([(1, 0)]), Policy([(1, 2)]))


def test_hours_that_became_dates_and_hours_that_overlap():
    with pytest.warns(UserWarning, match="turned some hours into dates"):
        assert read("a,all,0-5,60,car / a,all,23-Jun,60,bus").at(6) == Policy([(1, 2)])
    with pytest.warns(UserWarning, match="rows 2 and 3 overlap"):
        assert read("a,all,0-23,600,bus / a,all,4,120,car").at(4) == Policy(
            [(1, 0), (2, 1), (10, 2)]
        )


@pytest.mark.parametrize(
    "text, message",
    [
        ("b,all,0-23,60,car", "row 2: the network has no site 'b'"),
        ("a,all,0-23,60,car + cat", "row 2: the fleet has no type 'cat'"),
        ("a,all,0-23,60,", "row 2: the fleet has no type ''"),
        ("a,weekday,0-23,60,car", "row 2: unknown days 'weekday' .did you mean 'weekdays'"),
        ("a,all,0-24,60,car", "row 2: hours must be"),
        ("a,all,0-5,60,car / a,all,2031-06-23,60,car", "row 3: .* made a date of it"),
        ("a,all,0-23,-1,car", "row 2: from_age_seconds must be"),
        ('a,all,0-23,"1,800",car', "row 2: '1,800' may be a fraction or thousands"),
        ("a,all,0-23,60", "row 2 has 4 cells"),
        ("a,all,0-23,60,car,bus", "row 2 has 6 cells"),
        ("a,all,0-23,60,car / a,all,0-23,60,bus", "rows 2 and 3 give the site 'a' two rules"),
        ("a,weekdays,0-23,60,car / a,weekend,1-23,60,car", "no rule for hour 0 of the weekend"),
        ("", "'a' has no rule at all"),
    ],
)
def test_a_bad_row_is_named(text, message):
    with pytest.raises(ValueError, match=f"^rules.csv: .*{message}"):
        read(text)


def test_the_command_proves_an_edited_file():
    ROAD.save("road.toml")
    hourly(2, scale=0.1).to_csv("counts.csv", index=False)
    line = "replay counts.csv road.toml --count n --rules rules.csv --deadline 1h --target 90%"
    late = []
    for age in (1200, 3600):
        read(f"a,all,0-23,{age},car")
        late.append(answer(line)["sites"]["a"]["late_share"])
    assert late[0] < 0.1 < late[1]
    assert "Missed, though in reach (1): a." in run(f"{line} --plot proof.svg").out
    read("a,all,0-23,60,nobody")
    assert "never updated again" in run(line).err


def test_what_a_file_cannot_hold_is_said():
    with pytest.warns(UserWarning) as caught:
        allocate("paper", 0.07).save_rules("rules.csv")
    assert [
        "take it for a second" in str(caught[0].message),
        "at random" in str(caught[1].message),
    ] == [True] * 2
