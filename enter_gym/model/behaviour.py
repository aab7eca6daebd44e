"""What any agent without memory does at each age, in the form that exact evaluation takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enter_gym.model.actions import Outcomes, TypeMeans, outcomes, to_flags
from enter_gym.model.policy import Policy
from enter_gym.model.rules import Bools, Floats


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
        starts, bitmasks = zip(*policy.segments, strict=True)
        return Behaviour(starts, to_flags(bitmasks, types))

    def outcomes(self, means: Sequence[TypeMeans]) -> Outcomes:
        """Success, miss and spend in each segment."""
        success, miss, spend = outcomes(means, self.chances)
        if self.mixture is None:
            return success, miss, spend
        return self.mixture @ success, self.mixture @ miss, self.mixture @ spend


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
