"""Records grouped by problem and by agent, and ranked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from enter_bench.benchmark.analysis import statistics
from enter_bench.benchmark.protocols import UNAIDED
from enter_bench.benchmark.records import CLOSE, NOT_APPLICABLE, ONLINE, UNRANKED, Record
from enter_gym.display import wording
from enter_gym.model.arrays import Floats
from enter_gym.planning.comparison import BOUND, OPTIMUM

PLACES = 4  # of an efficiency in a ranking. Figures that look alike tie.


class Contest(NamedTuple):
    """What runs must share to be compared at all."""

    track: str
    protocol: str
    reward_mode: str
    env_id: str

    @staticmethod
    def of(record: Record) -> "Contest":
        """The one that a run took part in. An off-protocol run stays among the unaided ones."""
        run = record.run
        rewards = "realised" if run.protocol == UNAIDED else record.mode("reward_mode")
        return Contest(run.track, run.protocol, str(rewards or "expected"), run.env)

    @property
    def title(self) -> str:
        """Such as "HDMapRecruit-v0, online, unaided"."""
        help_given = UNAIDED if self.protocol == UNAIDED else f"aided, {self.reward_mode} rewards"
        return ", ".join([self.env_id, *[ONLINE] * (self.track == ONLINE), help_given])


@dataclass(frozen=True)
class Problem:
    """One scenario: the records of each agent that applies, best first, and of those that don't."""

    env_id: str
    name: str
    agents: dict[str, list[Record]]
    refused: list[Record]

    @property
    def records(self) -> list[Record]:
        """The records of all the agents that apply."""
        return [record for runs in self.agents.values() for record in runs]

    @property
    def against(self) -> str:
        """Whether its figures are measured against the optimum or a bound."""
        return BOUND if any(record.against == BOUND for record in self.records) else OPTIMUM


@dataclass(frozen=True)
class AgentSummary:
    """One agent across the scenarios of a ranking.

    Attributes:
        strata: Its runs' efficiencies on each scenario.
        mean: Its mean efficiency, with every scenario weighted alike.
        interval: Its 95% interval: over seeds, and wide enough for the noise of simulated scores.
        noise: The range of that noise alone. For exact scores it is just `mean`.
    """

    agent: str
    strata: dict[str, Floats]
    records: list[Record]
    mean: float
    interval: tuple[float, float] | None
    noise: tuple[float, float]

    @property
    def kept_the_rules(self) -> bool:
        """False if some run was off the protocol or the meter, and so compares with no other."""
        return _kept_the_rules(self.records)

    @property
    def share_close(self) -> float:
        """The share of its runs within 1% of the optimum, with every scenario weighted alike."""
        level = np.array([1 / (1 + CLOSE)])
        return float(statistics.performance_profile(list(self.strata.values()), level)[0])

    @property
    def stalls(self) -> int:
        """The number of its runs that ended with an agent that stalls."""
        return sum(record.is_stalled for record in self.records)

    @property
    def interquartile_mean(self) -> float:
        """The mean efficiency of the middle half of its runs."""
        return float(statistics.interquartile_mean(*self.strata.values()))


@dataclass(frozen=True)
class Ranking:
    """The scenarios whose efficiencies compare, and the agents on them from best to worst.

    They are of one contest and penalty, and all against the optimum or all against a bound.
    """

    contest: Contest
    against: str
    penalty: str
    problems: list[Problem]
    agents: list[AgentSummary]

    @property
    def compared(self) -> list[AgentSummary]:
        """The agents that kept to the rules."""
        return [each for each in self.agents if each.kept_the_rules]

    def rank(self, agent: AgentSummary) -> int | None:
        """One more than the number that are clearly better. None if it is not ranked."""
        ranked = [each for each in self.compared if len(each.strata) == len(self.problems)]
        if not any(each is agent for each in ranked):
            return None
        return 1 + sum(round(e.noise[0], PLACES) > round(agent.noise[1], PLACES) for e in ranked)

    @property
    def title(self) -> str:
        """Its heading in the terminal and the report."""
        bound = ", against the bound" * (self.against == BOUND)
        return self.contest.title + bound + wording.under(self.penalty)


def ordered(records: Iterable[Record]) -> list[Record]:
    """`records` by contest, scenario, agent and seed."""

    def place(record: Record) -> tuple[bool, bool, Contest, str, str, int]:
        run = record.run
        first = run.track == ONLINE, run.protocol != UNAIDED
        return *first, Contest.of(record), run.scenario, run.agent, run.seed or 0

    return sorted(records, key=place)


def summarise(records: Sequence[Record]) -> list[Ranking]:
    """Group and rank `ordered` records."""
    groups: dict[tuple[Contest, str, str], list[Problem]] = {}
    for (contest, name), group in groupby(records, lambda r: (Contest.of(r), r.run.scenario)):
        problem = _problem(contest.env_id, name, own := list(group))
        groups.setdefault((contest, problem.against, own[0].run.penalty), []).append(problem)
    rankings = []
    for key, problems in groups.items():
        names = dict.fromkeys(agent for problem in problems for agent in problem.agents)
        agents = [_summary(name, problems) for name in names]
        agents.sort(key=lambda s: (-len(s.strata), -round(s.mean, 10), s.agent != "oracle"))
        agents.sort(key=lambda each: not each.kept_the_rules)
        rankings.append(Ranking(*key, problems, agents))
    return rankings


def _problem(env_id: str, name: str, records: list[Record]) -> Problem:
    applied = (record for record in records if record.status != NOT_APPLICABLE)
    groups = [(agent, list(runs)) for agent, runs in groupby(applied, lambda r: r.run.agent)]
    groups.sort(key=lambda g: (-round(median(r.efficiency for r in g[1]), 10), g[0] != "oracle"))
    groups.sort(key=lambda group: not _kept_the_rules(group[1]))
    return Problem(env_id, name, dict(groups), [r for r in records if r.status == NOT_APPLICABLE])


def _kept_the_rules(records: list[Record]) -> bool:
    return not any(record.status in UNRANKED for record in records)


def _summary(agent: str, problems: list[Problem]) -> AgentSummary:
    runs = {p.name: p.agents[agent] for p in problems if agent in p.agents}
    strata = {name: np.array([r.efficiency for r in each]) for name, each in runs.items()}
    records = [record for each in runs.values() for record in each]
    noises = (np.array(list(map(_noise, each))).T for each in runs.values())
    low, high = map(float, statistics.mean(*noises))
    interval = statistics.bootstrap_interval(list(strata.values()))
    if low < high:
        over_seeds = interval or (low, high)
        interval = min(low, over_seeds[0]), max(high, over_seeds[1])
    mean = float(statistics.mean(*strata.values()))
    return AgentSummary(agent, strata, records, mean, interval, (low, high))


def _noise(record: Record) -> tuple[float, float]:
    """The 95% interval of a run's efficiency."""
    if record.gap_interval is None or record.run.track == ONLINE:
        return record.efficiency, record.efficiency
    low, high = record.gap_interval
    return 1 / (1 + high), 1 / (1 + max(low, 0))
