"""Each table of the docs that is made of measured or computed numbers."""

import math
from collections.abc import Callable, Sequence
from statistics import median

import gymnasium as gym

from enter_bench.benchmark.analysis import budgets, tables
from enter_bench.benchmark.analysis.summary import Problem
from enter_bench.benchmark.analysis.tables import Table
from enter_bench.benchmark.protocols import STANDARD, SUITES, UNAIDED
from enter_bench.benchmark.records import CLOSE, ONLINE, TRAINING, Record
from enter_gym import Policy, Scenario, evaluate, hardness, solve
from enter_gym.display import wording
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.engine.help import in_order
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from publishing.runs import (
    BASELINES,
    HIDDEN,
    HIDDEN_LEARNERS,
    NETWORKS,
    PENALTIES,
    RANDOM,
    SCENARIOS,
    SOURCES,
    STANDARD_LEARNERS,
    STEADY,
    UNAIDED_LEARNERS,
    UNAIDED_ONLINE,
    Published,
    best_baseline,
    shortfalls,
)

LEARNERS = ("ppo-average", "dqn-average", "ppo", "dqn", "differential-q", "thompson", "plug-in")
ONLINE_LEARNERS = ("thompson", "plug-in", "differential-q")
ON_NETWORKS = ("index", "whittle", "myopic", "oldest-first", "random", "thompson", "ppo")

_IN_VIEW = (*SCENARIOS, *PENALTIES)  # the scenarios of one site that hide nothing


def _medians(problems: Sequence[Problem], agents: Sequence[str], slots: bool = False) -> Table:
    """`slots` adds to each cell those that the median run played."""

    def cell(records: Sequence[Record]) -> str:
        if not (slots and records) or records[0].run.seed is None:
            return tables.gap_cell(records)
        return f"{tables.gap_cell(records)}, **{budgets.short(median(r.steps for r in records))}**"

    rows = [[f"`{p.name}`", *(cell(p.agents.get(a, [])) for a in agents)] for p in problems]
    return ["Scenario", *(f"`{agent}`" for agent in agents)], rows


def _slots(problems: Sequence[Problem], agent: str) -> str:
    return budgets.slots_played([r for p in problems for r in p.agents.get(agent, [])])


def _seeds(problems: Sequence[Problem], agent: str) -> str:
    runs = [p.agents[agent] for p in problems if agent in p.agents]
    counts = sorted({len(each) for each in runs if each[0].run.seed is not None})
    return " to ".join(map(str, dict.fromkeys(counts[:1] + counts[-1:]))) or "-"


def _help(problems: Sequence[Problem], agent: str) -> str:
    records = [record for p in problems for record in p.agents.get(agent, [])]
    given = ", ".join(in_order(each for record in records for each in record.help))
    return given or ("none" if records else "-")


def _footer(problems: Sequence[Problem], agents: Sequence[str], slots: bool) -> list[list[str]]:
    """The rows under a table: each agent's seeds and help, and its `slots` if no cell has them."""
    rows = {"Slots": _slots, "Seeds": _seeds, "Help": _help}
    return [
        [title, *(cell(problems, agent) for agent in agents)]
        for title, cell in rows.items()
        if slots or title != "Slots"
    ]


