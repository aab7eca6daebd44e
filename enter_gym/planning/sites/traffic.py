"""One site's traffic through its cycle: steady, a day, or a week."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.network import Network
from enter_gym.model.site import HOURS
from enter_gym.model.week import DAY_NAMES

MOST_SLOTS = 2**24  # in a day

_SURE = 50.0  # minus the logarithm of a miss that never happens


@dataclass(frozen=True, eq=False)
class SiteTraffic:
    """Rows of steady traffic: one for all time, 24 for a day, or 48 for a weekday and the weekend.

    Attributes:
        means: `means[row, type]` is presence, mean sensing and mean cost.
        days: For each day of the cycle, 0 or 1 for the first or the second 24 rows.
    """

    name: str
    means: Floats
    days: tuple[int, ...]
    slot: float

    @staticmethod
    def of(network: Network, site: int, least_rows: int = 1) -> "SiteTraffic":
        """The traffic of the site at that position, repeated if it has under `least_rows`."""
        given, arrivals = network.sites[site], network.means[site, :, :1]
        if given.hourly_weekdays and given.hourly_weekend:
            arrivals = np.hstack([given.hourly_weekdays, given.hourly_weekend])
        elif given.hourly:
            arrivals = np.array(given.hourly)
        rows = max(least_rows, arrivals.shape[1])
        means = np.tile(network.means[site], (rows, 1, 1))
        means[:, :, 0] = np.tile(arrivals, rows // arrivals.shape[1]).T
        days = tuple(int(day in network.weekend) for day in DAY_NAMES) if rows > HOURS else (0,)
        return SiteTraffic(network.site_names[site], means, days, network.slot or 1.0)

    @property
    def is_steady(self) -> bool:
        """Whether it has one row."""
        return len(self.means) == 1

    @cached_property
    def hour_slots(self) -> Ints:
        """The slots that start in each hour of a day."""
        count = max(round(HOURS * 3600 / self.slot), 1)
        if count > MOST_SLOTS:
            raise ValueError(f"a day has {count:,} slots, past the limit of {MOST_SLOTS:,}")
        return np.diff(-(-np.arange(HOURS + 1) * count // HOURS))

    @cached_property
    def row_slots(self) -> Ints:
        """The slots of the whole cycle that have each row."""
        if self.is_steady:
            return np.ones(1, np.int64)
        return np.outer(np.bincount(self.days), self.hour_slots).ravel()

    def with_presence(self, presence: Floats) -> "SiteTraffic":
        """The same cycle with other arrivals, as `presence[row, type]`."""
        means = self.means.copy()
        means[:, :, 0] = presence
        return replace(self, means=means)

    def lighter(self, share: float) -> "SiteTraffic":
        """The same cycle with that share fewer arrivals."""
        return self.with_presence(self.means[:, :, 0] * (1 - share))

    def least_late_share(self, deadline: int) -> float:
        """The late share if every type is always recruited.

        A slot is then late if the `deadline` slots before it all missed. The logarithm of that
        chance is linear in time, between the hours' starts and those plus the deadline.
        """
        presence, sensing, _ = self.means.T
        with np.errstate(divide="ignore"):
            rates = np.minimum(-np.log1p(-presence * sensing).sum(axis=0), _SURE)
        if self.is_steady:
            return float(np.exp(-rates[0] * deadline))
        rates, slots = (
            rates.reshape(-1, HOURS)[list(self.days)].ravel(),
            np.tile(self.hour_slots, len(self.days)),
        )
        edges, totals = np.append(0, slots.cumsum()), np.append(0, (rates * slots).cumsum())
        cycles, rest = divmod(deadline, int(edges[-1]))
        times = np.union1d(edges, (edges + rest) % edges[-1])
        turns, earlier = np.divmod(times - rest, edges[-1])
        missed = np.interp(times, edges, totals) - np.interp(earlier, edges, totals)
        missed += (cycles - turns) * totals[-1]
        # Each piece is a geometric sum, which is taken from its larger end.
        lengths, change = np.diff(times), np.diff(missed)
        slopes = np.maximum(np.abs(change) / lengths, 1e-300)
        least = np.where(change >= 0, missed[:-1], missed[1:] + slopes)
        sums = np.exp(-least) * np.expm1(-slopes * lengths) / np.expm1(-slopes)
        return min(float(sums.sum() / edges[-1]), 1.0)
