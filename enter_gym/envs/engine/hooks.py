"""The places where the scorer and the benchmark attach to a single environment."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.meters import Meter
from enter_gym.envs.engine.task import Ages


class State(NamedTuple):
    """The true age, and the position of the present context among the task's `contexts`."""

    age: Ages
    context_index: int


class Probe(Protocol):
    """Is told of all that happens in an environment, beneath any wrapper or subclass."""

    def before_reset(self) -> None:
        """A reset has been asked for, and nothing has changed yet."""

    def after_reset(self) -> None:
        """An episode has begun, and its first observation is still to be made."""

    def before_slot(self, recruited: int) -> int:
        """An action has asked for this bitmask. Return the one to play."""

    def after_slot(self, age: Ages, reward: float, info: Info) -> None:
        """The slot that began at `age` is over, and its observation is still to be made."""


@dataclass(slots=True)
class Hooks:
    """What is attached to one environment. In ordinary use that is nothing.

    Attributes:
        meters: Each adds up the regret of every slot.
        probe: The scorer's, while it drives the environment.
        one_life: Whether `reset` changes nothing, as in a benchmark's online track.
        slots: The slots played so far, over all episodes.
        ended: Whether that one life is over, so that every step is `truncated`.
        peeked: Whether anyone has read a state that the agent is not meant to know.
    """

    meters: tuple[Meter, ...] = ()
    probe: Probe | None = None
    one_life: bool = False
    slots: int = 0
    ended: bool = False
    peeked: bool = False

    def for_a_copy(self) -> "Hooks":
        """What a copy of the environment keeps. It is not being scored, and has no one life."""
        return Hooks(tuple(m for m in self.meters if m.follows_copies), slots=self.slots)

    def __reduce__(self) -> tuple[object, ...]:
        return Hooks, (self.for_a_copy().meters, None, False, self.slots)
