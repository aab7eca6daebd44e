"""Print the tables of docs/results.md from a benchmark's folder, and draw its figure.

make suite && python scripts/publish_results.py results/suite docs/images/results.png
"""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from enter_bench import drawing, wording
from enter_bench.benchmark import summary
from enter_bench.benchmark.records import STALLED, Record
from enter_bench.benchmark.store import Store
from enter_bench.benchmark.summary import Problem
from enter_gym import Policy, Scenario, evaluate, solve
from enter_gym.envs.registration import BASE, FLEETS, REGIMES
from enter_gym.model.actions import all_subsets
from enter_gym.model.rules import weigh

LEARNERS = ("ppo", "dqn", "differential-q", "plug-in", "ppo-default", "dqn-default")
BASELINES = ("zero-wait", "draim", "auction", "random", "averaged")
FIRST = ("paper", "four-types", "highway")

_LOWEST, _HIGHEST = 1e-4, 100.0


def best_constant_gap(scenario: Scenario) -> float:
    if scenario.traffic:
        actions = range(2 ** len(scenario.fleet))
        payoff = max(evaluate(scenario, Policy([(1, action)])).payoff for action in actions)
    else:
        success, _, spend = all_subsets(scenario.means())
        success, spend = success[success > 0], spend[success > 0]
        squared_age = (2 - success) / success**2  # the age is geometric
        payoff = -weigh(scenario.beta, scenario.unit, spend, squared_age).min()
    return payoff / solve(scenario).payoff - 1


def gaps(records: Sequence[Record]) -> list[float]:
    return [record.score.get("gap", math.inf) for record in records]


def cell(records: Sequence[Record]) -> str:
    if not records:
        return "-"
    stalls = sum(record.status == STALLED for record in records)
    gap, note = median(gaps(records)), f"{stalls} of {len(records)} stall"
    if stalls and math.isinf(gap):
        return note
    return wording.percent(gap) + (f" ({note})" if stalls else "")


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")


def draw(problems: Sequence[Problem], path: Path) -> None:
    with drawing.canvas(9, 3.9) as figure:
        axes = figure.subplots()
        for k, agent in enumerate(LEARNERS[:4]):
            runs = [(x, g) for x, p in enumerate(problems) for g in gaps(p.agents.get(agent, []))]
            places, values = np.transpose(runs)
            shown = 100 * np.clip(values, _LOWEST, _HIGHEST)
            axes.plot(places + 0.17 * (k - 1.5), shown, "o", ms=4.5, alpha=0.65, label=agent)
        best = [min(min(gaps(p.agents[a])) for a in BASELINES if a in p.agents) for p in problems]
        places = np.arange(len(problems))
        shown = 100 * np.clip(best, _LOWEST, _HIGHEST)
        axes.hlines(shown, places - 0.38, places + 0.38, "#555555", label="best baseline", zorder=1)
        axes.set(yscale="log", ylabel="exact gap, one dot per seed")
        axes.set_yticks([0.01, 0.1, 1, 10, 100, 1000, 10_000])
        axes.set_yticklabels(
            ["\u22640.01%", "0.1%", "1%", "10%", "100%", "1000%", "stalls, or more"]
        )
        axes.minorticks_off()
        axes.set_xticks(places, [p.name.replace("-", "-\n") for p in problems])
        figure.legend(loc="outside upper center", ncols=5)
        drawing.save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("figure", type=Path)
    arguments = parser.parse_args()
    records = summary.ordered(Store(arguments.folder).records.values())
    suites = {suite.env_id: suite for suite in summary.summarise(records)}
    problems = [*suites[BASE].problems, *suites[REGIMES].problems]
    problems.sort(key=lambda p: FIRST.index(p.name) if p.name in FIRST else len(FIRST))
    rows = [[p.name, *(cell(p.agents.get(a, [])) for a in LEARNERS)] for p in problems]
    show("Learners", ["scenario", *LEARNERS], rows)
    rows = [
        [
            p.name,
            wording.percent(best_constant_gap(Scenario.load(p.name))),
            *(cell(p.agents.get(agent, [])) for agent in BASELINES),
        ]
        for p in problems
    ]
    show("Baselines", ["scenario", "best constant action", *BASELINES], rows)
    show("Ranking", *summary.ranking_table(suites[BASE]))
    header, rows = summary.problem_table(suites[FLEETS].problems[0])
    kept = [0, 3, 4, 5, 6]
    show("Unseen fleets", [header[k] for k in kept], [[row[k] for k in kept] for row in rows])
    draw(problems, arguments.figure)


if __name__ == "__main__":
    main()
