"""A network's plan, played exactly on recorded traffic, beside what the plan predicted."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.coverage import Coverage
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.records import Records, record_type
from enter_gym.model.site import HOURS
from enter_gym.model.week import Days, hours_of_the_week
from enter_gym.traffic.log import FIRST_DATED, HOUR, Remarks, listed
from enter_gym.traffic.observed import Observed, Playback
from enter_gym.traffic.options import option
from enter_gym.traffic.sites import coverage_of

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Allocation

# Sums over some slots of one site. `predicted` are what the plan predicts for their hours.
_SUMS = record_type("slots", "age", "spend", "predicted_age", "predicted_spend", "late")


class _Means(NamedTuple):
    mean_age: float
    mean_cost: float
    predicted_mean_age: float
    predicted_mean_cost: float


class Comparison(_Means):
    """Replayed and predicted means: the age in slots, and the payment per slot.

    It unpacks into those four. With a deadline it has a `late_share` too, and a site's has a
    `predicted_late_share`.
    """

    late_share: float | None = None
    predicted_late_share: float | None = None


@dataclass(frozen=True)
class PlanReplay:
    """What a network's plan would have done on recorded traffic, beside what it predicted.

    `enter_gym.replay` returns one when it is given the plan from `allocate`, or a rules file.

    Attributes:
        mean_age: The mean age in the replay, in slots, averaged over the sites.
        mean_cost: The mean payment per slot in the replay, summed over the sites.
        predicted_mean_age: The mean age that the plan predicts for the same sites.
        predicted_mean_cost: The mean payment per slot that the plan predicts for the same sites.
        sites: Those four figures for each site, by the site's name. With a deadline each also has
            its `late_share` and its `predicted_late_share`.
        days: The four figures for each date. The predictions are for the hours that were observed
            on that date.
        hours: The four figures for each hour of the day that was observed, from 0 to 23.
        coverage: The dates and the hours that the log covers.
        notes: The choices that were made in reading the log, as sentences.
        warnings: Doubts about the data, as sentences. Each is also issued as a Python warning.
        deadline: The oldest age, in slots, that is not late; or None.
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
    deadline: int | None = field(default=None, repr=False, kw_only=True)


