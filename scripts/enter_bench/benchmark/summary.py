"""Records grouped by problem and by agent, and ranked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import median

import numpy as np

from enter_bench import wording
from enter_bench.benchmark import statistics
from enter_bench.benchmark.records import (
    NOT_APPLICABLE,
    OFF_METER,
    ONLINE,
    Record,
)
from enter_gym.envs.engine.comparators import BOUND, OPTIMUM
from enter_gym.model.rules import Floats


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
class Standing:
    """One agent across the scenarios of an environment.

    Attributes:
        mean: The interquartile mean of its efficiencies.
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
    def is_off_meter(self) -> bool:
        """Whether it practised outside a life, so that its regret compares with no other."""
        return _is_off_meter(self.records)


@dataclass(frozen=True)
class Suite:
    """The scenarios whose efficiencies compare: of one track, environment and penalty.

    They are also all measured against the optimum, or all against a bound.
    """

    env_id: str
    track: str
    against: str
    penalty: str
    problems: list[Problem]
    standings: list[Standing]

    @property
    def compared(self) -> list[Standing]:
        """The standings of the agents that kept to the rules."""
        return [each for each in self.standings if not each.is_off_meter]

    def rank(self, standing: Standing) -> int | None:
        """One more than the number that are clearly better. None if it is not ranked."""
        ranked = [each for each in self.compared if len(each.strata) == len(self.problems)]
        if not any(each is standing for each in ranked):
            return None
        return 1 + sum(self._shown(e.noise[0]) > self._shown(standing.noise[1]) for e in ranked)

    def _shown(self, efficiency: float) -> float:
        """An efficiency to the digits of the ranking, so that figures which look alike tie."""
        if self.track != ONLINE or not efficiency:
            return round(efficiency, 4)
        return 1 / (1 + max(float(f"{1 / efficiency - 1:.3g}"), 1e-5))

    @property
    def title(self) -> str:
        """Its heading in the terminal and the report."""
        online, bound = self.track == ONLINE, self.against == BOUND
        title = self.env_id + ", online" * online + ", against the bound" * bound
        return title + wording.under(self.penalty)


def ordered(records: Iterable[Record]) -> list[Record]:
    """`records` by track, environment, scenario, agent and seed."""

    def place(record: Record) -> tuple[bool, str, str, str, int]:
        run = record.run
        return run.track == ONLINE, run.env, run.scenario, run.agent, run.seed or 0

    return sorted(records, key=place)


def summarise(records: Sequence[Record]) -> list[Suite]:
    """Group and rank `ordered` records."""
    groups: dict[tuple[str, str, str, str], list[Problem]] = {}
    for (track, env_id, name), group in groupby(
        records, lambda r: (r.run.track, r.run.env, r.run.scenario)
    ):
        problem = _problem(env_id, name, own := list(group))
        groups.setdefault((env_id, track, problem.against, own[0].run.penalty), []).append(problem)
    suites = []
    for key, problems in groups.items():
        agents = dict.fromkeys(agent for problem in problems for agent in problem.agents)
        standings = [_standing(agent, problems) for agent in agents]
        standings.sort(key=lambda s: (-len(s.strata), -round(s.mean, 10), s.agent != "oracle"))
        standings.sort(key=lambda standing: standing.is_off_meter)
        suites.append(Suite(*key, problems, standings))
    return suites


def _problem(env_id: str, name: str, records: list[Record]) -> Problem:
    applied = (record for record in records if record.status != NOT_APPLICABLE)
    groups = [(agent, list(runs)) for agent, runs in groupby(applied, lambda r: r.run.agent)]
    groups.sort(key=lambda g: (-round(median(r.efficiency for r in g[1]), 10), g[0] != "oracle"))
    groups.sort(key=lambda group: _is_off_meter(group[1]))
    return Problem(env_id, name, dict(groups), [r for r in records if r.status == NOT_APPLICABLE])


def _is_off_meter(records: list[Record]) -> bool:
    return any(record.status == OFF_METER for record in records)


def _standing(agent: str, problems: list[Problem]) -> Standing:
    runs = {p.name: p.agents[agent] for p in problems if agent in p.agents}
    strata = {name: np.array([r.efficiency for r in each]) for name, each in runs.items()}
    records = [record for each in runs.values() for record in each]
    low, high = map(float, statistics.interquartile_mean(np.array(list(map(_noise, records))).T))
    interval = statistics.bootstrap_interval(list(strata.values()))
    if low < high:
        over_seeds = interval or (low, high)
        interval = min(low, over_seeds[0]), max(high, over_seeds[1])
    mean = float(statistics.interquartile_mean(*strata.values()))
    return Standing(agent, strata, records, mean, interval, (low, high))


def _noise(record: Record) -> tuple[float, float]:
    """The 95% interval of a run's efficiency."""
    if record.gap_interval is None or record.run.track == ONLINE:
        return record.efficiency, record.efficiency
    low, high = record.gap_interval
    return 1 / (1 + high), 1 / (1 + max(low, 0))
