"""What a vehicle's cost or sensing may be, besides a constant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Floats


@dataclass(frozen=True)
class Uniform:
    """A cost or a sensing that differs between vehicles, uniformly from `low` to `high`.

    For example, `VehicleType(arrival=0.5, cost=Uniform(1, 3), sensing=0.6)` asks 2 on average.

    Attributes:
        low: The smallest value, which is at least 0.
        high: The largest value.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = checks.number("uniform's low", self.low, 0, checks.LARGEST)
        high = checks.number("uniform's high", self.high, low, checks.LARGEST)
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    @property
    def mean(self) -> float:
        """The expected value. A policy's payoff depends on the distribution only through it."""
        return (self.low + self.high) / 2

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` independent values with the generator `rng`."""
        return rng.uniform(self.low, self.high, count)


@dataclass(frozen=True)
class Samples:
    """A cost or a sensing that differs between vehicles, drawn from a list of observed values.

    For example, with `cost=Samples([1, 1, 4])` two vehicles in three ask 1, and the others ask 4.

    Attributes:
        values: The numbers to draw from, each at least 0. Every entry is equally likely.
    """

    values: Sequence[float]

    def __post_init__(self) -> None:
        given = checks.items("samples", self.values)
        if not given:
            raise ValueError("samples must hold at least one number, not an empty list")
        values = tuple(checks.number("each sample", v, 0, checks.LARGEST) for v in given)
        object.__setattr__(self, "values", values)

    @cached_property
    def mean(self) -> float:
        """The expected value. A policy's payoff depends on the distribution only through it."""
        return math.fsum(self.values) / len(self.values)

    @cached_property
    def _array(self) -> Floats:
        return np.array(self.values)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` independent values with the generator `rng`."""
        return self._array[rng.integers(len(self.values), size=count)]


Quantity = float | Uniform | Samples


def checked_quantity(field: str, value: object, high: float) -> Quantity:
    """`value` as a constant or a distribution that stays within 0 and `high`."""
    if isinstance(value, Uniform | Samples):
        largest = value.high if isinstance(value, Uniform) else max(value.values)
        checks.number(f"every value of {field}", largest, 0, high)
        return value
    return checks.number(field, value, 0, high)


def mean_of(quantity: Quantity) -> float:
    """The expected value of a constant or a distribution."""
    return quantity if isinstance(quantity, (float, int)) else quantity.mean
