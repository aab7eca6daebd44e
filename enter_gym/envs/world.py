"""What sets one environment apart from another: where its traffic comes from.

A `World` is the fixed problem. Its `Flow` is the changing part: a table of conditions, and the row
that each lane (one environment of a vector) is in. No action ever moves a flow.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from enter_gym.model.behaviour import Behaviour
from enter_gym.model.distributions import Samples, Uniform
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score

Cues = NDArray[np.float32]
Planner = Callable[[Scenario], AnyPolicy]


class Flow:
    """Conditions that never change. Worlds in which they do override the methods.

    Attributes:
        means: `means[row, type]` is arrival, mean sensing and mean cost.
        beta: The weight of freshness in each row.
        cues: What an agent sees of each row, beside the age.
        rows: The row of each lane.
        row_per_lane: Whether lane `k` always has row `k`.
    """

    row_per_lane = False

    def __init__(self, scenario: Scenario, lanes: int, means: Floats, cues: Cues | None = None):
        self._scenario = scenario
        self.means = np.ascontiguousarray(means)
        self.beta = np.full(len(means), scenario.beta)
        self.cues = np.zeros((len(means), 0), np.float32) if cues is None else cues
        self.rows = np.zeros(lanes, np.int64)
        self._varying = [
            (n, kind.cost)
            for n, kind in enumerate(scenario.fleet)
            if isinstance(kind.cost, Uniform | Samples)
        ]

    def scenario(self) -> Scenario:
        """The scenario that the first lane is in."""
        return self._scenario

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, Any]) -> None:
        """Begin an episode in `lanes`."""

    def advance(self, rng: np.random.Generator) -> None:
        """Move every lane on by one slot."""

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        """Move the only lane on by `slots`, and give its `slots + 1` rows from now."""
        return np.full(slots + 1, self.rows[0])

    def enter(self, situation: int) -> None:
        """Put the only lane in one of the world's `situations`."""

    def prices(self, rng: np.random.Generator, rows: Ints) -> Floats | None:
        """What each type asks in each of `rows`, or None if every cost is constant."""
        if not self._varying:
            return None
        prices = self.means[:, :, 2].take(rows, axis=0)
        for n, cost in self._varying:
            prices[:, n] = cost.draw(rng, len(rows))
        return prices


class World(ABC):
    """A fixed problem, with the exact score of any behaviour in it.

    Attributes:
        scenario: The types, their names and the unit.
        situations: The cues of every situation in which a score asks an agent about every age.
        countable: Whether those are all the situations, so that a table can index them.
    """

    scenario: Scenario
    situations: Cues = np.zeros((1, 0), np.float32)
    countable = True

    @abstractmethod
    def flow(self, lanes: int) -> Flow: ...

    @abstractmethod
    def default_max_age(self) -> int: ...

    @abstractmethod
    def frontier_actions(self) -> Sequence[int]:
        """The bitmasks of the action mode "frontier"."""

    @abstractmethod
    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of one behaviour per situation."""

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        """What a planner does in each situation."""
        types = len(self.scenario.fleet)
        policies = by_regime(plan(self.scenario), len(self.situations), types)
        return [Behaviour.of(policy, types) for policy in policies]

    def situation(self, cue: Cues) -> tuple[Scenario, int]:
        """The scenario and the regime that a cue stands for."""
        return self.scenario, int(cue.argmax()) if cue.size else 0