def replay_plan(
    observed: Iterable[Observed], network: Network, plan: "Allocation", remarks: Remarks
) -> PlanReplay:
    """Each site starts from age 1. The network's sites are found in the log by their names."""
    from enter_gym.planning.sites.allocation import hours_of, network_of  # loads Numba

    if len(plan.site_ages) != len(network.sites):
        raise ValueError("the plan is not this network's: they differ in the number of sites")
    positions = {name: k for k, name in enumerate(network.site_names)}
    sites: dict[str, Comparison] = {}
    days: dict[int, list[Floats]] = {}
    hours: dict[int, list[Floats]] = {}
    unknown, covered, predictions, weekend = [], [], hours_of(plan), network_of(plan).weekend
    for each in observed:
        if (site := positions.get(each.name)) is None:
            unknown.append(each.name)
        elif len((played := each.playback()).rows):
            of_the_week = _hours_of_the_week(played.hours, weekend, predictions[site], remarks)
            sums = _played(played, of_the_week, network, plan, site)
            sums["predicted_age"], sums["predicted_spend"] = (
                predictions[site, of_the_week].T * sums["slots"]
            )
            sites[each.name] = _of_a_site(sums, plan, site)
            _add_means(days, played.hours // HOURS, sums)
            _add_means(hours, played.hours % HOURS, sums)
            covered.append(
                (each.by_hour.hours, each.by_hour.slots.min(axis=0) * (network.slot or 1) / 3600)
            )
            if not each.shows_hours:
                remarks.warn(
                    "intervals of over three hours hide the night, so the replay spreads their "
                    "vehicles evenly; the real maps may be several times older"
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
    coverage, has_deadline = coverage_of(covered, weekend), plan.deadline is not None
    return PlanReplay(
        *_over_sites([np.array([*each, 0]) for each in sites.values()], False),
        sites,
        {
            _date(day, min(days), coverage): _over_sites(days[day], has_deadline)
            for day in sorted(days)
        },
        {hour: _over_sites(hours[hour], has_deadline) for hour in sorted(hours)},
        coverage,
        tuple(remarks.notes),
        tuple(remarks.warnings),
        deadline=plan.deadline,
    )


def _hours_of_the_week(hours: Ints, weekend: Days, predicted: Floats, remarks: Remarks) -> Ints:
    if hours.min() >= FIRST_DATED // HOUR:
        return hours_of_the_week(hours, weekend)
    if not np.array_equal(predicted[:HOURS], predicted[HOURS:]):
        remarks.warn("the times have no dates, so every day was played as a weekday")
    return hours % HOURS


def _played(
    played: Playback, hours: Ints, network: Network, plan: "Allocation", site: int
) -> Records:
    """The sums of each part, which follows the rule of its hour among the `hours` of the week."""
    from enter_gym.planning.age_distribution import Carrier, Rule
    from enter_gym.planning.sites.allocation import schedules_of

    means = np.tile(network.means[site], (len(played.presence), 1, 1))
    means[:, :, 0] = played.presence
    policies, deadline, slots = schedules_of(plan)[site].policies, plan.deadline, len(played.rows)

    def rule(policy: Policy, share: float = 1.0) -> Rule:
        return Rule.of(policy, means, share).with_deadline(deadline).up_to(slots)

    if plan.mix and plan.mix[0] == site:
        carriers = [
            Carrier(rule(policies[0], 1 - plan.mix[2]), rule(*plan.mix[1:]), deadline=deadline)
        ]
    else:
        rules = list(map(rule, policies))
        oldest = max(each.starts[-1] for each in rules)
        carriers = [Carrier(each.cut_at([oldest]), deadline=deadline) for each in rules]
    which, sums = hours % len(carriers), np.zeros(len(hours), _SUMS)
    sums["slots"], carrier = np.diff(played.edges), carriers[which[0]]
    for first, end in pairwise([0, *np.flatnonzero(np.diff(which)) + 1, len(which)]):
        carriers[which[first]].take_over(carrier)
        carrier = carriers[which[first]]
        totals = carrier.run(played.rows, played.edges[first : end + 1])
        for name in ("age", "spend", "late"):
            sums[name][first:end] = totals[name]
    return sums


def _of_a_site(sums: Records, plan: "Allocation", site: int) -> Comparison:
    age, spend, late = (
        float(sums[name].sum() / sums["slots"].sum()) for name in ("age", "spend", "late")
    )
    found = Comparison(age, spend, float(plan.site_ages[site]), float(plan.site_costs[site]))
    if plan.late_shares is not None:
        found.late_share, found.predicted_late_share = min(late, 1.0), float(plan.late_shares[site])
    return found


def _add_means(groups: dict[int, list[Floats]], keys: Ints, sums: Records) -> None:
    """Add one site's means to the group of each of its `keys`."""
    distinct, which = np.unique(keys, return_inverse=True)
    slots, *others = (np.bincount(which, sums[name]) for name in _SUMS.names or ())
    for key, count, row in zip(distinct.tolist(), slots, np.transpose(others), strict=True):
        if count:
            groups.setdefault(key, []).append(row / count)


def _over_sites(rows: list[Floats], has_deadline: bool) -> Comparison:
    """Ages and late shares are averaged, and payments are added up."""
    *means, late = (np.sum(rows, axis=0) / [len(rows), 1, len(rows), 1, len(rows)]).tolist()
    found = Comparison(*means)
    if has_deadline:
        found.late_share = late
    return found


def _date(day: int, first: int, coverage: Coverage) -> str:
    return str(np.datetime64(day, "D")) if coverage.first else f"day {day - first + 1}"
