"""The count of all the slots that this process plays, in any of this package's environments.

A benchmark reads it before and after a run. So a learner is charged for its experience wherever
it gets it: in a copy of its environment, in a new one, in a vector or in `simulate`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from enter_gym.envs.engine.help import Help

Slots = defaultdict[frozenset[Help], int]


@dataclass(slots=True)
class Odometer:
    """What the process has used so far.

    Attributes:
        slots: The slots played, by the help that their environment gives. Those of an exact
            score's own check are left out.
        held_slots: Those of them in which an earlier slot's action was held.
        chosen_starts: The resets to a state of the caller's choice.
        exact_scores: The calls of `enter_gym.score`, which reads the model and needs no slots.
        on_reset: Is called whenever an environment is reset, other than by the scorer.
    """

    slots: Slots = field(default_factory=lambda: defaultdict(int))
    held_slots: int = 0
    chosen_starts: int = 0
    exact_scores: int = 0
    on_reset: Callable[[], None] | None = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The slots that are played inside it are the judge's, and not a learner's."""
        before = self.slots.copy()
        try:
            yield
        finally:
            self.slots = before


ODOMETER = Odometer()


@dataclass(frozen=True)
class Usage:
    """What was used between two readings of the odometer: `Usage.so_far() - earlier`."""

    slots_by_help: dict[frozenset[Help], int]
    held_slots: int
    chosen_starts: int
    exact_scores: int

    @staticmethod
    def so_far() -> "Usage":
        """What the process has used since it started."""
        counts = ODOMETER.held_slots, ODOMETER.chosen_starts, ODOMETER.exact_scores
        return Usage(dict(ODOMETER.slots), *counts)

    def __sub__(self, earlier: "Usage") -> "Usage":
        before = earlier.slots_by_help
        slots = {given: count - before.get(given, 0) for given, count in self.slots_by_help.items()}
        return Usage(
            {given: count for given, count in slots.items() if count > 0},
            self.held_slots - earlier.held_slots,
            self.chosen_starts - earlier.chosen_starts,
            self.exact_scores - earlier.exact_scores,
        )

    @property
    def slots(self) -> int:
        """The slots played."""
        return sum(self.slots_by_help.values())

    @property
    def aided_slots(self) -> int:
        """The slots played in environments that are not unaided."""
        return sum(count for given, count in self.slots_by_help.items() if given)

    @property
    def help(self) -> set[Help]:
        """All the help that those slots came with."""
        taken = {Help.HELD_ACTIONS: self.held_slots, Help.START_AGES: self.chosen_starts}
        return {kind for kind, count in taken.items() if count}.union(*self.slots_by_help)
