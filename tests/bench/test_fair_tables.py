"""Ties share a rank, and budgets, worst seeds and the noise of a simulation are in view."""

import itertools
import math
from dataclasses import replace

import pytest

from enter_bench.benchmark.analysis import budgets, summary, tables
from enter_bench.benchmark.records import Record, Run
from enter_bench.terminal import print_table


def record(agent, gap, seed=0, slots=1_000_000, margin=None):
    score = {"gap": gap, "efficiency": 1 / (1 + gap)}
    score |= {"gap_interval": [gap - margin, gap + margin]} if margin else {}
    run, against = Run("env", "road", agent, seed, slots, {}), "bound" if margin else "optimum"
    return Record(run, "ok", steps=slots, modes={"max_age": 16}, metrics=score, against=against)


def columns(table):
    header, rows = table
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def suite_of(*records):
    (suite,) = summary.summarise(summary.ordered(records))
    return suite


def test_ties_share_a_rank():
    suite = suite_of(record("a", 0), record("b", 1e-6), record("c", 0.1), record("d", 0.1))
    assert columns(tables.ranking_table(suite))["rank"] == ["1", "1", "3", "3"]


def test_noise_is_not_shown_as_a_difference():
    gaps = {"a": 0.0769, "b": 0.079, "c": 0.2}
    suite = suite_of(*(record(agent, gap, None, 0, 0.003) for agent, gap in gaps.items()))
    ranking = columns(tables.ranking_table(suite))
    assert (ranking["rank"], ranking["95% interval"][0]) == (["1", "1", "3"], "0.9260 to 0.9312")
    assert columns(tables.problem_table(*suite.problems))["95% interval"][1] == "7.6% to 8.2%"


def test_the_worst_seed_stands_beside_the_median():
    suite = suite_of(*(record("a", gap, seed) for seed, gap in enumerate([1e-4, 0.048, 2e-4])))
    table = columns(tables.problem_table(*suite.problems))
    assert (table["median gap"], table["worst seed"]) == (["0.02%"], ["4.8%"])
    assert columns(tables.ranking_table(suite))["worst run"] == ["0.9542"]


def test_unequal_budgets_are_shown():
    suite = suite_of(record("a", 0, slots=139_000_000), record("b", 0.1, slots=4_014_080))
    assert columns(tables.ranking_table(suite))["slots"] == ["139M", "4M"]
    assert columns(tables.duel_table(suite))[""] == ["a, 139M slots", "b, 4M slots"]
    equal = suite_of(record("a", 0), record("b", 0.1, slots=1_003_520))
    assert columns(tables.duel_table(equal))[""] == ["a", "b"]


@pytest.mark.parametrize(
    "slots, text", [(0, "0"), (950, "950"), (1500, "1.5k"), (999_900, "1M"), (26_744_272, "27M")]
)
def test_slots_in_short(slots, text):
    assert budgets.short(slots) == text


def test_a_wide_table_breaks_no_number(capsys):
    print_table(
        "Wide", ["agent", *(f"column {k}" for k in range(20))], [["ppo", *["1,000,000"] * 20]]
    )
    printed = capsys.readouterr().out
    assert (printed.count("1,000,000"), printed.count("ppo")) == (20, 2)


def test_stalls_on_the_hard_scenarios_count_in_full():
    """The IQM would leave out exactly those runs."""
    records = []
    for number, seed in itertools.product(range(8), range(5)):
        for agent, gap in (("stalls", math.inf if number < 2 else 0), ("steady", 0.02)):
            each = record(agent, gap, seed)
            each.metrics["stalls_from"] = 1 if math.isinf(gap) else None
            records.append(replace(each, run=replace(each.run, scenario=str(number))))
    table = columns(tables.ranking_table(suite_of(*records)))
    assert (table["agent"], table["efficiency"]) == (["steady", "stalls"], ["0.9804", "0.7500"])
    assert (table["within 1%"], table["stalls"]) == (["0%", "75%"], ["0", "10"])
    assert table["IQM"] == ["0.9804", "1.0000"]


def test_a_scenario_with_more_seeds_counts_no_more():
    once = record("a", 1)
    others = (record("a", 0, seed) for seed in range(9))
    (agent,) = suite_of(replace(once, run=replace(once.run, scenario="lane")), *others).agents
    assert (agent.mean, agent.share_close) == (0.75, 0.5)


def test_a_scenarios_table_has_medians():
    records = [record("a", gap, seed) for seed, gap in enumerate([0, 1, 0.25])]
    for each, age in zip(records, (9, 2, 4), strict=True):
        each.metrics.update(mean_age=age, mean_cost=10 - age)
    table = columns(tables.problem_table(*suite_of(*records).problems))
    found = [table[name] for name in ("efficiency", "mean age", "mean cost")]
    assert found == [["0.8000"], ["4"], ["6"]]