def _alone(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    header, rows = _medians(problems, agents)
    return header, rows + _footer(problems, agents, True)


def _with_baseline(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    """A row has each agent's slots. If some agent's differ by scenario, each cell has them."""
    in_cells = any(" to " in _slots(problems, agent) for agent in agents)
    header, rows = _medians(problems, agents, in_cells)
    for row, (gap, name) in zip(rows, map(best_baseline, problems), strict=True):
        row.append(f"{wording.percent(gap)} (`{name}`)")
    rows += [[*row, ""] for row in _footer(problems, agents, not in_cells)]
    return [*header, "Best baseline"], rows


def _best_constant_gap(scenario: Scenario) -> float:
    """The gap of the best subset to recruit at every age."""
    if scenario.traffic:
        actions = range(2 ** len(scenario.fleet))
        payoff = max(evaluate(scenario, Policy([(1, action)])).payoff for action in actions)
    else:
        payoff = scenario.to_arrays(1, exact=True).rewards.max()
    return payoff / solve(scenario, hidden=False).payoff - 1


def _baselines(runs: Published) -> Table:
    header, rows = _medians(runs.problems(TRAINING, _IN_VIEW), BASELINES)
    for row, name in zip(rows, _IN_VIEW, strict=True):
        row.append(wording.percent(_best_constant_gap(Scenario.load(name))))
    return [*header, "Best constant action"], rows


def _ranking(runs: Published, group: str, names: Sequence[str]) -> Table:
    """The learners, and the best baseline beside them."""
    (ranking,) = runs.rankings(group, names)
    header, rows = tables.ranking_table(ranking)
    kept = [header.index(name) for name in ("agent", *header[2:7])]
    shown = [
        [*(row[k] for k in kept), f"{len(each.strata)} of {len(names)}"]
        for row, each in zip(rows, ranking.agents, strict=True)
        if each.agent == "draim" or each.records[0].run.kind
    ]
    return [*(header[k] for k in kept), "scenarios"], shown


def _fleets(runs: Published) -> Table:
    (problem,) = runs.problems(TRAINING, ["fleets"])
    header, rows = tables.problem_table(problem)
    names = ("agent", "efficiency", "fleets stalled", "outside: efficiency", "outside: stalled")
    kept = list(map(header.index, names))
    for row in rows:
        agent, worst = row[0], min(record.efficiency for record in problem.agents[row[0]])
        row[:] = [*(row[k] for k in kept), _slots([problem], agent), _seeds([problem], agent)]
        row[1] += f" ({worst:.4f})" * (len(problem.agents[agent]) > 1)
        row.append(_help([problem], agent))
    return [*names, "slots", "seeds", "help"], rows


def _networks(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    header, rows = _medians(problems, agents, slots=True)
    for row, problem in zip(rows, problems, strict=True):
        row.insert(1, f"the {problem.against}")
    rows += [[title, "", *cells] for title, *cells in _footer(problems, agents, False)]
    return ["Network", "Against", *header[1:]], rows


def _hidden(runs: Published, group: str) -> Table:
    return _alone(runs.problems(group, HIDDEN), (*HIDDEN_LEARNERS, "age-only"))


def _open_problems(runs: Published) -> Table:
    """Where no unaided learner comes close to the optimum."""
    rows = []
    for problem in runs.problems(UNAIDED, (*STEADY, *PENALTIES, *RANDOM, *HIDDEN)):
        learners = {name: each for name, each in problem.agents.items() if each[0].run.kind}
        gap, best = min((median(shortfalls(each)), name) for name, each in learners.items())
        if gap > CLOSE:
            rows.append([f"`{problem.name}`", f"`{best}`", tables.gap_cell(learners[best])])
    return ["Problem", "Best learner", "Its gap after 1,000,000 slots"], rows


def _suites(runs: Published) -> Table:
    rows = [[f"`{name}`", ", ".join(f"`{s}`" for s in each)] for name, each in SUITES.items()]
    return ["Suite", "Scenarios"], rows


def _worth_of_seeing(runs: Published) -> Table:
    rows = []
    for problem in runs.problems(STANDARD, HIDDEN):
        low, high = solve(problem.name, hidden=True).payoff_bounds
        seen, (rule,) = solve(problem.name, hidden=False).payoff, problem.agents["age-only"]
        others = f"{seen:.6f}", wording.percent(1 - seen / high), f"{rule.metrics['payoff']:.6f}"
        bounds = math.floor(low * 1e6) / 1e6, math.ceil(high * 1e6) / 1e6
        rows.append([f"`{problem.name}`", "{:.6f} to {:.6f}".format(*bounds), *others])
    header = "Optimum, regime hidden", "Optimum, regime seen", "Loss saved by seeing it"
    return ["Scenario", *header, "Best rule of the age alone"], rows


def _hardness(runs: Published) -> Table:
    rows = []
    for name in _IN_VIEW:
        scenario = Scenario.load(name)
        env, found = gym.make(entry_for(None, name).env_id, scenario=name), hardness(scenario)
        sizes = len(scenario.fleet), WrapperStack.of(env).task.max_age
        measures = wording.number(found.cycle, 3), wording.number(found.span, 3)
        rows.append([f"`{name}`", *(f"{n:,}" for n in sizes), *measures, f"{found.action_gap:.2g}"])
    return ["Name", "Types", "`max_age`", "Mean cycle", "Span", "Smallest action gap"], rows


TABLES: dict[str, Callable[[Published], Table]] = {
    "suites": _suites,
    "unaided": lambda runs: _with_baseline(runs.problems(UNAIDED, STEADY), UNAIDED_LEARNERS),
    "unaided ranking": lambda runs: _ranking(runs, UNAIDED, STEADY),
    "unaided random": lambda runs: _ranking(runs, UNAIDED, RANDOM),
    "unaided penalties": lambda runs: _with_baseline(
        runs.problems(UNAIDED, PENALTIES), UNAIDED_LEARNERS
    ),
    "unaided hidden": lambda runs: _hidden(runs, UNAIDED),
    "unaided online": lambda runs: _alone(
        runs.problems(UNAIDED_ONLINE, STEADY), ("natural-ac", "differential-q")
    ),
    "standard": lambda runs: _with_baseline(runs.problems(STANDARD, STEADY), STANDARD_LEARNERS),
    "learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[:4]),
    "other learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[4:]),
    "baselines": _baselines,
    "online": lambda runs: _with_baseline(runs.problems(ONLINE, SCENARIOS), ONLINE_LEARNERS),
    "fleets": _fleets,
    "networks": lambda runs: _networks(runs.problems(TRAINING, NETWORKS), ON_NETWORKS),
    "penalties": lambda runs: _with_baseline(
        runs.at_any_budget(PENALTIES), (*STANDARD_LEARNERS, "thompson", "plug-in")
    ),
    "sources": lambda runs: _networks(runs.at_any_budget(SOURCES), ON_NETWORKS),
    "hidden": lambda runs: _hidden(runs, STANDARD),
    "open problems": _open_problems,
    "worth of seeing": _worth_of_seeing,
    "hardness": _hardness,
}
