"""A rule's long-run averages in traffic that repeats every day or every week.

Carrying the law of the age through the cycle is a linear map, and the long run is its fixed point.
"""

import math
from typing import NamedTuple

import numpy as np

from enter_gym.model import fines
from enter_gym.model.arrays import Floats
from enter_gym.model.network import Network
from enter_gym.model.objective import Objective
from enter_gym.model.schedule import Schedule
from enter_gym.model.site import HOURS
from enter_gym.model.sums import stretch
from enter_gym.planning.age_distribution import Rule
from enter_gym.planning.cycle import evaluate_cycle
from enter_gym.planning.sites.fixed_point import fixed_point
from enter_gym.planning.sites.hour_kernel import carry_hours
from enter_gym.planning.sites.traffic import SiteTraffic

EXACT, ROUGH = 1e-12, 1e-2  # by how much, in all, the law may still change in a cycle
OLDEST_THRESHOLD = 2**21  # of a segment that matters

_UNREACHED = -60.0  # the logarithm of a probability
_MOST_KEPT = 12  # days


class Averages(NamedTuple):
    """A site's means per slot.

    Attributes:
        late: The share of the slots that begin with an age above the deadline.
        by_hour: `by_hour[hour]` is the mean age and the spend. The weekend's hours are 24 to 47.
    """

    age: float
    spend: float
    loss: float
    late: float
    by_hour: Floats


def objective_of(network: Network, site: int) -> Objective:
    """The loss function of the site at that position."""
    return network.penalties[site].weighted(network.beta, float(network.units[site]))


def rule_of(schedule: Schedule, traffic: SiteTraffic) -> Rule:
    """What `schedule` does in each row of `traffic`."""
    if not schedule.policies[1:]:
        return Rule.of(schedule.policies[0], traffic.means)
    return Rule.by_row(list(map(schedule.at, range(len(traffic.means)))), traffic.means)


