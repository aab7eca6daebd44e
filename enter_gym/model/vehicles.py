"""A type of vehicle: how often it comes, what it costs and how well it senses."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from enter_gym.model import checks
from enter_gym.model.distributions import Quantity, checked_quantity, mean_of


@dataclass(frozen=True)
class VehicleType:
    """One type of a fleet.

    Attributes:
        arrival: The probability that one comes in a slot; with Markov traffic, one per regime.
        cost: What a recruited arrival is paid.
        sensing: The probability that its data qualifies; with Markov traffic, one for all regimes
            or a list with one for each.
        name: What reports call it.
        classes: For vehicle logs, the classes that make up this type.
        share: For vehicle logs, the part of those vehicles that takes part.
    """

    arrival: float | Sequence[float]
    cost: Quantity
    sensing: Quantity | Sequence[Quantity]
    name: str | None = None
    classes: Sequence[str] = ()
    share: float = 1.0

    def __post_init__(self) -> None:
        checked = {
            "arrival": _checked_arrival(self.arrival),
            "cost": checked_quantity("cost", self.cost, checks.LARGEST),
            "sensing": _checked_sensing(self.sensing),
            "name": None if self.name is None else checks.text("name", self.name),
            "classes": tuple(map(_checked_class, checks.items("classes", self.classes))),
            "share": checks.number("share", self.share, 0, 1),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    @property
    def mean_cost(self) -> float:
        """The expected payment to one vehicle."""
        return mean_of(self.cost)

    @property
    def mean_sensing(self) -> Any:
        """The probability that one vehicle's data qualifies; or a tuple, if it goes by regime."""
        if isinstance(self.sensing, Sequence):
            return tuple(map(mean_of, self.sensing))
        return mean_of(self.sensing)


def _checked_sensing(sensing: object) -> Quantity | tuple[Quantity, ...]:
    if checks.is_list(sensing):
        return tuple(checked_quantity("sensing", r, 1) for r in checks.items("sensing", sensing))
    return checked_quantity("sensing", sensing, 1)


def _checked_arrival(arrival: Any) -> float | tuple[float, ...]:
    if checks.is_list(arrival):
        return tuple(checks.number("arrival", each, 0, 1) for each in arrival)
    return checks.number("arrival", arrival, 0, 1)


def _checked_class(label: object) -> str:
    if isinstance(label, Real) and not isinstance(label, bool):
        return str(label)
    return checks.text("each class", label)
