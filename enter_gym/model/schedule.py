"""A site's rules through the week."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from enter_gym.model.policy import Policy
from enter_gym.model.site import HOURS

ALL, WEEKDAYS, WEEKEND = "all", "weekdays", "weekend"


@dataclass(frozen=True, init=False)
class Schedule:
    """Which `Policy` holds in which hour.

    Attributes:
        policies: As few as will do: one for all hours; 24 for the hours of every day; or 48, for
            those of a weekday and then of the weekend.
    """

    policies: tuple[Policy, ...]

    def __init__(self, policies: Sequence[Policy]) -> None:
        given = tuple(policies)
        size = next(n for n in (1, HOURS, len(given)) if given == given[:n] * (len(given) // n))
        object.__setattr__(self, "policies", given[:size])

    def at(self, hour: int) -> Policy:
        """The policy of an hour of the day, to which the weekend adds 24."""
        return self.policies[hour % len(self.policies)]

    def spans(self) -> list[tuple[str, int, int, Policy]]:
        """The days, the first and last hour, and the policy of each run of equal hours."""
        found = []
        for kind, days in enumerate((WEEKDAYS, WEEKEND) if self.policies[HOURS:] else (ALL,)):
            for policy, run in groupby(range(kind * HOURS, (kind + 1) * HOURS), self.at):
                hours = [hour % HOURS for hour in run]
                found.append((days, hours[0], hours[-1], policy))
        return found
