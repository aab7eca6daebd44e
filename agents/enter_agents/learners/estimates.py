"""What `info` has shown of a fleet, and the learner that plays the best policy for an estimate."""

from collections.abc import Iterable, Sequence

import numpy as np

from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner, TableLearner
from enter_gym import Scenario, Traffic, VehicleType, solve
from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.problem import Problem
from enter_gym.planning.saturation import saturate

_LEAST = 1e-9  # a drawn probability of exactly 0 could leave no way to update the map


class Tally:
    """Counts by place (a regime, or a site) and type. Costs do not depend on the place.

    Nor does sensing, unless `local_sensing` says so. Every probability has Jeffreys' prior. A type
    that was never seen passes for free.
    """

    def __init__(self, places: int, types: int, local_sensing: bool = False) -> None:
        self._local_sensing = local_sensing
        self.recruited, self.responded, self.qualified, self.paid = np.zeros((4, places, types))

    def add(self, recruited: Bools, infos: Sequence[Info], place: int | slice = 0) -> None:
        """Count some slots: whom each recruited, and its `info`."""
        self.recruited[place] += recruited.sum(axis=0)
        for key in ("responded", "qualified", "paid"):
            getattr(self, key)[place] += np.sum([info[key] for info in infos], axis=0)

    def means(self, rng: np.random.Generator | None = None) -> tuple[Floats, Floats, Floats]:
        """Arrival, sensing and cost: the posterior's means, or one draw.

        What depends on the place has a row for each.
        """

        def chance(successes: Floats, trials: Floats) -> Floats:
            if rng is None:
                return (successes + 0.5) / (trials + 1)
            return np.maximum(rng.beta(successes + 0.5, trials - successes + 0.5), _LEAST)

        responded = self.responded.sum(axis=0)
        pooled = self.qualified.sum(axis=0), responded
        return (
            chance(self.responded, self.recruited),
            chance(self.qualified, self.responded) if self._local_sensing else chance(*pooled),
            self.paid.sum(axis=0) / np.maximum(responded, 1),
        )


def scenario_with(
    known: Problem, fleet: Iterable[VehicleType], traffic: Traffic | None = None
) -> Scenario:
    """An estimated fleet under the objective of `known`, of which nothing else is read."""
    return Scenario(list(fleet), known.beta, known.unit, traffic, penalty=known.penalty)


def table_for(estimate: Scenario, config: TrainingConfig, task: Task) -> Learner:
    """The learner that plays the optimum of `estimate`, as far as its observations allow."""
    held, _ = saturate(estimate, solve(estimate, hidden=False).policy, task.max_age)
    tables = []
    for segments in held.segments:
        starts, bitmasks = zip(*segments, strict=True)
        spans = np.diff([*starts, task.max_age + 1])
        tables.append(np.repeat(task.actions.encode(bitmasks), spans, axis=0))
    return TableLearner(config, np.concatenate(tables))
