"""A network's plan, played exactly on recorded traffic, beside what the plan predicted."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.coverage import Coverage
from enter_gym.model.network import Network
from enter_gym.model.records import Records, record_type
from enter_gym.model.site import HOURS
from enter_gym.traffic.log import Remarks, listed
from enter_gym.traffic.observed import Observed, Playback
from enter_gym.traffic.options import option
from enter_gym.traffic.sites import coverage_of

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Allocation

# Sums over some slots of one site. The last two are what the plan predicts for their hours.
_SUMS = record_type("slots", "age", "spend", "predicted_age", "predicted_spend")


class Comparison(NamedTuple):
    """Replayed and predicted means: the age in slots, and the payment per slot."""

    mean_age: float
    mean_cost: float
    predicted_mean_age: float
    predicted_mean_cost: float


@dataclass(frozen=True)
class PlanReplay:
    """What a network's plan would have done on recorded traffic, beside what it predicted.

    `enter_gym.replay` returns one when it is given the plan from `allocate`.

    Attributes:
        mean_age: The mean age in the replay, in slots, averaged over the sites.
        mean_cost: The mean payment per slot in the replay, summed over the sites.
        predicted_mean_age: The mean age that the plan predicts for the same sites.
        predicted_mean_cost: The mean payment per slot that the plan predicts for the same sites.
        sites: Those four figures for each site, by the site's name.
        days: The four figures for each date. The predictions are for the hours that were observed
            on that date.
        hours: The four figures for each hour of the day that was observed, from 0 to 23.
        coverage: The dates and the hours that the log covers.
        notes: The choices that were made in reading the log, as sentences.
        warnings: Doubts about the data, as sentences. Each is also issued as a Python warning.
    """

    mean_age: float
    mean_cost: float
    predicted_mean_age: float
    predicted_mean_cost: float
    sites: dict[str, Comparison] = field(repr=False)
    days: dict[str, Comparison] = field(repr=False)
    hours: dict[int, Comparison] = field(repr=False)
    coverage: Coverage = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)


def replay_plan(
    observed: Iterable[Observed], network: Network, plan: "Allocation", remarks: Remarks
) -> PlanReplay:
    """Each site starts from age 1. The network's sites are found in the log by their names."""
    if len(plan.site_ages) != len(network.sites):
        raise ValueError("the plan is not this network's: they differ in the number of sites")
    positions = {name: k for k, name in enumerate(network.site_names)}
    sites: dict[str, Comparison] = {}
    days: dict[int, list[Floats]] = {}
    hours: dict[int, list[Floats]] = {}
    unknown, covered = [], []
    for each in observed:
        if (site := positions.get(each.name)) is None:
            unknown.append(each.name)
        elif len((played := each.playback()).rows):
            sums = _played(played, network, plan, site)
            slots = sums["slots"].sum()
            replayed = float(sums["age"].sum() / slots), float(sums["spend"].sum() / slots)
            sites[each.name] = Comparison(
                *replayed, float(plan.site_ages[site]), float(plan.site_costs[site])
            )
            _add_means(days, played.hours // HOURS, sums)
            _add_means(hours, played.hours % HOURS, sums)
            covered.append(
                (each.by_hour.hours, each.by_hour.slots.min(axis=0) * (network.slot or 1) / 3600)
            )
    absent = [name for name in positions if name not in sites]
    if not sites:
        raise ValueError(
            f"the log has none of the network's {listed(absent)} it has {listed(unknown)[:-1]}; "
            f"check {option('site')}"
        )
    if absent:
        remarks.warn(f"{listed(absent)} not in the log, and left out of every figure")
    if unknown:
        remarks.warn(f"{listed(unknown)} not in the network, and not replayed")
    coverage = coverage_of(covered)
    return PlanReplay(
        *_over_sites(np.array(list(sites.values()))),
        sites,
        {_date(day, min(days), coverage): _over_sites(np.array(days[day])) for day in sorted(days)},
        {hour: _over_sites(np.array(hours[hour])) for hour in sorted(hours)},
        coverage,
        tuple(remarks.notes),
        tuple(remarks.warnings),
    )


def _played(played: Playback, network: Network, plan: "Allocation", site: int) -> Records:
    from enter_gym.planning.age_distribution import Carrier, Rule  # loads Numba

    means = np.tile(network.means[site], (len(played.presence), 1, 1))
    means[:, :, 0] = played.presence
    rules = [(plan.policies[site], 1.0)]
    if plan.mix and plan.mix[0] == site:
        rules = [(plan.policies[site], 1 - plan.mix[2]), plan.mix[1:]]
    carrier = Carrier(*(Rule.of(p, means, share).up_to(len(played.rows)) for p, share in rules))
    totals, sums = carrier.run(played.rows, played.edges), np.zeros(len(played.hours), _SUMS)
    sums["slots"], sums["age"], sums["spend"] = (
        np.diff(played.edges),
        totals["age"],
        totals["spend"],
    )
    ages, spends = plan.by_hour[site, played.hours % HOURS].T
    sums["predicted_age"], sums["predicted_spend"] = ages * sums["slots"], spends * sums["slots"]
    return sums


def _add_means(groups: dict[int, list[Floats]], keys: Ints, sums: Records) -> None:
    """Add one site's four means to the group of each of its `keys`."""
    distinct, which = np.unique(keys, return_inverse=True)
    slots, *others = (np.bincount(which, sums[name]) for name in _SUMS.names or ())
    for key, count, row in zip(distinct.tolist(), slots, np.transpose(others), strict=True):
        if count:
            groups.setdefault(key, []).append(row / count)


def _over_sites(rows: Floats) -> Comparison:
    """Ages are averaged, and payments are added up."""
    return Comparison(*(rows.sum(axis=0) / [len(rows), 1, len(rows), 1]).tolist())


def _date(day: int, first: int, coverage: Coverage) -> str:
    return str(np.datetime64(day, "D")) if coverage.first else f"day {day - first + 1}"
