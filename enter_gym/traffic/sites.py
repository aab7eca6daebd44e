"""From the traffic of many counters to a network. One bad site stops none of the others."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.coverage import Coverage
from enter_gym.model.fitted import unevenness
from enter_gym.model.network import Network
from enter_gym.model.scenario import Scenario
from enter_gym.model.site import HOURS, Hourly, Site
from enter_gym.model.week import Days, falls_on, hours_of_the_week
from enter_gym.traffic.log import FIRST_DATED, HOUR, Remarks, listed
from enter_gym.traffic.observed import Logged, Observed
from enter_gym.traffic.options import option

_FEW = 10  # vehicles, below which a site's observed time is mostly chance

# How a site was treated, where that is not as usual. The first three are left out.
NOBODY = "counted nobody, and left out"
NO_TYPE = (
    "left out, as no vehicle there belongs to a type: their classes are blank or not the fleet's "
    f"({option('class_')} as none counts every vehicle)"
)
NOT_COUNTED = "left out, as some type was never counted there"
STEADY = "planned as steady traffic, which is hopeful, as some hours of the day are lacking"
QUIET = "taken for a quiet road and not for a counter that was off, while other sites logged on"
THIN = f"fitted from under {_FEW} vehicles, so the arrivals may be far too high"


def fit_sites(
    observed: Iterable[Observed], template: Scenario, slot: float, weekend: Days, remarks: Remarks
) -> tuple[Network, dict[str, int], dict[str, int], dict[str, list[str]]]:
    """The network; its sites' vehicles and slots; and the sites that got each unusual treatment."""
    sensing = np.array([kind.mean_sensing for kind in template.fleet])
    treated: dict[str, list[str]] = defaultdict(list)
    sites, vehicles, slots, hours = [], {}, {}, []
    counted = np.zeros(len(sensing), bool)
    for each in observed:
        counted |= each.by_hour.slots.any(axis=1)
        if reason := _why_left_out(each, sensing):
            treated[reason].append(each.name)
            continue
        daily, weekdays, off = _cycles(each, slot, weekend)
        sites.append(
            Site(each.arrival, 1.0, each.name, daily, hourly_weekdays=weekdays, hourly_weekend=off)
        )
        vehicles[each.name], slots[each.name] = each.vehicles, each.slots
        hours.append((each.by_hour.hours, each.by_hour.slots.max(axis=0) * slot / 3600))
        if isinstance(each, Logged) and (each.was_quiet or each.vehicles < _FEW):
            treated[QUIET if each.was_quiet else THIN].append(each.name)
        if not each.shows_hours:
            remarks.warn(
                "intervals of over three hours hide the night, so the traffic is taken for steady; "
                "the real mean age may be several times a plan's"
            )
    if counted.any() and not counted.all():
        blank = template.fleet[int(counted.argmin())]
        raise ValueError(
            f"the type {blank.name!r} was never counted at any site, as "
            f"its counts are blank; leave it out of {option('count')}, or of the fleet"
        )
    if not sites:
        raise ValueError(f"no site can be planned: {_summary(treated) or 'no row names one'}")
    if any(site.hourly for site in sites):
        treated[STEADY] = [str(site.name) for site in sites if not site.hourly]
    treated = {how: names for how, names in treated.items() if names}
    if treated:
        remarks.warn(_summary(treated))
    arrivals = np.mean([site.arrival or () for site in sites], axis=0).tolist()
    # A site that is added by hand, with no arrivals of its own, is then an average one.
    fleet = [replace(kind, arrival=p) for kind, p in zip(template.fleet, arrivals, strict=True)]
    coverage = replace(coverage_of(hours, weekend), uneven=round(max(map(unevenness, sites)), 4))
    network = Network(
        fleet,
        sites,
        template.beta,
        template.unit,
        None,
        None,
        slot,
        coverage,
        template.penalty,
        weekend=weekend,
    )
    return network, vehicles, slots, treated


def _why_left_out(site: Observed, sensing: Floats) -> str | None:
    if not site.vehicles:
        return NOBODY
    if not site.by_hour.slots.any(axis=1).all():
        return NOT_COUNTED
    return NO_TYPE if (sensing * site.arrival).max() < HOURS * checks.SMALLEST else None


def _cycles(site: Observed, slot: float, weekend: Days) -> list[Hourly | None]:
    """The arrivals in each hour of all days, of weekdays and of the weekend, where data has those.

    An hour is covered if half an hour of it was observed, over all such days.
    """
    hours = site.by_hour.hours
    _, slots, presence = site.by_hour.summed(hours % HOURS, HOURS)
    if not site.shows_hours or slot > 3600 or slots.min() * slot < 1800:
        return [None, None, None]
    daily = np.minimum(presence / slots, 1).tolist()
    _, slots, presence = site.by_hour.summed(hours_of_the_week(hours, weekend), 2 * HOURS)
    if hours.min() < FIRST_DATED // HOUR or slots.min() * slot < 1800:
        return [daily, None, None]
    return [daily, *(half.tolist() for half in np.hsplit(np.minimum(presence / slots, 1), 2))]


def _summary(treated: dict[str, list[str]]) -> str:
    return "; ".join(f"{listed(names)} {how}" for how, names in treated.items())


def coverage_of(sites: Sequence[tuple[Ints, Floats]], weekend: Days) -> Coverage:
    """From each site's hours since 1970, and the share of each that was observed."""
    hours, shares = sorted(sites, key=lambda site: site[1].sum())[len(sites) // 2]
    of_the_day = np.flatnonzero(np.bincount(hours % HOURS, shares, HOURS) >= 0.5).tolist()
    ends = [end(site[0][site[1] > 0]) for site in sites for end in (np.min, np.max)]
    if min(ends) < FIRST_DATED // HOUR:
        return Coverage(round(float(shares.sum()), 2), of_the_day)
    first, last = (str(np.datetime64(int(end // HOURS), "D")) for end in (min(ends), max(ends)))
    off = shares[falls_on(hours // HOURS, weekend)].sum()
    return Coverage(round(float(shares.sum()), 2), of_the_day, first, last, round(float(off), 2))
