"""Each table of the docs that is made of measured or computed numbers."""

import math
from collections.abc import Callable, Sequence
from statistics import median

import gymnasium as gym

from enter_bench import wording
from enter_bench.benchmark import budgets, tables
from enter_bench.benchmark.records import CLOSE, ONLINE, STALLED, TRAINING, Record
from enter_bench.benchmark.summary import Problem
from enter_bench.benchmark.tables import Table
from enter_gym import Scenario, solve
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.engine.comparators import OPTIMUM
from enter_gym.scoring.layers import Layers
from publishing.hardness import best_constant_gap, hardness
from publishing.runs import (
    BASELINES,
    HIDDEN,
    HIDDEN_LEARNERS,
    NETWORKS,
    PENALTIES,
    SCENARIOS,
    SOURCES,
    STANDARD,
    STANDARD_LEARNERS,
    STEADY,
    Published,
    best_baseline,
    shortfalls,
)

LEARNERS = ("ppo-average", "dqn-average", "ppo", "dqn", "differential-q", "thompson", "plug-in")
UNTUNED = ("ppo-default", "dqn-default")
ONLINE_LEARNERS = ("thompson", "plug-in", "differential-q", *UNTUNED)
ON_NETWORKS = ("index", "whittle", "myopic", "oldest-first", "random", "thompson", "ppo")

_IN_VIEW = (*SCENARIOS, *PENALTIES)  # the scenarios of one site that hide nothing


def _cell(records: Sequence[Record]) -> str:
    """The median, with the margin of a simulated one, and then the worst seed in brackets."""
    if not records:
        return "-"
    values, stalls = shortfalls(records), sum(record.status == STALLED for record in records)
    if math.isinf(middle := median(values)):
        return f"{stalls} of {len(records)} stall" if records[1:] else "stalls"
    text = wording.percent(middle)
    if records[0].run.track != ONLINE and (interval := tables.median_interval(records)):
        margin = 100 * (interval[1] - middle)
        digits = max(1 - math.floor(math.log10(margin)), 0)
        text = f"{100 * middle:,.{digits}f}% \u00b1 {margin:.{digits}f}"
    worst = f"{stalls} stalled" if stalls else wording.percent(max(values))
    return text + f" ({worst})" * (len(records) > 1)


def _medians(problems: Sequence[Problem], agents: Sequence[str], slots: bool = False) -> Table:
    """`slots` adds to each cell those that the median run played."""

    def cell(records: Sequence[Record]) -> str:
        if not (slots and records) or records[0].run.seed is None:
            return _cell(records)
        return f"{_cell(records)}, **{budgets.short(median(r.steps for r in records))}**"

    rows = [[f"`{p.name}`", *(cell(p.agents.get(a, [])) for a in agents)] for p in problems]
    return ["Scenario", *(f"`{agent}`" for agent in agents)], rows


def _slots(problems: Sequence[Problem], agent: str) -> str:
    return budgets.slots_played([r for p in problems for r in p.agents.get(agent, [])])


def _seeds(problems: Sequence[Problem], agent: str) -> str:
    runs = [p.agents[agent] for p in problems if agent in p.agents]
    counts = sorted({len(each) for each in runs if each[0].run.seed is not None})
    return " to ".join(map(str, dict.fromkeys(counts[:1] + counts[-1:]))) or "-"


