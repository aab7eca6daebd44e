"""One site of a network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from enter_gym.model import checks
from enter_gym.model.penalty import Penalty, PenaltyLike

HOURS = 24
CYCLES = ("hourly", "hourly_weekdays", "hourly_weekend")

Hourly = Sequence[Sequence[float]]


class _Checked(tuple[tuple[float, ...], ...]):
    """Hourly arrivals that are already those of some site."""

    __slots__ = ()


@dataclass(frozen=True)
class Site:
    """One place in a `Network`, such as a junction, whose map has an age of its own.

    All sites share the network's vehicle types, but each may have its own traffic. For example,
    `Site(arrival=[0.1, 0.4], weight=2)` is a site with two types whose staleness counts double.

    Attributes:
        arrival: For each type of the fleet, the probability that such a vehicle comes in a slot.
            None takes the fleet's own probabilities.
        weight: How much this site's freshness counts. It multiplies the network's `unit`.
        name: What reports call the site.
        hourly: For each type, its arrival probability per slot in each of the 24 hours from
            midnight. `allocate` then makes its predictions for that daily cycle. If `arrival` is
            left out, it is the mean over these hours.
        penalty: The penalty on the age at this site, in place of the network's.
        sensing: For each type, the probability that its data is good enough to update this site's
            map, in place of the fleet's.
        hourly_weekdays: As `hourly`, for the days that are not the network's `weekend`. Give this
            and the next, or neither. A plan's figures are then those of the whole week.
        hourly_weekend: As `hourly`, for the days of the weekend. `replace(site, hourly=None)` drops
            all three, and leaves steady traffic.
    """

    arrival: Sequence[float] | None = None
    weight: float = 1.0
    name: str | None = None
    hourly: Hourly | None = field(default=None, repr=False)
    penalty: PenaltyLike | None = None
    sensing: Sequence[float] | None = None
    hourly_weekdays: Hourly | None = field(default=None, repr=False, kw_only=True)
    hourly_weekend: Hourly | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.name is not None:
            checks.text("a site's name", self.name)
        try:
            self._check_cycles()
            if self.hourly is not None and self.arrival is None:
                object.__setattr__(self, "arrival", [math.fsum(row) / HOURS for row in self.hourly])
            for name in ("arrival", "sensing"):
                if (given := getattr(self, name)) is not None:
                    given = checks.items(f"{name}, with one probability per type,", given)
                    object.__setattr__(
                        self, name, tuple(checks.number(name, p, 0, 1) for p in given)
                    )
            if self.penalty is not None:
                object.__setattr__(self, "penalty", Penalty.load(self.penalty))
            weight = checks.number("weight", self.weight, checks.SMALLEST, checks.LARGEST)
            object.__setattr__(self, "weight", weight)
        except ValueError as error:
            place = "" if self.name is None else f"the site {checks.show(self.name)}: "
            raise ValueError(f"{place}{error}") from None

    def _check_cycles(self) -> None:
        is_a_copy = self.arrival is not None and isinstance(self.hourly_weekend, _Checked)
        if self.hourly is None and is_a_copy:
            # `replace(site, hourly=None)` makes a site steady, so its week goes too.
            vars(self).update(hourly_weekdays=None, hourly_weekend=None)
        for name in CYCLES:
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked_hourly(name, given))
        weekdays, weekend = self.hourly_weekdays, self.hourly_weekend
        if weekdays is None and weekend is None:
            return
        if weekdays is None or weekend is None or len(weekdays) != len(weekend):
            raise ValueError("give both hourly_weekdays and hourly_weekend, for the same types")
        if self.hourly is None:
            mean = (5 * np.array(weekdays) + 2 * np.array(weekend)) / 7
            object.__setattr__(self, "hourly", _checked_hourly("hourly", mean.tolist()))


def _checked_hourly(name: str, given: object) -> tuple[tuple[float, ...], ...]:
    what = f"{name}, with a list of {HOURS} arrivals for each type,"
    rows = [checks.items(what, row) for row in checks.items(what, given)]
    if wrong := [len(row) for row in rows if len(row) != HOURS]:
        raise ValueError(f"{name} needs {HOURS} arrivals for each type, not {wrong[0]}")
    return _Checked(tuple(checks.number("an hourly arrival", p, 0, 1) for p in row) for row in rows)
