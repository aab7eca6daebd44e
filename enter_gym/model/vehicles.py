"""A type of vehicle: how often it comes, what it costs and how well it senses."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from enter_gym.model import checks
from enter_gym.model.distributions import Quantity, checked_quantity, mean_of


@dataclass(frozen=True)
class VehicleType:
    """One kind of vehicle that can be recruited: how often it comes, its price and its sensors.

    For example, `VehicleType(arrival=0.5, cost=2, sensing=0.6)` comes in half of the slots. If it
    is recruited, it is paid 2 each time it comes, and its data updates the map 6 times in 10.

    Attributes:
        arrival: The probability that such a vehicle comes in a slot. In a scenario with regimes,
            give a list with one probability for each regime.
        cost: What a recruited vehicle is paid when it comes, whether or not its data qualifies. It
            is a number, a `Uniform` or a `Samples`.
        sensing: The probability that its data qualifies, which means that it is good enough to
            update the map. It takes the same forms as `cost`. In a scenario with regimes, give one
            for all regimes, or a list with one for each.
        name: What reports call the type.
        classes: The labels in a vehicle log's class column that belong to this type, such as
            `["bus", "coach"]`.
        share: The fraction of those logged vehicles that can be recruited, from 0 to 1.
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
        """The probability that one vehicle's data qualifies.

        It is a tuple, with one entry for each regime, if `sensing` was given by regime.
        """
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