def _with_baseline(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    """A last row has each agent's slots. If some agent's differ by scenario, each cell has them."""
    slots = [_slots(problems, agent) for agent in agents]
    in_cells = any(" to " in each for each in slots)
    header, rows = _medians(problems, agents, in_cells)
    for row, (gap, name) in zip(rows, map(best_baseline, problems), strict=True):
        row.append(f"{wording.percent(gap)} (`{name}`)")
    rows += [["Slots", *slots, ""]] * (not in_cells)
    rows.append(["Seeds", *(_seeds(problems, agent) for agent in agents), ""])
    return [*header, "Best baseline"], rows


def _effort(runs: Published) -> Table:
    def middle(values: Sequence[float]) -> str:
        return f"{float(f'{median(values):.2g}'):,.0f}"

    rows, problems = [], runs.problems(TRAINING, SCENARIOS)
    for agent in (*LEARNERS, *UNTUNED):
        if records := [record for p in problems for record in p.agents.get(agent, [])]:
            counts = [r.steps for r in records], [r.decisions or r.steps for r in records]
            seconds = [record.seconds for record in records]
            times = (wording.number(each(seconds), 2) for each in (median, max))
            rows.append([f"`{agent}`", *map(middle, counts), *times])
    return ["Learner", "Slots", "Decisions", "Seconds", "Longest run, seconds"], rows


def _baselines(runs: Published) -> Table:
    header, rows = _medians(runs.problems(TRAINING, _IN_VIEW), BASELINES)
    for row, name in zip(rows, _IN_VIEW, strict=True):
        row.append(wording.percent(best_constant_gap(Scenario.load(name))))
    return [*header, "Best constant action"], rows


def _ranking(runs: Published) -> Table:
    (suite,) = (each for each in runs.suites[STANDARD] if each.problems[0].name in STEADY)
    return tables.ranking_table(suite)


def _fleets(runs: Published) -> Table:
    (problem,) = runs.problems(TRAINING, ["fleets"])
    header, rows = tables.problem_table(problem)
    kept = [0, *range(header.index("efficiency"), header.index("outside: stalled") + 1)]
    for row in rows:
        agent, worst = row[0], min(record.efficiency for record in problem.agents[row[0]])
        row[:] = [*(row[k] for k in kept), _slots([problem], agent), _seeds([problem], agent)]
        row[1] += f" ({worst:.4f})" * (len(problem.agents[agent]) > 1)
    return [*(header[k] for k in kept), "slots", "seeds"], rows


def _networks(problems: Sequence[Problem], agents: Sequence[str], slots: bool = True) -> Table:
    header, rows = _medians(problems, agents, slots)
    for row, problem in zip(rows, problems, strict=True):
        row.insert(1, f"the {problem.against}")
    rows.append(["Seeds", "", *(_seeds(problems, agent) for agent in agents)])
    return ["Network", "Against", *header[1:]], rows


def _hidden(runs: Published) -> Table:
    problems, agents = runs.problems(STANDARD, HIDDEN), (*HIDDEN_LEARNERS, "age-only", "zero-wait")
    header, rows = _medians(problems, agents)
    rows.append(["Slots", *(_slots(problems, agent) for agent in agents)])
    rows.append(["Seeds", *(_seeds(problems, agent) for agent in agents)])
    return header, rows


def _open_problems(runs: Published) -> Table:
    """Where no learner that is not told the model comes close to a known optimum."""
    rows = []
    for problem in runs.problems(STANDARD, (*STEADY, *PENALTIES, *SOURCES, *HIDDEN)):
        agents = problem.agents
        learners = [name for name in (*STANDARD_LEARNERS, *HIDDEN_LEARNERS) if name in agents]
        gap, best = min((median(shortfalls(agents[name])), name) for name in learners)
        if gap > CLOSE and problem.against == OPTIMUM:
            rows.append([f"`{problem.name}`", f"`{best}`", _cell(agents[best])])
    return ["Problem", "Best learner", "Its gap after 1,000,000 slots"], rows


def _worth_of_seeing(runs: Published) -> Table:
    rows = []
    for problem in runs.problems(STANDARD, HIDDEN):
        low, high = solve(problem.name, hidden=True).payoff_bounds
        seen, (rule,) = solve(problem.name).payoff, problem.agents["age-only"]
        others = f"{seen:.6f}", wording.percent(1 - seen / high), f"{rule.score['payoff']:.6f}"
        bounds = math.floor(low * 1e6) / 1e6, math.ceil(high * 1e6) / 1e6
        rows.append([f"`{problem.name}`", "{:.6f} to {:.6f}".format(*bounds), *others])
    header = "Optimum, regime hidden", "Optimum, regime seen", "Loss saved by seeing it"
    return ["Scenario", *header, "Best rule of the age alone"], rows


def _hardness(runs: Published) -> Table:
    rows = []
    for name in _IN_VIEW:
        scenario = Scenario.load(name)
        env, found = gym.make(entry_for(None, name).env_id, scenario=name), hardness(scenario)
        sizes = len(scenario.fleet), Layers.of(env).task.max_age
        measures = wording.number(found.cycle, 3), wording.number(found.span, 3)
        rows.append([f"`{name}`", *(f"{n:,}" for n in sizes), *measures, f"{found.action_gap:.2g}"])
    return ["Name", "Types", "`max_age`", "Mean cycle", "Span", "Smallest action gap"], rows


TABLES: dict[str, Callable[[Published], Table]] = {
    "standard": lambda runs: _with_baseline(runs.problems(STANDARD, STEADY), STANDARD_LEARNERS),
    "learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[:4]),
    "other learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[4:]),
    "untuned": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS[:3]), UNTUNED),
    "effort": _effort,
    "baselines": _baselines,
    "ranking": _ranking,
    "online": lambda runs: _with_baseline(runs.problems(ONLINE, SCENARIOS), ONLINE_LEARNERS),
    "fleets": _fleets,
    "networks": lambda runs: _networks(runs.problems(TRAINING, NETWORKS), ON_NETWORKS),
    "networks online": lambda runs: _networks(
        runs.problems(ONLINE, NETWORKS), ON_NETWORKS[:-1], slots=False
    ),
    "penalties": lambda runs: _with_baseline(
        runs.at_any_budget(PENALTIES), (*STANDARD_LEARNERS, "thompson", "plug-in")
    ),
    "sources": lambda runs: _networks(runs.at_any_budget(SOURCES), ON_NETWORKS),
    "hidden": _hidden,
    "open problems": _open_problems,
    "worth of seeing": _worth_of_seeing,
    "hardness": _hardness,
}
