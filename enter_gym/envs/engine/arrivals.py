"""The traffic of a running environment: who may come in this slot, and at what price.

The *conditions* are the truth: each type's arrival, sensing and cost, and the objective. They stand
in a table, and each *lane* (one environment of a vector) is in one *row* of it. No action ever
moves a lane to another row. A *context* is what an agent is shown of a row beside the age, such as
the regime.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.distributions import Samples, Uniform
from enter_gym.model.objective import Objectives
from enter_gym.model.problem import Problem
from enter_gym.model.records import named

Contexts = NDArray[np.float32]


class Arrivals:
    """Conditions that never change. A subclass overrides the methods by which its lanes move.

    Args:
        problem: Gives the objective, and the distributions of the types' costs.
        lanes: The number of environments. A single environment is one lane.
        means: `means[row][type]` is `(arrival, mean sensing, mean cost)`.
        contexts: What an agent sees of each row. By default that is nothing.

    Attributes:
        means: The same as `MEANS` records, so that `means["arrival"][row, type]` is a probability.
        objectives: The objective in each row.
        rows: The row that each lane is in. All start in row 0.
        row_per_lane: Whether lane `k` always has row `k`, which a reset rewrites.
    """

    row_per_lane = False

    def __init__(
        self, problem: Problem, lanes: int, means: ArrayLike, contexts: Contexts | None = None
    ) -> None:
        self.means = named(means)
        self.objectives = Objectives.repeated(problem.objective, len(self.means))
        self.contexts = np.zeros((len(self.means), 0), np.float32) if contexts is None else contexts
        self.rows = np.zeros(lanes, np.int64)
        self._varying_costs = [
            (n, kind.cost)
            for n, kind in enumerate(problem.fleet)
            if isinstance(kind.cost, Uniform | Samples)
        ]
        self._check_rows()

    def _check_rows(self) -> None:
        kind, means = type(self), self.means
        for name in ("arrival", "sensing"):
            if not ((means[name] >= 0) & (means[name] <= 1)).all():
                raise ValueError(f"{kind.__name__} has a row whose {name} is no probability")
        draws_its_own = (
            kind.prices is not Arrivals.prices and kind.payments is not Arrivals.payments
        )
        for n, cost in () if draws_its_own else self._varying_costs:
            if not np.allclose(means["cost"][:, n], cost.mean):
                raise ValueError(
                    f"{kind.__name__} has a row that changes a random cost, which would still be "
                    "drawn from the scenario's distribution; override prices and payments"
                )

    @property
    def moves(self) -> bool:
        """Whether a lane can change its row within an episode."""
        return type(self).advance is not Arrivals.advance

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        """Begin an episode in `lanes`. `options` are those that `reset` was given."""

    def advance(self, rng: np.random.Generator) -> None:
        """Move every lane on by one slot."""

    # A single environment draws many slots ahead, and is scored. The next four serve its one lane.

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        """Move on by `slots`, and give the `slots + 1` rows from the present one to the new one."""
        if not self.moves:
            return np.full(slots + 1, self.rows[0])
        rows = [self.rows[0]]
        for _ in range(slots):
            self.advance(rng)
            rows.append(self.rows[0])
        return np.array(rows)

    def rewind(self, slots: int, row: int) -> None:
        """Take back the last `slots` of a `path`, before which the lane was in `row`."""
        self.rows[0] = row

    def context_index(self, row: int) -> int:
        """The position among the task's `contexts` of what `row` shows, or -1 if it has none."""
        return row if self.contexts.size else 0

    def enter(self, context_index: int) -> None:
        """Put the lane in the conditions that show that one of the task's `contexts`."""
        if self.contexts.size:
            self.rows[0] = context_index

    def prices(self, rng: np.random.Generator, rows: Ints) -> Floats | None:
        """What each type asks in each of `rows`, or None if every cost is constant."""
        if not self._varying_costs:
            return None
        prices: Floats = self.means["cost"].take(rows, axis=0)
        for n, cost in self._varying_costs:
            prices[:, n] = cost.draw(rng, len(rows))
        return prices

    def payments(self, rng: np.random.Generator, vehicles: Ints) -> Floats:
        """What `vehicles[lane, type]` recruited arrivals are paid in all."""
        paid: Floats = vehicles * self.means["cost"].take(self.rows, axis=0)
        for n, cost in self._varying_costs:
            lanes = np.repeat(np.arange(len(vehicles)), vehicles[:, n])
            paid[:, n] = np.bincount(lanes, cost.draw(rng, len(lanes)), len(vehicles))
        return paid
