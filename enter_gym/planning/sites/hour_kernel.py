"""The compiled pass that carries the law of a map's age through hours of steady traffic.

Within an hour, a segment of ages is a delay line: what leaves it is what entered so many slots ago,
times the chance of missing them all. So a slot costs a few operations for each segment. The time
that the hour spends at each age needs no work in the slots at all. It follows from the updates and
from the law at the hour's two ends, since whoever is at an age was one younger a slot before.
"""

import numpy as np

from enter_gym._compiled import fused
from enter_gym.model.arrays import Floats, Ints

_NEGLIGIBLE = 1e-100  # a probability
_FLOOR = 1e-200  # keeps a sum that dies away from the doubles with which processors are slow


@fused
def carry_hours(
    slots: Ints, starts: Ints, outcomes: Floats, law: Floats, moments: Floats, visits: Floats
) -> Floats:
    """Move `law` and `moments` on, and give each hour's sums of the age and of the payment.

    Args:
        slots: The length of each hour.
        starts: The first age of each segment. The last one never ends.
        outcomes: `outcomes[hour, segment]` is success, miss and spend.
        law: The probability of each age from 1. Its last entry is for the whole last segment.
        moments: The first and second moment of the age beyond that segment's start.
        visits: Gains the slots that begin at each age before the last segment; then the entries
            into that; and the sums of its three moments. If it is empty, nothing is summed.
    """
    oldest = len(law) - 1
    sums, before = np.zeros((len(slots), 2)), np.empty(len(law))
    edges, own = np.empty(len(starts), np.int64), np.empty((len(starts), 3))
    flows = np.empty((min(len(starts), 8), slots.max()))
    for hour in range(len(slots)):
        if not slots[hour]:
            continue
        # Neighbouring segments that do the same in this hour are one.
        count, row = 0, outcomes[hour]
        for k in range(len(starts) - 1):
            if k == 0 or row[k, 0] != row[k - 1, 0] or row[k, 2] != row[k - 1, 2]:
                edges[count], own[count] = starts[k] - 1, row[k]
                count += 1
        edges[count], own[count] = oldest, row[-1]
        if count >= len(flows):
            flows = np.empty((count + 1, flows.shape[1]))
        if len(visits):
            before[:] = law
        updates, entries, mass, first, second = _hour(
            slots[hour], count, edges, own, law, moments, flows
        )
        if len(visits):
            ages, spent = first + (oldest + 1) * mass, own[count, 2] * mass
            arriving = updates
            for k in range(count):
                within, miss = 0.0, own[k, 1]
                for age in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                    there = arriving + (before[age] - law[age] + _FLOOR)
                    visits[age] += there
                    within, ages, arriving = (
                        within + there,
                        ages + there * (age + 1.0),
                        miss * there,
                    )
                spent += within * own[k, 2]
            visits[oldest:] += np.array([entries, mass, first, second])
            sums[hour, 0], sums[hour, 1] = ages, spent
    return sums


@fused
def _hour(
    slots: int, count: int, edges: Ints, own: Floats, law: Floats, moments: Floats, flows: Floats
) -> tuple[float, float, float, float, float]:
    """One hour's updates, its entries into the last segment, and the sums of that one's moments.

    `flows[k, t]` becomes what enters segment `k` at the end of slot `t`.
    """
    # Updates are counted as if every age had the first segment's chance, and then corrected for the
    # later segments. Those feel an update only once it has passed through the first, so that many
    # slots can be played for one segment after another.
    usual, block = own[0, 0], edges[1] if count else slots
    flows[0, :slots] = usual * law.sum() if usual else 0.0
    masses, passing = np.zeros(count), np.ones(count)
    for k in range(count):
        ages, miss, leaving = law[edges[k] : edges[k + 1]][::-1], own[k, 1], flows[k + 1]
        masses[k], kept = ages.sum() if k else 0.0, 1.0
        for t in range(min(len(ages), slots)):
            kept *= miss
            if kept < _NEGLIGIBLE:
                leaving[t : min(len(ages), slots)], kept = 0.0, 0.0
                break
            leaving[t] = kept * ages[t]
        passing[k] = kept  # through the whole segment, or else through the whole hour
    mass, first, second = law[-1], moments[0], moments[1]
    updates = entries = masses_sum = firsts = seconds = 0.0
    for since in range(0, slots, block):
        begin, end = np.uint64(since), np.uint64(min(since + block, slots))  # indices with no sign
        for k in range(count):
            length, through = np.uint64(edges[k + 1] - edges[k]), passing[k]
            for t in range(max(begin, length), end):
                flows[k + 1, t] = through * flows[k, t - length]
            if own[k, 0] != usual:
                there, more, miss = masses[k], own[k, 0] - usual, own[k, 1]
                for t in range(begin, end):
                    flows[0, t] += more * there
                    there = miss * there + (flows[k, t] - flows[k + 1, t] + _FLOOR)
                masses[k] = there
        more, miss = own[count, 0] - usual, own[count, 1]
        for t in range(begin, end):
            flows[0, t] += more * mass
            updates, entries = updates + flows[0, t], entries + flows[count, t]
            masses_sum, firsts, seconds = masses_sum + mass, firsts + first, seconds + second
            second = miss * (2 * first + mass) + miss * second
            first = miss * mass + miss * first
            mass = miss * mass + (flows[count, t] + _FLOOR)
    for k in range(count):
        ages, miss, kept = law[edges[k] : edges[k + 1]], own[k, 1], 1.0
        if len(ages) > slots:
            ages[slots:] = passing[k] * ages[:-slots]
        for age in range(min(len(ages), slots)):
            if kept < _NEGLIGIBLE:
                ages[age : min(len(ages), slots)] = 0.0
                break
            ages[age], kept = kept * flows[k, slots - 1 - age], kept * miss
    law[-1], moments[0], moments[1] = mass, first, second
    return updates, entries, masses_sum, firsts, seconds
