"""What any agent without memory does at each age, in the form that exact evaluation takes."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from enter_gym.model.actions import Outcomes, TypeMeans, outcomes, to_flags
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.policy import Policy


@dataclass(frozen=True, eq=False)
class Behaviour:
    """A possibly stochastic policy, in segments of ages. The last segment never ends.

    Attributes:
        starts: The first age of each segment.
        chances: Rows of independent probabilities of recruiting each type: one row per segment,
            or one per column of `mixture`.
        mixture: For each segment, the probability of following each row of `chances`.
    """

    starts: Sequence[int]
    chances: Floats | Bools
    mixture: Floats | None = None

    @staticmethod
    def of(policy: Policy, types: int) -> "Behaviour":
        """The behaviour of a deterministic policy, for a fleet of so many `types`."""
        starts, bitmasks = zip(*policy.segments, strict=True)
        return Behaviour(starts, to_flags(bitmasks, types))

    def followed_by(self, later: "Behaviour", age: int) -> "Behaviour":
        """This behaviour before `age`, and `later` from there on. Any mixtures share their rows."""
        own, first = bisect_left(self.starts, age), bisect_right(later.starts, age) - 1
        starts = [*self.starts[:own], age, *later.starts[first + 1 :]]
        if self.mixture is None or later.mixture is None:
            rows = np.concatenate([self.chances[:own], later.chances[first:]], dtype=float)
            return Behaviour(starts, rows)
        return Behaviour(
            starts, self.chances, np.vstack([self.mixture[:own], later.mixture[first:]])
        )

    def chances_at(self, age: int) -> Floats:
        """The probability of recruiting each type at one age."""
        k = bisect_right(self.starts, age) - 1
        chances: Floats = (
            self.chances[k] if self.mixture is None else self.mixture[k] @ self.chances
        )
        return chances * 1.0

    @property
    def waiting(self) -> Floats:
        """The probability of recruiting nobody, in each segment."""
        nobody: Floats = (1.0 - self.chances).prod(axis=1)
        return nobody if self.mixture is None else self.mixture @ nobody

    def outcomes(self, means: Sequence[TypeMeans]) -> Outcomes:
        """Success, miss and spend in each segment."""
        success, miss, spend = outcomes(means, self.chances)
        if self.mixture is None:
            return success, miss, spend
        return self.mixture @ success, self.mixture @ miss, self.mixture @ spend


class Segmenter:
    """Turns one row per state, given in order and in parts, into segments of equal rows."""

    def __init__(self, states_per_context: int) -> None:
        self._period, self._count = states_per_context, 0
        self._starts: list[Ints] = []
        self._rows: list[Floats | Bools] = []

    def add(self, rows: Floats | Bools) -> None:
        """Take the rows of the next states."""
        states = self._count + np.arange(len(rows))
        begins = states % self._period == 0
        begins[1:] |= (rows[1:] != rows[:-1]).any(axis=1)
        begins[0] |= not self._rows or bool((rows[0] != self._rows[-1][-1]).any())
        if begins.any():
            self._starts.append(states[begins])
            self._rows.append(rows[begins])
        self._count += len(rows)

    def runs(self) -> list[tuple[Sequence[int], Any]]:
        """For each context: the first ages of its segments, and their rows."""
        ages = np.concatenate(self._starts) % self._period + 1
        rows, self._rows = np.concatenate(self._rows), []
        cuts = np.flatnonzero(ages == 1)[1:]
        parts = zip(np.split(ages, cuts), np.split(rows, cuts), strict=True)
        return [(array("q", starts.tobytes()), table) for starts, table in parts]


def side_by_side(
    behaviours: Sequence[Behaviour], conditions: Sequence[Sequence[TypeMeans]]
) -> tuple[list[int], Floats]:
    """Behaviours, each in its own conditions, on common segments.

    Returns the segments' first ages, and `outcomes[segment, (success, miss, spend), behaviour]`.
    """
    starts = sorted({age for behaviour in behaviours for age in behaviour.starts})
    position = {age: index for index, age in enumerate(starts)}
    table = np.empty((len(starts), 3, len(behaviours)))
    for column, (behaviour, means) in enumerate(zip(behaviours, conditions, strict=True)):
        spans = np.diff([*(position[age] for age in behaviour.starts), len(starts)])
        table[:, :, column] = np.repeat(behaviour.outcomes(means), spans, axis=1).T
    return starts, table
