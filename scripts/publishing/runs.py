"""The published runs, by track and scenario, in the order in which the docs show them."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from enter_agents.training.config import default_settings
from enter_bench.benchmark.analysis import published, summary
from enter_bench.benchmark.analysis.summary import Problem, Ranking
from enter_bench.benchmark.protocols import STANDARD, STANDARD_STEPS, SUITES, UNAIDED
from enter_bench.benchmark.records import ONLINE, TRAINING, Record, Run

STEADY, PENALTIES, SOURCES = SUITES["steady"], SUITES["penalties"], SUITES["scheduling"]
HIDDEN, RANDOM = SUITES["memory"], SUITES["random"]
SCENARIOS = (*STEADY, "bursts", "traffic-light")
NETWORKS = ("two-sites", "three-sites", "ten-sites", "hundred-sites", "thousand-sites")
BASELINES = ("zero-wait", "draim", "auction", "random", "averaged")
UNAIDED_LEARNERS = ("natural-ac", "ppo", "dqn", "differential-q")
STANDARD_LEARNERS = ("ppo", "dqn", "ppo-average", "dqn-average", "differential-q")
HIDDEN_LEARNERS = ("ppo", "ppo-stack", "ppo-lstm")
UNAIDED_ONLINE = "unaided online"


class Published:
    """The published runs in five groups, which share some runs.

    Three are by protocol: `UNAIDED`, `UNAIDED_ONLINE` and `STANDARD`. `TRAINING` and `ONLINE` have
    the aided runs with the learners' own budgets.
    """

    def __init__(self) -> None:
        self._groups: dict[str, list[Record]] = {}
        for record in summary.ordered(published.read()):
            for group in _groups_of(record.run):
                self._groups.setdefault(group, []).append(record)

    def rankings(self, group: str, names: Sequence[str]) -> list[Ranking]:
        """The rankings of one group's runs on the named scenarios."""
        return summary.summarise([r for r in self._groups[group] if r.run.scenario in names])

    def problems(self, group: str, names: Sequence[str]) -> list[Problem]:
        """One group's runs on each of the named scenarios."""
        found = {p.name: p for ranking in self.rankings(group, names) for p in ranking.problems}
        return [found[name] for name in names]

    def at_any_budget(self, names: Sequence[str]) -> list[Problem]:
        """The runs at the standard budget, beside those of agents that have only their own."""
        pairs = zip(self.problems(TRAINING, names), self.problems(STANDARD, names), strict=True)
        return [replace(own, agents=own.agents | standard.agents) for own, standard in pairs]


def _groups_of(run: Run) -> list[str]:
    if run.protocol == UNAIDED:
        return [UNAIDED_ONLINE if run.track == ONLINE else UNAIDED]
    if run.track == ONLINE:
        return [ONLINE]
    if run.seed is None:
        return [STANDARD, TRAINING]
    is_own = run.steps == default_settings(run.agent, run.env)["steps"]
    return [STANDARD] * (run.steps == STANDARD_STEPS) + [TRAINING] * is_own


def shortfalls(records: Sequence[Record]) -> list[float]:
    """Each run's gap, or online its relative regret."""
    return [record.shortfall for record in records]


def best_baseline(problem: Problem) -> tuple[float, str]:
    """Its median shortfall and its name."""
    agents = problem.agents
    return min((median(shortfalls(agents[name])), name) for name in BASELINES if name in agents)
