"""One rule's long-run averages in traffic that repeats every day.

Carrying the law of the age through one day is a linear map, and the long run is its fixed point.
Repeating the map finds that slowly where updates come almost like clockwork. So it is found by
GMRES, which combines the days that it has tried.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.site import HOURS
from enter_gym.planning.carrying import Carrier, Rule, averages
from enter_gym.planning.cycle import Evaluation

EXACT, ROUGH = 1e-12, 1e-2  # by how much, in all, the law may still change in a day
MOST_SLOTS, OLDEST_THRESHOLD = 2**24, 2**21  # slots in a day; and of a segment that matters

_MOST_DAYS, _MOST_NUMBERS = 150, 2**25  # that GMRES keeps
_UNREACHED = -60.0  # the logarithm of a probability


class Day(NamedTuple):
    """A rule's averages over the day, and its mean age and spend in each hour."""

    averages: Evaluation
    ages: Floats
    spends: Floats


def evaluate_day(network: Network, site: int, policy: Policy, tolerance: float = EXACT) -> Day:
    """The long-run averages of `policy` at a site that has `hourly` arrivals."""
    assert network.slot is not None
    rows, edges = _hours_of_the_slots(network.slot)
    means = np.tile(network.means[site], (HOURS, 1, 1))
    means[:, :, 0] = np.transpose(network.sites[site].hourly or ())
    objective = network.penalties[site].weighted(network.beta, float(network.units[site]))
    rule, slots = Rule.of(policy, means).under(objective), np.diff(edges)
    with np.errstate(divide="ignore"):
        log_misses = slots @ np.maximum(np.log(rule.outcomes[:, :, 1]), 1e3 * _UNREACHED)
    rule = _reached(rule, log_misses, len(rows))
    if rule.starts[-1] > OLDEST_THRESHOLD:
        raise ValueError(
            f"the site {network.site_names[site]!r} would wait until age {rule.starts[-1]:,}, or "
            f"has a deadline there, past the limit of {OLDEST_THRESHOLD:,} slots; raise the "
            "budget, or use longer slots"
        )
    carrier = Carrier(rule)

    def one_day(law: Floats) -> Floats:
        carrier.law, carrier.moments[:] = law.copy(), 0
        carrier.run(rows, edges)
        return carrier.law

    law = _fixed_point(one_day, _steady_law(rule, slots / len(rows)), tolerance)
    # The last segment's moments change nothing else, so their own fixed point has a closed form.
    one_day(law)
    log_miss = log_misses[len(rule.starts) - 1]
    stays, leaves = math.exp(log_miss), -math.expm1(log_miss)
    first = carrier.moments[-1, 0] / leaves
    second = (carrier.moments[-1, 1] + stays * 2 * len(rows) * first) / leaves
    carrier.law, carrier.moments[-1] = law, (first, second)
    totals, each = carrier.run(rows, edges), np.maximum(slots, 1)
    whole = averages(objective, totals, len(rows))
    return Day(whole, totals["age"] / each, totals["spend"] / each)


@lru_cache(2)
def _hours_of_the_slots(slot: float) -> tuple[Ints, Ints]:
    """The hour in which each slot of the day starts, and each hour's first slot."""
    count = max(round(HOURS * 3600 / slot), 1)
    if count > MOST_SLOTS:
        raise ValueError(f"a day has {count:,} slots, past the limit of {MOST_SLOTS:,}")
    rows = np.arange(count) * HOURS // count
    return rows, rows.searchsorted(np.arange(HOURS + 1))


def _reached(rule: Rule, log_misses: Floats, slots: int) -> Rule:
    """Without the segments that no age comes to. `log_misses` are each segment's, over a day."""
    whole_days = np.diff(np.array(rule.starts, dtype=float)) // slots
    unreached = np.flatnonzero((whole_days * log_misses[:-1]).cumsum() < _UNREACHED)
    return rule.up_to(rule.starts[unreached[0]]) if len(unreached) else rule


def _steady_law(rule: Rule, shares: Floats) -> Floats:
    """The long-run law of the age if every slot had the day's mean outcomes."""
    success, miss, _ = np.tensordot(shares, rule.outcomes, 1).T
    law = np.append(1.0, np.repeat(miss[:-1], np.diff(rule.starts)).cumprod())
    law[-1] /= success[-1]
    return np.asarray(np.where(law > 1e-100, law, 0) / law.sum())


def _fixed_point(step: Callable[[Floats], Floats], start: Floats, tolerance: float) -> Floats:
    """The law that the linear map `step` leaves as it is, by GMRES from `start`."""

    def change(law: Floats) -> Floats:
        # Rounding loses a little probability, and a law of zeros would be a fixed point too.
        moved = step(law) - law
        return np.asarray(moved - moved.sum() * start)

    most = min(_MOST_DAYS, _MOST_NUMBERS // len(start), len(start) - 1)
    basis, triangle = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    direction = change(start)
    size = float(np.linalg.norm(direction))
    wanted, rotations, days = np.zeros(most + 1), np.zeros((most, 2)), 0
    wanted[0] = size
    while days < most and abs(wanted[days]) * math.sqrt(len(start)) > tolerance:
        basis[days] = direction / size
        direction, column = -change(basis[days]), triangle[:, days]
        column[: days + 1] = basis[: days + 1] @ direction
        direction -= column[: days + 1] @ basis[: days + 1]
        column[days + 1] = size = float(np.linalg.norm(direction))
        # Givens rotations keep the least-squares problem triangular, and show its residual.
        for k, (cos, sin) in enumerate(rotations[:days].tolist()):
            upper, lower = column[k : k + 2]
            column[k : k + 2] = cos * upper + sin * lower, cos * lower - sin * upper
        if (length := math.hypot(column[days], size)) < 1e-14:  # only rounding is left
            break
        rotations[days] = cos, sin = column[days] / length, size / length
        column[days : days + 2] = length, 0
        wanted[days : days + 2] = cos * wanted[days], -sin * wanted[days]
        days += 1
    return np.asarray(start + np.linalg.solve(triangle[:days, :days], wanted[:days]) @ basis[:days])
