"""The report's figures, as PNG."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from enter_agents.catalogue import FIXED
from enter_bench.benchmark.analysis import budgets
from enter_bench.benchmark.analysis.published import MARK
from enter_bench.benchmark.analysis.statistics import performance_profile
from enter_bench.benchmark.analysis.summary import Problem, Ranking
from enter_bench.benchmark.records import CLOSE, ONLINE, UNRANKED, Record
from enter_gym import Scenario, solve
from enter_gym.display import drawing
from enter_gym.model.arrays import Floats
from enter_gym.planning.comparison import BOUND
from enter_gym.scoring.agent.plans import one_site
from enter_gym.scoring.env.wrapper_stack import WrapperStack

SEEDS_DRAWN = 5

_MOST_PANELS = 36
_LOWEST, _HIGHEST = 1e-4, 10.0  # gaps beyond these are drawn at the edge


def colours(rankings: Sequence[Ranking]) -> dict[str, str]:
    """One colour per agent throughout a report, with the clearest ones going to learners."""
    kinds = {each.agent: each.records[0].run.kind for r in rankings for each in r.agents}
    untuned = {agent for agent, kind in kinds.items() if kind and not kind.is_tuned}
    order = sorted(kinds, key=lambda a: (_is_fixed(a), a.endswith(MARK), a in untuned, a))
    return {agent: drawing.COLOURS[k % len(drawing.COLOURS)] for k, agent in enumerate(order)}


def profiles(ranking: Ranking, colour: Mapping[str, str]) -> bytes:
    """Each agent's share of runs within each gap."""
    gaps = np.geomspace(_LOWEST, _HIGHEST, 300)
    with drawing.canvas(8.5, 3.6) as figure:
        axes = figure.subplots()
        lines, names = {}, _names({each.agent: each.records for each in ranking.compared})
        for summary in ranking.compared:
            share = performance_profile(list(summary.strata.values()), 1 / (1 + gaps))
            style = "--" if _is_fixed(summary.agent) else "-"
            (line,) = axes.plot(100 * gaps, share, style, color=colour[summary.agent])
            partial = len(summary.strata) < len(ranking.problems)
            lines[names[summary.agent] + (" (some scenarios)" if partial else "")] = line
        measure = "regret" if ranking.contest.track == ONLINE else "gap"
        axes.set(xscale="log", xlabel=measure, ylabel=f"share of runs within that {measure}")
        drawing.plain_ticks(axes.xaxis, "{:g}%")
        _legend(figure, lines)
        return drawing.image(figure)


def curves(problem: Problem, colour: Mapping[str, str]) -> bytes | None:
    """The learners' gaps against slots, or None if no run has a curve."""
    if not any(record.curve for record in problem.records):
        return None
    with drawing.canvas(8.5, 3.6) as figure:
        lines = _draw_gaps(axes := figure.subplots(), problem, colour)
        for agent, (record, *_) in problem.agents.items():
            if (floor := record.metrics.get("discount_floor", 0)) > _LOWEST:
                level = axes.axhline(100 * floor, ls=":", color=colour[agent])
                lines[f"{agent}: discount's gap"] = level
        _legend(figure, lines)
        return drawing.image(figure)


def _draw_gaps(
    axes: Axes, problem: Problem, colour: Mapping[str, str], names: Mapping[str, str] | None = None
) -> dict[str, Artist]:
    lines = {}
    for agent, runs in problem.agents.items():
        if records := [record for record in runs if record.curve]:
            name = (names or {}).get(agent, agent) + _mark(records)
            lines[name] = draw_curve(axes, records, ".-", colour[agent])
    for rule in problem.agents.get("age-only", problem.agents.get(f"age-only{MARK}", [])):
        level = axes.axhline(100 * max(rule.shortfall, _LOWEST), ls="--", c="#555555")
        lines["best rule of the age alone"] = level
    is_exact = not any(record.gap_interval for record in problem.records)
    simulated = "gap to the bound" if problem.against == BOUND else "simulated gap"
    label_curves(axes, "exact gap" if is_exact else simulated)
    return lines


def curve_panels(rankings: Sequence[Ranking], names: Mapping[str, str]) -> Figure:
    """A panel for each scenario that has curves: of the gap, or online of the regret."""
    colour = colours(rankings)
    panels = [
        (ranking, problem, ranking.contest.track == ONLINE)
        for ranking in rankings
        for problem in ranking.problems
        if any(
            r.metrics.get("regret") if r.run.track == ONLINE else r.curve for r in problem.records
        )
    ]
    if not 0 < len(panels) <= _MOST_PANELS:
        raise ValueError(
            f"{len(panels)} scenarios have curves, and one figure holds 1 to {_MOST_PANELS}; "
            + ("choose some with select" if panels else "only learners have curves")
        )
    contests = {ranking.contest.title for ranking, *_ in panels}
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 8 else 3
    rows = -(-len(panels) // columns)
    lines: dict[str, Artist] = {}
    with drawing.canvas(2 + 3.6 * columns, 0.9 + 2.4 * rows) as figure:
        for k, (ranking, problem, online) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, k)
            lines |= (draw_regrets if online else _draw_gaps)(axes, problem, colour, names)
            axes.set_title(drawing.label(problem.name) + f"\n{ranking.title}" * (len(contests) > 1))
        key = "Each line is the median over seeds, in a band of their range."
        figure.suptitle(f"{contests.pop()}\n{key}" if len(contests) == 1 else key)
        labels = [drawing.label(name, 60) for name in lines]
        figure.legend(list(lines.values()), labels, loc="outside lower center", ncols=columns + 1)
        return figure


