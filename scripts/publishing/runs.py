"""The published runs, by track and scenario, in the order in which the docs show them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from enter_agents.training.config import make_config
from enter_bench.benchmark import published, summary
from enter_bench.benchmark.budgets import STANDARD_STEPS
from enter_bench.benchmark.records import ONLINE, TRAINING, Record, Run
from enter_bench.benchmark.summary import Problem

STEADY = (
    *("paper", "four-types", "highway", "long-horizon"),
    *("rare-arrivals", "near-ties", "eight-types", "many-types"),
)
SCENARIOS = (*STEADY, "bursts", "traffic-light")
NETWORKS = ("two-sites", "three-sites", "ten-sites", "hundred-sites", "thousand-sites")
PENALTIES = ("linear-age", "deadline")
SOURCES = ("three-sources", "fifty-sources")
HIDDEN = ("glare", "fog", "long-memory")
BASELINES = ("zero-wait", "draim", "auction", "random", "averaged")
STANDARD_LEARNERS = ("ppo", "dqn", "ppo-average", "dqn-average", "differential-q")
HIDDEN_LEARNERS = ("ppo", "ppo-stack", "ppo-lstm")
STANDARD = "standard"  # the training track at the standard budget; `TRAINING` has the learners' own


class Published:
    """The published runs, grouped as a benchmark groups its own."""

    def __init__(self) -> None:
        records = summary.ordered(published.read())
        standard = [r for r in records if r.run.track == TRAINING and _is_standard(r.run)]
        own = summary.summarise([record for record in records if _has_own_budget(record.run)])
        self.suites = {track: [s for s in own if s.track == track] for track in (TRAINING, ONLINE)}
        self.suites[STANDARD] = summary.summarise(standard)

    def problems(self, track: str, names: Sequence[str]) -> list[Problem]:
        """The runs of one track, or of `STANDARD`, on each of the named scenarios."""
        found = {
            problem.name: problem for suite in self.suites[track] for problem in suite.problems
        }
        return [found[name] for name in names]

    def at_any_budget(self, names: Sequence[str]) -> list[Problem]:
        """The runs at the standard budget, beside those of agents that have only their own."""
        pairs = zip(self.problems(TRAINING, names), self.problems(STANDARD, names), strict=True)
        return [replace(own, agents=own.agents | standard.agents) for own, standard in pairs]


def _is_standard(run: Run) -> bool:
    is_covered = run.scenario in (*STEADY, *PENALTIES, *SOURCES, *HIDDEN)
    return is_covered and (run.seed is None or run.steps == STANDARD_STEPS)


def _has_own_budget(run: Run) -> bool:
    if run.track == ONLINE or run.seed is None or run.steps != STANDARD_STEPS:
        return True
    return make_config(run.agent, run.env, run.options, 0, None).steps == STANDARD_STEPS


def shortfalls(records: Sequence[Record]) -> list[float]:
    """Each run's gap, or online its relative regret."""
    values = (r.relative_regret if r.run.track == ONLINE else r.score["gap"] for r in records)
    return [math.inf if value is None else value for value in values]


def best_baseline(problem: Problem) -> tuple[float, str]:
    """Its median shortfall and its name."""
    agents = problem.agents
    return min((median(shortfalls(agents[name])), name) for name in BASELINES if name in agents)
