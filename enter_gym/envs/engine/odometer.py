"""The count of all the slots that this process plays, in any of this package's environments.

A benchmark reads it before and after a run. So a learner is charged for its experience wherever
it gets it: in a copy of its environment, in a new one, in a vector or in `simulate`.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(slots=True)
class Odometer:
    """What the process has used so far.

    Attributes:
        slots: The slots played. Those of an exact score's own check are left out.
        exact_scores: The calls of `enter_gym.score`, which reads the model and needs no slots.
        on_reset: Is called whenever an environment is reset, other than by the scorer.
    """

    slots: int = 0
    exact_scores: int = 0
    on_reset: Callable[[], None] | None = None


ODOMETER = Odometer()


class Usage:
    """What the process has used since this object was made."""

    def __init__(self) -> None:
        self._slots, self._exact_scores = ODOMETER.slots, ODOMETER.exact_scores

    @property
    def slots(self) -> int:
        """The slots played."""
        return ODOMETER.slots - self._slots

    @property
    def exact_scores(self) -> int:
        """The calls of `enter_gym.score`."""
        return ODOMETER.exact_scores - self._exact_scores