def draw_curve(axes: Axes, records: Sequence[Record], style: str, colour: str) -> Artist:
    """One learner's gap against slots: the median over its seeds, and their range."""
    runs = [np.array(record.curve) for record in records]
    for points in runs:
        points[:, 1] = 100 * np.clip(points[:, 1], _LOWEST, _HIGHEST)
    return _band(axes, runs, style, colour)


def label_curves(axes: Axes, measure: str) -> None:
    """The scales and the labels for `draw_curve`."""
    axes.axhline(100 * CLOSE, color="#bbbbbb", lw=0.8, zorder=0)
    axes.set(xscale="log", yscale="log", xlabel="slots", ylabel=measure)
    axes.set_ylim(70 * _LOWEST, 140 * _HIGHEST)
    axes.set_yticks([0.01, 0.1, 1, 10, 100, 1000])
    axes.set_yticklabels(["\u22640.01%", "0.1%", "1%", "10%", "100%", "\u22651000%\nor stalls"])
    drawing.plain_ticks(axes.xaxis)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def regrets(problem: Problem, colour: Mapping[str, str]) -> bytes | None:
    """The agents' regret against slots, or None if no run has any."""
    if not any(record.metrics.get("regret") for record in problem.records):
        return None
    with drawing.canvas(8.5, 3.6) as figure:
        _legend(figure, draw_regrets(figure.subplots(), problem, colour))
        return drawing.image(figure)


def draw_regrets(
    axes: Axes, problem: Problem, colour: Mapping[str, str], names: Mapping[str, str] | None = None
) -> dict[str, Artist]:
    """Each agent's regret so far. Returns the lines by agent."""
    lines, finals = {}, []
    for agent, records in problem.agents.items():
        if any(record.metrics.get("regret") for record in records):
            runs = [np.array(record.regrets) for record in records if record.regrets]
            lines[(names or {}).get(agent, agent) + _mark(records)] = _band(
                axes, runs, "--" if _is_fixed(agent) else "-", colour[agent]
            )
            finals.append(max(points[-1, 1] for points in runs))
    axes.set(xscale="log", yscale="log", xlabel="slots", ylabel=f"regret to the {problem.against}")
    axes.set_ylim(min(finals) / 300, min(max(finals), min(finals) * 1e6) * 2)
    drawing.plain_ticks(axes.yaxis)
    drawing.plain_ticks(axes.xaxis)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return lines


def _band(axes: Axes, runs: list[Floats], style: str, colour: str) -> Artist:
    """The median of some curves and their range, at the steps of the longest."""
    steps = np.maximum(max(runs, key=len)[:, 0], 1)
    if len({len(points) for points in runs}) == 1:  # checkpoints that correspond
        steps = np.maximum(np.median([points[:, 0] for points in runs], axis=0), 1)
        values = np.array([points[:, 1] for points in runs])
    else:
        values = np.array([np.interp(steps, *points.T) for points in runs])
    axes.fill_between(steps, values.min(axis=0), values.max(axis=0), alpha=0.13, lw=0, color=colour)
    return axes.plot(steps, np.median(values, axis=0), style, color=colour)[0]


def policies(problem: Problem) -> bytes | None:
    """Whom each deterministic agent recruits at each age, or None if there is no such agent."""
    agents = sorted(problem.agents, key=lambda agent: agent != "oracle")
    drawn = [
        r for agent in agents for r in problem.agents[agent][: _seeds_drawn(agent)] if r.policy
    ]
    if not drawn:
        return None
    options = drawn[0].run.options
    source = (
        options.get("scenario")
        or one_site(WrapperStack.of(drawn[0].run.env_config.make()).task).problem
    )
    scenario = Scenario.load(source)
    strips, names = {"oracle": _optimal(scenario)}, _names(problem.agents)
    for record in drawn:
        seed = "" if _is_fixed(record.run.agent) else f", seed {record.run.seed}"
        strips[names[record.run.agent] + seed] = record.policy or []
    last = max(segments[-1][0] for segments in strips["oracle"])
    oldest = min(max(record.modes["max_age"] for record in drawn), max(16, 2 * last))
    with drawing.canvas(*drawing.strips_size(scenario, len(strips))) as figure:
        drawing.draw_strips(figure, scenario, strips, oldest)
        return drawing.image(figure)


def _names(agents: Mapping[str, Sequence[Record]]) -> dict[str, str]:
    """Each agent's name in a figure, with its slots if they are not the others'."""
    return {agent: drawing.label(agent) + tag for agent, tag in budgets.tags(agents).items()}


def _mark(records: Sequence[Record]) -> str:
    """What follows the name of an agent that broke the rules."""
    return next((f" ({record.status})" for record in records if record.status in UNRANKED), "")


def _is_fixed(agent: str) -> bool:
    return agent.removesuffix(MARK) in FIXED


def _seeds_drawn(agent: str) -> int:
    return 1 if _is_fixed(agent) or agent.endswith(MARK) else SEEDS_DRAWN


def _optimal(scenario: Scenario) -> drawing.Strip:
    segments = solve(scenario, hidden=False).policy.segments
    strip: drawing.Strip = segments if scenario.traffic else [segments]
    return strip


def _legend(figure: Figure, lines: Mapping[str, Artist]) -> None:
    labels = [drawing.label(name, 80) for name in lines]
    figure.legend(list(lines.values()), labels, loc="outside right upper")
