"""A penalty as users give it: in Python, in files and on the command line."""

import csv
import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from enter_gym import Network, Penalty, Scenario, Site, allocate, fit, replay, solve
from support.command import answer, run

FINED = Penalty(linear=1, fines=[(20, 400)])
FLAG = "--penalty linear=1,fines=[[20,400]]"


def test_a_fine_is_due_above_its_deadline():
    assert [FINED(age) for age in (1, 20, 21)] == [1, 20, 421]
    assert FINED(np.array([20, 21])).tolist() == [20, 421]
    assert str(FINED) == "age + 400 past age 20"


@pytest.mark.parametrize(
    "form",
    [
        {"linear": 1, "fines": [[20, 400]]},
        {"square": 0, "linear": 1.0, "fines": np.array([[20.0, 100.0], [5, 0], [20, 300]])},
        "linear=1, fines=[[20, 400]]",
        "{ linear = 1, fines = [[20, 400]] }",
        '{"linear": 1, "fines": [[20, 400]]}',
    ],
)
def test_the_forms_of_one_penalty(form):
    scenario = replace(Scenario.load("paper"), penalty=form)
    assert scenario.penalty == FINED == Penalty.load(FINED.to_plain())
    assert len({scenario, pickle.loads(pickle.dumps(scenario)), Scenario.load("paper")}) == 2


@pytest.mark.parametrize(
    "form, words",
    [
        ({"linear": -1}, "linear must be a number from 0"),
        ({"square": math.nan}, "square must be a number"),
        ({"linear": math.inf}, "linear must be a number"),
        ({"linear": True}, "linear must be a number"),
        ({"linear": 1e-40}, "0 or at least"),
        ({}, "must grow"),
        ({"fines": [[3, 1]]}, "must grow"),
        ({"linear": 1, "fines": [[2.5, 1]]}, "deadline.*whole number"),
        ({"linear": 1, "fines": [[0, 1]]}, "deadline.*from 1"),
        ({"linear": 1, "fines": [[math.inf, 1]]}, "deadline"),
        ({"linear": 1, "fines": [[10**11, 1]]}, "10,000,000,000"),
        ({"linear": 1, "fines": [[3, -1]]}, "a fine must be"),
        ({"linear": 1, "fines": [20, 400]}, r"pairs .* \[\[20, 400\]\]"),
        ({"linear": 1, "fines": {20: 400}}, "pairs"),
        ({"linear": 1, "fines": [[k, 1] for k in range(1, 1002)]}, "1,001 fines.*limit of 1,000"),
        ({"linaer": 1}, "did you mean 'linear'"),
        ("Linear", "did you mean 'linear'"),
        ("cubic", "unknown penalty 'cubic'; choose from square, linear"),
        ("linear=1,5", "cannot read"),
        (abs, "penalty must be"),
    ],
)
def test_a_bad_penalty(form, words):
    with pytest.raises(ValueError, match=words):
        replace(Scenario.load("paper"), penalty=form)


def test_a_file_takes_the_lowest_format_that_holds_it():
    scenario, network = Scenario.load("bursts"), Network.load("two-sites")
    own = [Site(penalty=FINED, name='x"\npenalty = false\n'), Site(sensing=[0.1, 0.2])]
    for problem, number in (
        (replace(scenario, penalty={"square": 1}), 1),
        (replace(scenario, penalty=FINED), 3),
        (replace(scenario, penalty="linear"), 3),
        (network, 2),
        (replace(network, penalty=FINED), 3),
        (replace(network, sites=own[:1]), 3),
        (replace(network, sites=own[1:]), 3),
        (replace(network, sites=[Site(penalty="square")], penalty="linear"), 3),
    ):
        problem.save("saved.toml")
        assert Path("saved.toml").read_text().startswith(f"format = {number}\n")
        assert type(problem).load("saved.toml") == problem
    replace(scenario, penalty=FINED).save("saved.toml")
    assert "penalty = { linear = 1.0, fines = [[20, 400.0]] }\n" in Path("saved.toml").read_text()


def test_a_penalty_at_the_end_of_a_file_would_belong_to_a_type():
    Scenario.load("paper").save("saved.toml")
    Path("saved.toml").write_text(Path("saved.toml").read_text() + 'penalty = "linear"\n')
    with pytest.raises(ValueError, match="belongs at the top"):
        Scenario.load("saved.toml")


def test_every_command_takes_it():
    highway = replace(Scenario.load("highway"), penalty=FINED)
    best = solve(highway)
    assert answer(f"solve highway {FLAG}")["payoff"] == best.payoff
    assert answer(f"allocate highway {FLAG}")["payoff"] == allocate(highway).payoff
    assert answer(f"score draim highway {FLAG}")["optimal_payoff"] == best.payoff
    replayed = answer(f"replay simulated highway --agent oracle {FLAG}")
    assert replayed["payoffs"]["oracle"] == pytest.approx(replay("simulated", highway, best).payoff)
    assert "penalty: age + 400 past age 20" in run(f"solve highway {FLAG}").out
    on_fleets = answer("score zero-wait fleets --penalty linear --option max_age=9")
    assert on_fleets["penalty"] == "linear"
    assert run("solve highway --penalty cubic").code == 2
    assert run("score draim highway --penalty linear --option penalty=square").code == 2


def test_a_fit_keeps_it():
    fleet = replace(Scenario.load("highway"), penalty=FINED)
    assert fit("simulated", fleet).scenario.penalty == FINED
    assert fit("simulated", fleet, site="none").network.penalty == FINED
    assert answer("fit simulated --penalty linear")["scenario"]["penalty"] == "linear"


def test_a_saved_learner_records_it():
    trained = answer(f"train plug-in four-types --steps 500 --out saved {FLAG}")
    assert json.loads(Path("saved/learner.json").read_text())["format"] == 3
    again = answer("score saved")
    assert (again["payoff"], again["penalty"]) == (trained["payoff"], str(FINED))
    square = answer("score saved --penalty square")
    assert (square["optimal_payoff"], square["penalty"]) == (solve("four-types").payoff, "square")


def test_a_benchmark_keeps_penalties_apart():
    command = "benchmark --agent draim --out out --published --scenario"
    assert run(f"{command} paper").code == 0
    result = run(f"{command} four-types --penalty linear")
    assert result.out.count("Ranking on") == 2
    assert "Ranking on HDMapRecruit-v0, aided, expected rewards, penalty: linear" in result.out
    assert "no published run compares with four-types" in result.err
    assert "penalty: linear" in Path("out/report.html").read_text()
    rows = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert {r["scenario"]: r["penalty"] for r in rows} == {
        "paper": "square",
        "four-types": "linear",
    }
    assert len(list(Path("out/runs-3").iterdir())) == 1
    clash = run(f"{command} paper --penalty linear")
    assert clash.code == 2 and "penalty differs: 'square' then, 'linear' now" in clash.err
