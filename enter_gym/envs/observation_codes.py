"""The observation modes: how the age, and a world's cues, are shown to an agent."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from enter_gym.envs.world import Cues, World
from enter_gym.model import checks
from enter_gym.model.rules import Ints

OBSERVATION_MODES = ("scaled", "index", "features")
RAMPS = 16

_LARGEST_TABLE = 2**16


class ObservationCode(ABC):
    space: spaces.Space[Any]

    def __init__(self, max_age: int) -> None:
        self.max_age = max_age

    @abstractmethod
    def encode(self, ages: Ints, cues: Cues, rows: Ints | None) -> NDArray[Any]:
        """A fresh batch of observations: of `ages`, and of `cues[rows]` or else all `cues`."""

    @abstractmethod
    def decode(self, batch: NDArray[Any]) -> tuple[Ints, Cues]:
        """The saturated ages, and the cues."""

    def batch(self, observations: Any) -> tuple[NDArray[Any], bool]:
        """One observation or many as a checked batch, and whether it was one."""
        given, shape = np.asarray(observations), self.space.shape or ()
        single = given.shape == shape
        batch = given[None] if single else given
        high = self.space.n - 1 if isinstance(self.space, spaces.Discrete) else 1
        if (
            batch.shape[1:] != shape
            or batch.ndim == 0
            or not ((batch >= 0) & (batch <= high)).all()
        ):
            raise ValueError(
                f"observation must be in {self.space}, or be a batch of such, "
                f"not {checks.show(observations)}"
            )
        return batch, single


class IndexCode(ObservationCode):
    """`regime * max_age + age - 1`, for tables."""

    def __init__(self, max_age: int, situations: Cues) -> None:
        super().__init__(max_age)
        self._situations = situations
        self.space = spaces.Discrete(max_age * len(situations))

    def encode(self, ages: Ints, cues: Cues, rows: Ints | None) -> Ints:
        index = np.minimum(ages, self.max_age) - 1
        return index if rows is None or not cues.size else index + rows * self.max_age

    def decode(self, batch: NDArray[Any]) -> tuple[Ints, Cues]:
        if batch.dtype.kind not in "iu":
            raise ValueError(f"an index observation is a whole number, not {checks.show(batch)}")
        regimes, ages = np.divmod(batch.astype(np.int64), self.max_age)
        return ages + 1, self._situations[regimes]


class RampCode(ObservationCode):
    """One entry per pair of knots, rising from 0 to 1 between them; then the cues."""

    def __init__(self, max_age: int, knots: Any, cue_width: int) -> None:
        super().__init__(max_age)
        self._knots = np.asarray(knots, dtype=float)
        self._widths = np.diff(self._knots)
        self._table = self._ramps(np.arange(max_age + 1)) if max_age <= _LARGEST_TABLE else None
        self.space = spaces.Box(0, 1, (len(self._widths) + cue_width,), np.float32)

    def _ramps(self, ages: Ints) -> Cues:
        beyond = np.minimum(ages, self.max_age)[:, None] - self._knots[:-1]
        ramps: Cues = np.clip(beyond / self._widths, 0, 1).astype(np.float32)
        return ramps

    def encode(self, ages: Ints, cues: Cues, rows: Ints | None) -> Cues:
        code = self._ramps(ages) if self._table is None else self._table.take(ages, 0, mode="clip")
        if not cues.size:
            return code
        batch = np.empty((len(ages), code.shape[1] + cues.shape[1]), np.float32)
        _copy_rows(code, batch[:, : code.shape[1]])
        _copy_rows(cues if rows is None else cues.take(rows, axis=0), batch[:, code.shape[1] :])
        return batch

    def decode(self, batch: NDArray[Any]) -> tuple[Ints, Cues]:
        ramps, cues = np.split(batch, [len(self._widths)], axis=1)
        ages = np.rint(self._knots[0] + ramps @ self._widths).astype(np.int64)
        return np.clip(ages, 1, self.max_age), cues.astype(np.float32)


def _copy_rows(source: Cues, target: Cues) -> None:
    """With each row as one item, since NumPy would start a new loop for every short row."""
    row = np.dtype((np.void, source.shape[1] * source.itemsize))
    target.view(row)[:] = source.view(row)


def observation_code(mode: str, max_age: int, world: World) -> ObservationCode:
    width = world.situations.shape[1]
    if mode == "scaled":
        return RampCode(max_age, [0, max_age], width)
    if mode == "features":
        return RampCode(max_age, np.geomspace(1, max(max_age, 2), RAMPS + 1), width)
    if not world.countable:
        raise ValueError(
            'observation_mode="index" does not apply where the observation holds a fleet\'s '
            'parameters; use "scaled" or "features"'
        )
    return IndexCode(max_age, world.situations)
