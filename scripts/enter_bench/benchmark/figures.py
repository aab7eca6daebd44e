"""The report's figures, as PNG."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.ticker import EngFormatter

from enter_bench import drawing
from enter_bench.benchmark.records import CLOSE
from enter_bench.benchmark.statistics import performance_profile
from enter_bench.benchmark.summary import Problem, Suite
from enter_gym import Scenario, solve

SEEDS_DRAWN = 5

_LOWEST, _HIGHEST = 1e-4, 10.0  # gaps beyond these are drawn at the edge


def colours(suites: list[Suite]) -> dict[str, str]:
    """One colour per agent throughout a report, with the clearest ones going to learners."""
    learns = {s.agent: s.records[0].run.seed is not None for x in suites for s in x.standings}
    agents = sorted(learns, key=lambda agent: (not learns[agent], agent.endswith("default"), agent))
    return {agent: drawing.COLOURS[k % len(drawing.COLOURS)] for k, agent in enumerate(agents)}


def profiles(suite: Suite, colour: Mapping[str, str]) -> bytes:
    gaps = np.geomspace(_LOWEST, _HIGHEST, 300)
    with drawing.canvas(8.5, 3.6) as figure:
        axes = figure.subplots()
        lines = {}
        for standing in suite.standings:
            share = performance_profile(list(standing.strata.values()), 1 / (1 + gaps))
            style = "--" if standing.records[0].run.seed is None else "-"
            (line,) = axes.plot(100 * gaps, share, style, color=colour[standing.agent])
            partial = len(standing.strata) < len(suite.problems)
            lines[standing.agent + (" (some scenarios)" if partial else "")] = line
        axes.set(xscale="log", xlabel="gap", ylabel="share of runs within that gap")
        drawing.plain_ticks(axes.xaxis, "{:g}%")
        _legend(figure, lines)
        return drawing.image(figure)


def curves(problem: Problem, colour: Mapping[str, str]) -> bytes | None:
    learners = {a: [r for r in runs if r.curve] for a, runs in problem.agents.items()}
    if not any(learners.values()):
        return None
    with drawing.canvas(8.5, 3.6) as figure:
        axes = figure.subplots()
        lines = {}
        for agent, records in learners.items():
            if not records:
                continue
            points = np.array([r.curve for r in records if len(r.curve) == len(records[0].curve)])
            steps, gaps = points[0, :, 0], 100 * np.clip(points[:, :, 1], _LOWEST, _HIGHEST)
            style: dict[str, Any] = {"color": colour[agent]}
            (lines[agent],) = axes.plot(steps, np.median(gaps, axis=0), ".-", **style)
            axes.fill_between(steps, gaps.min(axis=0), gaps.max(axis=0), alpha=0.13, lw=0, **style)
            if (records[0].floor or 0) > _LOWEST:
                floor = 100 * (records[0].floor or 0)
                (lines[f"{agent}'s floor"],) = axes.plot(steps[[0, -1]], [floor] * 2, ":", **style)
        axes.axhline(100 * CLOSE, color="#bbbbbb", lw=0.8, zorder=0)
        axes.set(xscale="log", yscale="log", xlabel="environment steps", ylabel="exact gap")
        axes.set_ylim(70 * _LOWEST, 140 * _HIGHEST)
        axes.set_yticks([0.01, 0.1, 1, 10, 100, 1000])
        axes.set_yticklabels(["\u22640.01%", "0.1%", "1%", "10%", "100%", "\u22651000%\nor stalls"])
        drawing.plain_ticks(axes.xaxis)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        _legend(figure, lines)
        return drawing.image(figure)


def policies(problem: Problem) -> bytes | None:
    agents = sorted(problem.agents, key=lambda agent: agent != "oracle")
    drawn = [r for agent in agents for r in problem.agents[agent][:SEEDS_DRAWN] if r.policy]
    if not drawn:
        return None
    run = drawn[0].run
    scenario = _scenario(run.env, run.options)
    strips = {"oracle": _optimal(scenario)}
    for record in drawn:
        seed = "" if record.run.seed is None else f", seed {record.run.seed}"
        strips[record.run.agent + seed] = record.policy
    last = max(segments[-1][0] for segments in strips["oracle"])
    oldest = min(max(record.modes["max_age"] for record in drawn), max(16, 2 * last))
    with drawing.canvas(*drawing.strips_size(scenario, len(strips))) as figure:
        drawing.draw_strips(figure, scenario, strips, oldest)
        return drawing.image(figure)


def _scenario(env_id: str, options: Mapping[str, Any]) -> Scenario:
    if "scenario" in options:
        return Scenario.load(options["scenario"])
    env: Any = gym.make(env_id).unwrapped
    scenario: Scenario = env.task.world.scenario
    return scenario


def _optimal(scenario: Scenario) -> Any:
    segments = solve(scenario).policy.segments
    return segments if scenario.traffic else [segments]


def _legend(figure: Any, lines: Mapping[str, Any]) -> None:
    figure.legend(list(lines.values()), list(map(drawing.label, lines)), loc="outside right upper")
