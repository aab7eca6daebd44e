"""What the data behind a network covers, and what a plan should therefore be trusted for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from enter_gym.model import checks

_NIGHT = frozenset(range(5))  # hours of the day
_ENOUGH_HOURS = 36


@dataclass(frozen=True)
class Coverage:
    """The time in which a typical site was observed: the one with the median number of hours.

    Attributes:
        hours: How many hours that is.
        hours_of_day: Those of the 24 that it includes.
        first: The first date at any site, or "" if the data has no dates. So too `last`.
        weekend_hours: How many of the hours fall on the weekend.
        uneven: By what share a site's `arrival` differs at most from the mean of its hours, because
            some hours were observed more often than others. Older files do not say.
    """

    hours: float
    hours_of_day: Sequence[int]
    first: str = ""
    last: str = ""
    weekend_hours: float = 0.0
    uneven: float = field(default=0.5, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for name in ("hours", "weekend_hours", "uneven"):
            checks.number(name, getattr(self, name), 0, checks.LARGEST)
        given = checks.items("hours_of_day", self.hours_of_day)
        object.__setattr__(
            self, "hours_of_day", tuple(checks.integer("hour", h, 0, 23) for h in given)
        )

    def __str__(self) -> str:
        length = (
            f"{round(self.hours / 24, 1):,g} days"
            if self.hours >= 48
            else f"{self.hours:.3g} hours"
        )
        dates = (
            f"on {self.first}" if self.first == self.last else f"from {self.first} to {self.last}"
        )
        hours = f"in {len(self.hours_of_day)} of the day's 24 hours"
        return ", ".join([length, dates, hours] if self.first else [length, hours])

    @property
    def cautions(self) -> list[str]:
        """A sentence for each way in which this is too little."""
        found, missing = [], set(range(24)) - set(self.hours_of_day)
        if self.hours < _ENOUGH_HOURS:
            found.append(
                f"the data covers only {self.hours:.3g} hours, which is too short to tell how days "
                "differ; on another day both the age and the spend may be far from the plan's"
            )
        if missing:
            what = "no nights" if len(missing & _NIGHT) > 2 else "only a part of the day"
            found.append(
                f"the data covers {what}, so the plan takes the traffic for steady; a map ages "
                "most when nobody passes, and its real mean age may be several times the plan's"
            )
        if self.first and self.weekend_hours > 0.9 * self.hours:
            found.append("the data covers only a weekend; on busier days the plan will overspend")
        elif self.first and self.hours >= _ENOUGH_HOURS and not self.weekend_hours:
            found.append("the data covers no weekend, when traffic may be lighter and maps older")
        return found
