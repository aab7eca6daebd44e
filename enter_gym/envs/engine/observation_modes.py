"""The observation modes: how the age, and a context, are shown to an agent."""

from abc import ABC, abstractmethod

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from enter_gym.envs.engine.arrivals import Contexts
from enter_gym.model import checks
from enter_gym.model.arrays import Array, Floats, Ints

OBSERVATION_MODES = ("scaled", "index", "features")
RAMPS = 16

_LARGEST_TABLE = 2**16


class ObservationCode(ABC):
    """One observation mode. It tells ages apart up to `max_age`."""

    space: spaces.Space[object]
    highest = 1  # of any entry

    def __init__(self, max_age: int) -> None:
        self.max_age = max_age

    @abstractmethod
    def encode(self, ages: Ints, contexts: Contexts, rows: Ints | None) -> Array:
        """A fresh batch: of `ages`, and of `contexts[rows]` or else all `contexts`."""

    @abstractmethod
    def decode(self, batch: Array) -> tuple[Ints, Contexts]:
        """The saturated ages, and the contexts."""

    def could_show(self, batch: Array) -> bool:
        """Whether a checked batch can hold observations of this mode, at some `max_age`."""
        return True

    def batch(self, observations: object) -> tuple[Array, bool]:
        """One observation or many as a checked batch, and whether it was one."""
        given, shape = np.asarray(observations), self.space.shape or ()
        single = given.shape == shape
        batch = given[None] if single else given
        if (
            batch.shape[1:] != shape
            or batch.ndim == 0
            or not ((batch >= 0) & (batch <= self.highest)).all()
        ):
            raise ValueError(
                f"observation must be in {self.space}, or be a batch of such, "
                f"not {checks.show(observations)}"
            )
        return batch, single


class IndexCode(ObservationCode):
    """`regime * max_age + age - 1`, for tables."""

    def __init__(self, max_age: int, contexts: Contexts) -> None:
        super().__init__(max_age)
        self._contexts = contexts
        self.space = spaces.Discrete(max_age * len(contexts))
        self.highest = max_age * len(contexts) - 1

    def encode(self, ages: Ints, contexts: Contexts, rows: Ints | None) -> Ints:
        """The index of each state."""
        index = np.minimum(ages, self.max_age) - 1
        return index if rows is None or not contexts.size else index + rows * self.max_age

    def decode(self, batch: Array) -> tuple[Ints, Contexts]:
        """The saturated age and the context of each index."""
        if batch.dtype.kind not in "iu":
            raise ValueError(f"an index observation is a whole number, not {checks.show(batch)}")
        if not self._contexts.size:
            return batch.astype(np.int64) + 1, np.zeros((len(batch), 0), np.float32)
        regimes, ages = np.divmod(batch.astype(np.int64), self.max_age)
        return ages + 1, self._contexts[regimes]


class RampCode(ObservationCode):
    """One entry per pair of knots, rising from 0 to 1 between them; then the contexts."""

    def __init__(self, max_age: int, knots: ArrayLike, context_width: int) -> None:
        super().__init__(max_age)
        self._knots = np.asarray(knots, dtype=float)
        self._widths = np.diff(self._knots)
        self._table = self._ramps(np.arange(max_age + 1)) if max_age <= _LARGEST_TABLE else None
        self.space = spaces.Box(0, 1, (len(self._widths) + context_width,), np.float32)

    def _ramps(self, ages: Ints) -> Contexts:
        return ramps(np.minimum(ages, self.max_age)[:, None], self._knots).astype(np.float32)

    def encode(self, ages: Ints, contexts: Contexts, rows: Ints | None) -> Contexts:
        """Each age's ramps, followed by its context."""
        code = self._ramps(ages) if self._table is None else self._table.take(ages, 0, mode="clip")
        if not contexts.size:
            return code
        batch = np.empty((len(ages), code.shape[1] + contexts.shape[1]), np.float32)
        _copy_rows(code, batch[:, : code.shape[1]])
        _copy_rows(
            contexts if rows is None else contexts.take(rows, axis=0), batch[:, code.shape[1] :]
        )
        return batch

    def decode(self, batch: Array) -> tuple[Ints, Contexts]:
        """The ages that the ramps add up to, and the contexts."""
        shown, contexts = batch[:, : len(self._widths)], batch[:, len(self._widths) :]
        ages = np.rint(self._knots[0] + shown.dot(self._widths)).astype(np.int64)
        return np.clip(ages, 1, self.max_age), contexts.astype(np.float32)

    def could_show(self, batch: Array) -> bool:
        """Whether the ramps rise one after another, or a scaled age is a whole one."""
        shown = batch[:, : len(self._widths)]
        rising = ((shown > 0) & (shown < 1)).sum(axis=1)
        if len(self._widths) > 1:
            return bool((rising <= 1).all() and (np.diff(shown) <= 0).all())
        # Any default `max_age` is a power of two.
        scales = [self.max_age, *(1 << np.arange(4, 13))]
        return any(np.allclose(shown * s, np.rint(shown * s), 0, 1e-6 * s) for s in scales)


def _copy_rows(source: Contexts, target: Contexts) -> None:
    """With each row as one item, since NumPy would start a new loop for every short row."""
    row = np.dtype((np.void, source.shape[1] * source.itemsize))
    target.view(row)[:] = source.view(row)


def ramps(ages: Ints, knots: Floats) -> Floats:
    """How far `ages` have come from each knot to the next, from 0 to 1. It runs in JAX too."""
    risen: Floats = ((ages - knots[:-1]) / (knots[1:] - knots[:-1])).clip(0, 1)
    return risen


def knots_of(mode: str, max_age: int) -> Floats | None:
    """The ages between which a mode's ramps rise. "index" has none."""
    if mode == "features":
        return np.geomspace(1, max(max_age, 2), RAMPS + 1)
    return np.array([0.0, max_age]) if mode == "scaled" else None


def observation_code(mode: str, max_age: int, contexts: Contexts) -> ObservationCode:
    """The code of one of `OBSERVATION_MODES`, for a task with these `contexts`."""
    if (knots := knots_of(mode, max_age)) is None:
        return IndexCode(max_age, contexts)
    return RampCode(max_age, knots, contexts.shape[1])
