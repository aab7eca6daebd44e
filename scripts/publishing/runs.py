"""The published runs, by track and scenario, in the order in which the docs show them."""

import math
from collections.abc import Sequence
from statistics import median

from enter_bench.benchmark import published, summary
from enter_bench.benchmark.records import ONLINE, Record
from enter_bench.benchmark.summary import Problem

STEADY = (
    *("paper", "four-types", "highway", "long-horizon"),
    *("rare-arrivals", "near-ties", "eight-types", "many-types"),
)
SCENARIOS = (*STEADY, "bursts", "traffic-light")
NETWORKS = ("two-sites", "three-sites", "ten-sites", "hundred-sites", "thousand-sites")
BASELINES = ("zero-wait", "draim", "auction", "random", "averaged")


class Published:
    """The published runs, grouped as a benchmark groups its own."""

    def __init__(self) -> None:
        self.suites = summary.summarise(summary.ordered(published.read()))

    def problems(self, track: str, names: Sequence[str]) -> list[Problem]:
        """The runs of one track on each of the named scenarios."""
        found = {p.name: p for suite in self.suites if suite.track == track for p in suite.problems}
        return [found[name] for name in names]


def shortfalls(records: Sequence[Record]) -> list[float]:
    """Each run's gap, or online its relative regret."""
    values = (r.relative_regret if r.run.track == ONLINE else r.score["gap"] for r in records)
    return [math.inf if value is None else value for value in values]


def best_baseline(problem: Problem) -> tuple[float, str]:
    """Its median shortfall and its name."""
    agents = problem.agents
    return min((median(shortfalls(agents[name])), name) for name in BASELINES if name in agents)
