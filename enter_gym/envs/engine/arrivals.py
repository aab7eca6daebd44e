"""Where an environment's traffic comes from, and how a behaviour is judged in it.

A `World` is the fixed problem. Its `ArrivalProcess` is the changing part: a table of conditions,
and the row that each lane (one environment of a vector) is in. No action ever moves it. A *context*
is what an agent observes of those conditions beside the age: a regime, or a fleet's parameters.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from enter_gym.envs.engine.meters import Yardstick
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.distributions import Samples, Uniform
from enter_gym.model.network import Problem
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score

Contexts = NDArray[np.float32]
Planner = Callable[[Scenario], AnyPolicy]


class ArrivalProcess:
    """Conditions that never change. Worlds in which they do override the methods.

    Attributes:
        means: `means[row, type]` is arrival, mean sensing and mean cost.
        beta: The weight of freshness in each row.
        unit: The money per squared slot of age in each row.
        contexts: What an agent sees of each row, beside the age.
        rows: The row of each lane.
        row_per_lane: Whether lane `k` always has row `k`.
        moves: Whether a lane's conditions can change within an episode.
        varying: The position and the cost of each type whose cost is a distribution.
    """

    row_per_lane = False
    moves = False

    def __init__(
        self, scenario: Scenario, lanes: int, means: Floats, contexts: Contexts | None = None
    ):
        self._scenario = scenario
        self.means = np.ascontiguousarray(means)
        self.beta = np.full(len(means), scenario.beta)
        self.unit = np.full(len(means), scenario.unit)
        self.contexts = np.zeros((len(means), 0), np.float32) if contexts is None else contexts
        self.rows = np.zeros(lanes, np.int64)
        self.varying = [
            (n, kind.cost)
            for n, kind in enumerate(scenario.fleet)
            if isinstance(kind.cost, Uniform | Samples)
        ]

    def scenario(self) -> Scenario:
        """The scenario that the first lane is in."""
        return self._scenario

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        """Begin an episode in `lanes`."""

    def advance(self, rng: np.random.Generator) -> None:
        """Move every lane on by one slot."""

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        """Move the only lane on by `slots`, and give its `slots + 1` rows from now."""
        return np.full(slots + 1, self.rows[0])

    def enter(self, context: int) -> None:
        """Put the only lane in one of the world's `contexts`."""

    def context(self, row: int) -> int:
        """The position among the world's `contexts` of the only lane, which is in `row`."""
        return 0

    def rewind(self, slots: int, row: int) -> None:
        """Take back the last `slots` of the only lane's `path`, before which it was in `row`."""
        self.rows[0] = row

    def prices(self, rng: np.random.Generator, rows: Ints) -> Floats | None:
        """What each type asks in each of `rows`, or None if every cost is constant."""
        if not self.varying:
            return None
        prices = self.means[:, :, 2].take(rows, axis=0)
        for n, cost in self.varying:
            prices[:, n] = cost.draw(rng, len(rows))
        return prices

    def payments(self, rng: np.random.Generator, arrivals: Ints) -> Floats:
        """What `arrivals[lane, type]` vehicles are paid in all."""
        paid: Floats = arrivals * self.means[:, :, 2].take(self.rows, axis=0)
        for n, cost in self.varying:
            lanes = np.repeat(np.arange(len(arrivals)), arrivals[:, n])
            paid[:, n] = np.bincount(lanes, cost.draw(rng, len(lanes)), len(arrivals))
        return paid


class World(ABC):
    """A fixed problem, with the exact score of any behaviour in it.

    Attributes:
        scenario: The types, their names and the unit.
        contexts: Every context in which a score asks an agent about every age.
        trials: The contexts over which a score is the mean, where each stays for a whole episode.
    """

    scenario: Scenario
    contexts: Contexts = np.zeros((1, 0), np.float32)
    trials: range | None = None

    @property
    def problem(self) -> Problem:
        """What the environment was made from."""
        return self.scenario

    @property
    def fixed_scenario(self) -> Scenario | None:
        """The scenario, unless each episode has its own."""
        return self.scenario

    @property
    @abstractmethod
    def yardstick(self) -> Yardstick:
        """What regret is measured against. Where it has no meaning, a `ValueError` says why."""

    def is_same(self, other: "World") -> bool:
        """Whether every agent has the same score in both."""
        return type(self) is type(other) and self.problem == other.problem

    def yardstick_in(self, context: int) -> Yardstick:
        """The `yardstick` of an episode that began in `context`."""
        return self.yardstick

    @abstractmethod
    def arrivals(self, lanes: int) -> ArrivalProcess: ...

    @abstractmethod
    def default_max_age(self) -> int: ...

    @abstractmethod
    def frontier_actions(self) -> Sequence[int]:
        """The bitmasks of the action mode "frontier"."""

    @abstractmethod
    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of one behaviour per context."""

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        """What a planner does in each context."""
        types = len(self.scenario.fleet)
        policies = by_regime(plan(self.scenario), len(self.contexts), types)
        return [Behaviour.of(policy, types) for policy in policies]

    def interpret(self, context: Contexts) -> tuple[Scenario, int]:
        """The scenario and the regime that a context stands for."""
        return self.scenario, int(context.argmax()) if context.size else 0
