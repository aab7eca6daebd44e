"""The figures of the published results."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.ticker import EngFormatter, PercentFormatter

from enter_bench.benchmark.analysis import figures
from enter_bench.benchmark.analysis.summary import Problem
from enter_bench.benchmark.protocols import STANDARD_STEPS, UNAIDED
from enter_bench.benchmark.records import ONLINE
from enter_gym.display import drawing
from publishing.runs import (
    HIDDEN,
    HIDDEN_LEARNERS,
    STEADY,
    UNAIDED_LEARNERS,
    Published,
    best_baseline,
    shortfalls,
)
from publishing.tables import ONLINE_LEARNERS

_LOWEST, _HIGHEST = 1e-4, 100.0


def draw_gaps(runs: Published, path: Path) -> None:
    """Draw each seed's final gap under the unaided protocol, beside the best baseline."""
    problems = runs.problems(UNAIDED, STEADY)
    with drawing.canvas(9, 3.9) as figure:
        axes = figure.subplots()
        for k, agent in enumerate(UNAIDED_LEARNERS):
            gaps = [shortfalls(problem.agents.get(agent, [])) for problem in problems]
            dots = np.repeat(np.arange(len(gaps)), list(map(len, gaps))) + 0.18 * (k - 1.5)
            shown = 100 * np.clip(np.concatenate(gaps), _LOWEST, _HIGHEST)
            axes.plot(dots, shown, "o", ms=4.5, alpha=0.65, label=agent)
        places = np.arange(len(problems))
        shown = 100 * np.clip([best_baseline(p)[0] for p in problems], _LOWEST, _HIGHEST)
        axes.hlines(shown, places - 0.38, places + 0.38, "#555555", label="best baseline", zorder=1)
        axes.set(
            yscale="log", ylabel=f"exact gap after {STANDARD_STEPS:,} slots,\none dot per seed"
        )
        axes.set_yticks([0.01, 0.1, 1, 10, 100, 1000, 10_000])
        axes.set_yticklabels(
            ["\u22640.01%", "0.1%", "1%", "10%", "100%", "1000%", "stalls, or more"]
        )
        axes.minorticks_off()
        axes.set_xticks(places, [p.name.replace("-", "-\n") for p in problems])
        figure.legend(loc="outside upper center", ncols=6)
        drawing.save(figure, path)


def draw_curves(runs: Published, path: Path) -> None:
    """Draw every unaided learner's gap against slots, on one axis for each steady scenario."""
    with drawing.canvas(9, 10) as figure:
        lines: dict[str, Artist] = {}
        grid = figure.subplots(4, 2, sharex=True, sharey=True)
        for axes, problem in zip(grid.flat, runs.problems(UNAIDED, STEADY), strict=True):
            for agent, colour in zip(UNAIDED_LEARNERS, drawing.COLOURS, strict=False):
                if agent in problem.agents:
                    lines[agent] = figures.draw_curve(axes, problem.agents[agent], "-", colour)
            figures.label_curves(axes, "exact gap")
            axes.set_title(problem.name)
            axes.label_outer()
        figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=7)
        drawing.save(figure, path)


def draw_memory(runs: Published, path: Path) -> None:
    """Draw the gap against slots where the regime is hidden, between its two landmarks."""
    with drawing.canvas(9, 3.4) as figure:
        lines: dict[str, Artist] = {}
        grid = figure.subplots(1, len(HIDDEN), sharey=True)
        for axes, problem in zip(grid, runs.problems(UNAIDED, HIDDEN), strict=True):
            for agent, colour in zip(HIDDEN_LEARNERS, drawing.COLOURS, strict=False):
                lines[agent] = figures.draw_curve(axes, problem.agents[agent], "-", colour)
            (rule,) = shortfalls(problem.agents["age-only"])
            lines["best rule of the age alone"] = axes.axhline(100 * rule, ls="--", c="#555555")
            lines["optimum"] = axes.axhline(0, c="black")
            axes.set(title=problem.name, xlabel="slots", ylabel="simulated gap", ylim=(-2, 60))
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            axes.yaxis.set_major_formatter(PercentFormatter(decimals=0))
            axes.label_outer()
        figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=5)
        drawing.save(figure, path)


def draw_regrets(runs: Published, path: Path) -> None:
    """Draw the online learners' regret on four scenarios."""
    colour = dict(zip((*ONLINE_LEARNERS, "draim"), drawing.COLOURS, strict=False))
    problems = runs.problems(ONLINE, ("paper", "highway", "long-horizon", "rare-arrivals"))
    with drawing.canvas(9, 6) as figure:
        lines: dict[str, Artist] = {}
        for axes, problem in zip(figure.subplots(2, 2).flat, problems, strict=True):
            agents = {name: problem.agents[name] for name in colour if name in problem.agents}
            lines |= figures.draw_regrets(axes, Problem("", "", agents, []), colour)
            axes.set_title(problem.name)
        figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=6)
        drawing.save(figure, path)
