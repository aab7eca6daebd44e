"""The online track, users' learning curves, networks, and the published runs."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from enter_agents.catalogue import FIXED
from enter_agents.training.kinds import LEARNERS
from enter_bench.benchmark.analysis import published
from enter_bench.benchmark.analysis.metrics import csv_rows
from enter_bench.benchmark.execution.execute import execute
from enter_bench.benchmark.plan import plan
from enter_bench.benchmark.protocols import STANDARD_STEPS
from enter_bench.benchmark.records import ONLINE, TRAINING
from enter_gym import Policy, Scenario, evaluate, solve, values
from support.answers import ROOT
from support.command import answer, rows, run


def record(agent, scenario="paper", steps=200, track=ONLINE):
    """One run, in this process."""
    (only,) = plan([scenario], [agent], 1, steps, track=track)
    return execute(only)


@pytest.mark.parametrize("agent", ["idles", "resets", "overruns", "quits"])
def test_no_trick_lowers_the_regret_of_doing_nothing(my_agents, agent):
    found = record(f"mine:{agent}")
    regret = -values("paper").advantage(np.arange(1, 201), 0).sum()
    assert (found.steps, found.metrics["regret"]) == (200, pytest.approx(regret))
    assert found.metrics["relative_regret"] == pytest.approx(
        regret / (200 * -solve("paper").payoff)
    )


@pytest.mark.parametrize("agent", LEARNERS)
def test_a_learner_lives_one_life_or_says_that_it_cannot(agent):
    has_memory = agent in ("ppo-stack", "ppo-lstm")
    found = record(agent, "glare" if has_memory else "four-types", 120)
    if has_memory or agent in ("ppo", "dqn", "ppo-average", "dqn-average"):
        assert (found.status, "cannot run online" in found.note) == ("not-applicable", True)
    else:
        assert (found.status, found.regrets[-1]) == ("ok", [120, found.metrics["regret"]])
        assert found.metrics["regret"] > 0


def test_a_users_function_gets_a_curve_and_its_true_steps(my_agents):
    found = record("mine:reports", steps=5, track=TRAINING)
    payoffs = [evaluate("paper", Policy([(1, 0), (age, 1)])).payoff for age in (2, 35, 11)]
    gaps = np.array(payoffs) / solve("paper").payoff - 1
    assert np.array(found.curve) == pytest.approx(np.column_stack([[100, 200, 300], gaps]))
    (row,) = csv_rows([found])
    assert (row["steps"], row["steps_to_1_percent"]) == (300, 200)
    assert row["steps_to_stay_within_1_percent"] is None


def test_both_tracks_share_a_folder_and_resume():
    line = (
        "benchmark --scenario paper --agent oracle --agent thompson --steps 300 --seeds 2 --jobs 1"
    )
    counts = [answer(f"{line} {flag} --out out")["ran"] for flag in ("", "--online", "--online")]
    table = rows("out/results.csv")
    assert (counts, [row["track"] for row in table]) == (
        [3, 4, 0],
        ["training"] * 3 + ["online"] * 4,
    )
    assert [float(row["regret"]) > 0 for row in table[3:]] == [False, False, True, True]
    assert "Regret so far" in Path("out/report.html").read_text()
    assert "no meaning" in run("benchmark --scenario fleets --online --out out").err


def test_no_table_mixes_the_optimum_and_the_bound():
    line = "benchmark --scenario two-sites --scenario ten-sites --online --steps 200 --seeds 1"
    result = run(f"{line} --jobs 1 --out out")
    table = {(r["scenario"], r["agent"]): r for r in rows("out/results.csv") if r["status"] == "ok"}
    assert {(name, row["against"]) for (name, _), row in table.items()} == {
        ("two-sites", "optimum"),
        ("ten-sites", "bound"),
    }
    assert ("ten-sites", "whittle") in table
    assert ("ten-sites", "oracle") not in table
    assert (result.code, result.out.count("Ranking on")) == (0, 2)


def test_published_runs_stand_beside_a_users_own(my_agents):
    line = "benchmark --agent mine:waits --seeds 1 --published --jobs 1"
    shown = run(f"{line} --scenario paper --steps 1000000 --out out").out
    ranking = shown.partition("Ranking on")[2].partition("What each agent had")[0]
    marked = r"(?=(?:.*\n +)?\(published\))"  # the mark of a long name is on the next line
    ranked = re.findall(rf"(?m)^ \d+ +(\S+) {marked}.* (1M|-) ", ranking)
    assert {agent: slots for agent, slots in ranked if slots != "-"} == dict.fromkeys(
        ("ppo", "dqn", "ppo-average", "dqn-average", "differential-q"), "1M"
    )
    assert "machine (published)" in Path("out/report.html").read_text()
    assert [row["agent"] for row in rows("out/results.csv")] == ["mine:waits"]
    replace(Scenario.load("paper"), beta=0.1).save("paper.toml")
    result = run(f"{line} --scenario paper.toml --out other")
    assert ("(published)" in result.out, "no published run" in result.err) == (False, True)


def test_no_published_learner_stands_beside_another_budget(my_agents):
    line = "benchmark --agent mine:doubles --seeds 1 --published --jobs 1 --scenario paper"
    result = run(f"{line} --steps 50000 --out out")  # it plays twice what thompson had
    remark = "no published run on paper had a budget of 100,000 slots"
    assert (remark in result.err, remark in Path("out/report.html").read_text()) == (True, True)
    assert ("draim (published)" in result.out, "thompson" in result.out) == (True, False)


def test_make_suite_repeats_exactly_what_is_published():
    recipe = subprocess.check_output(
        ["make", "-n", "-s", "-o", ".venv/.train", "suite"], cwd=ROOT, text=True
    )
    planned = set()
    for line in recipe.replace("\\\n", "").splitlines():
        scenarios, agents, suites, seeds, protocol = (
            re.findall(rf"--{flag} (\S+)", line)
            for flag in ("scenario", "agent", "suite", "seeds", "protocol")
        )
        runs = plan(
            scenarios,
            agents,
            int(seeds[0]) if seeds else None,
            track=ONLINE if "--online" in line else TRAINING,
            protocol=protocol[0] if protocol else None,
            suites=suites,
        )
        planned |= {(each.title, each.steps) for each in runs if not each.refusal}
    found = {(each.run.title, each.run.steps) for each in published.read()}
    assert found <= planned
    # These two find out only as they start that they do not apply to a network.
    assert [
        t for t, _ in planned - found if not re.match(r"(oracle|whittle) on \w+-(sites|sources)", t)
    ] == []


def test_the_published_runs_are_of_todays_problems_and_settings():
    firsts = [each for each in published.read() if not each.run.seed]
    for each in firsts:
        steps = STANDARD_STEPS if each.run.steps == STANDARD_STEPS else None
        options = {"unaided": each.run.protocol == "unaided"}
        (today,) = plan(
            [each.run.scenario], [each.run.agent], 1, steps, None, options, each.run.track
        )
        assert (today.problem, today.method) == (each.run.problem, each.run.method), today.title
    assert {each.run.agent for each in firsts} == {*FIXED, *LEARNERS}


def test_published_scores_follow_from_their_policies():
    checked = [each for each in published.read() if each.policy and len(each.policy) == 1]
    checked = [each for each in checked if "scenario" in each.run.options]
    for each in checked:
        exact = evaluate(each.run.options["scenario"], Policy(each.policy[0]))
        assert each.metrics["payoff"] == pytest.approx(exact.payoff, rel=1e-9)
    assert len(checked) > 100