def evaluate_week(
    traffic: SiteTraffic,
    rule: Rule,
    objective: Objective,
    deadline: int | None = None,
    tolerance: float = EXACT,
) -> Averages:
    """The long-run averages of a rule that has outcomes for each row of `traffic`."""
    rule = rule.with_deadline(deadline)
    if not traffic.row_slots @ rule.outcomes[:, -1, 0]:
        raise ValueError(
            f"at the site {traffic.name!r} a map that grows old is never updated again: from its "
            "last age, each hour's rule must recruit some type that comes there"
        )
    if traffic.is_steady:
        return _steady(rule, objective, deadline)
    rule, cycle_slots = rule.under(objective), int(traffic.row_slots.sum())
    with np.errstate(divide="ignore"):
        each_miss = np.maximum(np.log(rule.outcomes[:, :, 1]), 1e3 * _UNREACHED)
    rule = _reached(rule, traffic, each_miss)
    if (oldest := rule.starts[-1]) > OLDEST_THRESHOLD:
        raise ValueError(
            f"the site {traffic.name!r} would wait until age {oldest:,}, or has a deadline there, "
            f"past the limit of {OLDEST_THRESHOLD:,} slots; recruit sooner, as a higher budget "
            "does, or use longer slots"
        )
    cycle = _Cycle(traffic, rule, tolerance)
    law = cycle.warmed_up(_steady_law(rule, traffic.row_slots / cycle_slots))
    law = fixed_point(cycle.moved, law, cycle.end(law).law, tolerance)
    # The last segment's moments change nothing else, so their own fixed point has a closed form.
    gained, log_miss = (
        cycle.end(law).moments,
        traffic.row_slots @ each_miss[:, len(rule.starts) - 1],
    )
    stays, leaves = math.exp(log_miss), -math.expm1(log_miss)
    first = gained[0] / leaves
    days = cycle.play(
        law, np.array([first, (gained[1] + stays * 2 * cycle_slots * first) / leaves])
    )
    sums = np.zeros((len(traffic.means) // HOURS, HOURS, 2))
    np.add.at(sums, list(traffic.days), [day.sums for day in days])
    age, spend = (sums.sum(axis=(0, 1)) / cycle_slots).tolist()
    shares = np.sum([day.visits for day in days], axis=0) / cycle_slots
    loss = float(objective.loss(spend, _mean_penalty(objective, shares)))
    late = 0.0 if deadline is None or deadline >= oldest else shares[deadline:-4].sum() + shares[-3]
    by_hour = sums.reshape(-1, 2) / np.maximum(traffic.row_slots, 1)[:, None]
    return Averages(
        age, spend, loss, min(max(float(late), 0.0), 1.0), np.resize(by_hour, (2 * HOURS, 2))
    )


def _mean_penalty(objective: Objective, shares: Floats) -> float:
    """`shares` are the `visits` of `carry_hours`, for each slot of a whole cycle."""
    young, (entries, mass, first, second) = shares[:-4], shares[-4:]
    oldest = len(young) + 1.0
    old = objective.smooth_sum(oldest, mass, first, second)
    # Whoever enters the last segment is at its first age for one slot, and past it ever after.
    old += entries * fines.due(objective.fines, oldest)
    old += (mass - entries) * fines.due(objective.fines, oldest + 1)
    return float((young * objective.penalty(np.arange(1.0, oldest))).sum() + old)


def _steady(rule: Rule, objective: Objective, deadline: int | None) -> Averages:
    found = evaluate_cycle(objective, rule.starts, rule.outcomes[0].tolist())
    late = late_slots(rule, deadline) / (found.peak_age or 1.0) if deadline else 0.0
    by_hour = np.broadcast_to([found.mean_age, found.mean_cost], (2 * HOURS, 2))
    return Averages(found.mean_age, found.mean_cost, -found.payoff, late, by_hour)


def late_slots(rule: Rule, deadline: int) -> float:
    """The expected late slots between two updates, for a rule with one row."""
    rule, reach, late = rule.with_deadline(deadline), 1.0, 0.0
    *bounded, (last_success, _, _) = rule.outcomes[0].tolist()
    for start, end, (success, miss, _) in zip(rule.starts, rule.starts[1:], bounded, strict=False):
        slots, _, _, past = stretch(success, miss, float(end - start))
        late, reach = late + reach * slots * (start > deadline), reach * past
    return float(late + reach / last_success)


class _Day(NamedTuple):
    """One day's results, as `carry_hours` gives them."""

    law: Floats
    moments: Floats
    sums: Floats
    visits: Floats


class _Cycle:
    """Plays a rule through the cycle. A day that starts as an earlier one did is not played again.

    A law mostly forgets its start within a night, so a week takes about four days' work.
    """

    def __init__(self, traffic: SiteTraffic, rule: Rule, tolerance: float) -> None:
        self._slots, self._days = traffic.hour_slots, traffic.days
        self._starts = np.array(rule.starts, np.int64)
        self._outcomes = np.ascontiguousarray(rule.outcomes).reshape(-1, HOURS, len(rule.starts), 3)
        self._same = tolerance / 10 if traffic.days[1:] else 0.0
        self._played: list[tuple[int, Floats, Floats, _Day]] = []

    def _day(self, kind: int, law: Floats, moments: Floats, summed: bool) -> _Day:
        law, moments, visits = law.copy(), moments.copy(), np.zeros((len(law) + 3) * summed)
        sums = carry_hours(self._slots, self._starts, self._outcomes[kind], law, moments, visits)
        return _Day(law, moments, sums, visits)

    def warmed_up(self, law: Floats) -> Floats:
        """A better start than `law` for a week, after which there is mostly nothing to search."""
        return self._day(self._days[-1], law, np.zeros(2), False).law if self._days[1:] else law

    def moved(self, change: Floats) -> Floats:
        """What is left after one cycle of a difference between laws."""
        for kind in self._days:
            if np.abs(change).sum() > self._same / 100:
                change = self._day(kind, change, np.zeros(2), False).law
        return change

    def end(self, law: Floats) -> _Day:
        """The last day of a cycle. Sums that cost little are made at once, for `play` to find."""
        return self.play(law, np.zeros(2), len(law) < 3 * self._slots[0])[-1]

    def play(self, law: Floats, moments: Floats, summed: bool = True) -> list[_Day]:
        """Each day of one cycle."""
        days = []
        for kind in self._days:
            alike = (
                day
                for its_kind, its_law, its_moments, day in self._played
                if its_kind == kind
                and len(day.visits) >= summed
                and (np.abs(moments - its_moments) <= 10 * self._same * (1 + np.abs(moments))).all()
                and np.abs(law - its_law).sum() <= self._same
            )
            if (day := next(alike, None)) is None:
                day = self._day(kind, law, moments, summed)
                self._played = [*self._played[1 - _MOST_KEPT :], (kind, law, moments, day)]
            days.append(day)
            law, moments = day.law, day.moments
        return days


def _reached(rule: Rule, traffic: SiteTraffic, log_misses: Floats) -> Rule:
    """Without the segments that no age comes to, even in the worst hours for the others."""
    slots = traffic.hour_slots
    days, rest = np.divmod(np.diff(np.array(rule.starts, dtype=float)), slots.sum())
    worst = log_misses.reshape(-1, HOURS, len(rule.starts)).max(axis=0)[:, :-1]
    passes = days * (slots @ worst)
    if traffic.days[1:]:  # on a daily cycle this would change the plans of stored networks
        hours = np.arange(1, HOURS + 1)[:, None] < rest // slots.max()
        passes += slots.min() * (-np.sort(-worst, axis=0) * hours).sum(axis=0)
    unreached = np.flatnonzero(passes.cumsum() < _UNREACHED)
    return rule.up_to(rule.starts[unreached[0]]) if len(unreached) else rule


def _steady_law(rule: Rule, shares: Floats) -> Floats:
    """The long-run law of the age if every slot had the cycle's mean outcomes."""
    success, miss, _ = np.tensordot(shares, rule.outcomes, 1).T
    law = np.append(1.0, np.repeat(miss[:-1], np.diff(rule.starts)).cumprod())
    law[-1] /= success[-1]
    return np.asarray(np.where(law > 1e-100, law, 0) / law.sum())
