"""The compiled pass that carries the law of a map's age through changing traffic.

All the ages of one segment get the same action, so three moments can stand for them, and in a slot
only the oldest leaves. Taking it out of the moments by subtraction would let rounding errors grow
with the square of time. So a segment of `L` ages is settled every `L` slots instead. In between,
those who were there at the last settling are read from running sums, and those who have entered
since cannot leave yet. The work is slots times segments, and nothing is ever subtracted.
"""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.records import Records, record_type

# `length` is 0 for a rule's last segment, which never ends. Its ages begin at `offset` in the law.
# `entry` is the share of the updates that start here, or -1 if it follows the segment before it.
# `fine` is what a miss at any of its ages is fined, and `late` is 1 if they are past the deadline.
SEGMENT = np.dtype(
    [
        ("start", float),
        ("entry", float),
        ("fine", float),
        ("late", float),
        ("length", int),
        ("offset", int),
    ]
)
# Sums over slots: of the payment, the age before the slot, the age after it and its square, the
# updates, the ages at which those came, the fines, and the slots that begin late.
TOTALS = record_type("spend", "age", "next_age", "next_square", "updates", "peaks", "fines", "late")

_NEGLIGIBLE = 1e-30  # a probability
_TINY = 1e-150  # below it lie the doubles with which processors are slow


@compiled
def carry(
    rows: Ints, outcomes: Floats, edges: Ints, segments: Records, law: Floats, moments: Floats
) -> Floats:
    """The `TOTALS` between each two `edges`. `law` and `moments` are moved on to the end.

    Args:
        rows: Which of the outcomes hold in each slot.
        outcomes: `outcomes[row, segment]` is success, miss and spend.
        law: The probability of each age. A segment that never ends has one number for all of its.
        moments: For such a segment, the first and second moment of the age beyond its start.
    """
    count, starts, entries = len(segments), segments["start"], segments["entry"]
    offsets, lengths, fines = segments["offset"], segments["length"], segments["fine"]
    are_late = segments["late"]
    totals = np.zeros((len(edges) - 1, 8))
    sums, recent = np.zeros((len(law), 3)), np.zeros((len(law), 2))
    new, kept, since = np.zeros((count, 3)), np.ones(count), np.zeros(count, np.int64)
    leaving, live = np.zeros(count), 1  # the segments from `live` on are still empty
    for k in range(count):
        offset, length = offsets[k], lengths[k]
        if length:
            _settle(law, sums, recent, offset, length, 0, 1.0)
        else:
            new[k, 0], new[k, 1], new[k, 2] = law[offset], moments[k, 0], moments[k, 1]
        if entries[k] >= 0 or law[offset : offset + max(length, 1)].any():
            live = k + 1
    for part in range(len(totals)):
        spent = ages = next_ages = next_squares = updates = peaks = fined = late = 0.0
        for now in range(edges[part], edges[part + 1]):
            row, renewed = rows[now], 0.0
            for k in range(live):
                success, miss = outcomes[row, k, 0], outcomes[row, k, 1]
                mass, first, second = new[k, 0], new[k, 1], new[k, 2]
                stay = miss if abs(mass) > _TINY else 0.0
                new[k, 0], new[k, 1] = stay * mass, stay * (first + mass)
                new[k, 2] = stay * (second + 2 * first + mass)
                if lengths[k] > 0:
                    offset, gone, share = offsets[k], since[k], kept[k]
                    oldest = offset + lengths[k] - 1 - gone
                    s0, s1, s2 = sums[oldest, 0], sums[oldest, 1], sums[oldest, 2]
                    mass += share * s0
                    first += share * (s1 + gone * s0)
                    second += share * (s2 + gone * (2 * s1 + gone * s0))
                    kept[k] = share * miss if share > _TINY else 0.0
                    leaving[k], recent[offset + gone, 1] = kept[k] * law[oldest], miss
                start = starts[k]
                age, square = first + start * mass, second + start * (2 * first + start * mass)
                renewed += mass * success
                spent += mass * outcomes[row, k, 2]
                ages, peaks = ages + age, peaks + age * success
                next_ages += miss * (age + mass)
                next_squares += miss * (square + 2 * age + mass)
                fined += miss * mass * fines[k]
                late += mass * are_late[k]
            updates += renewed
            if live < count and abs(leaving[live - 1]) > _NEGLIGIBLE:
                live += 1
            for k in range(live):
                entry, length = entries[k], lengths[k]
                entering = entry * renewed if entry >= 0 else leaving[k - 1]
                new[k, 0] += entering
                if length:
                    recent[offsets[k] + since[k], 0] = entering
                    since[k] += 1
                    if since[k] == length:
                        _settle(law, sums, recent, offsets[k], length, length, 0.0)
                        new[k, 0] = new[k, 1] = new[k, 2] = 0.0
                        kept[k], since[k] = 1.0, 0
        next_ages, next_squares = next_ages + updates, next_squares + updates
        totals[part] = spent, ages, next_ages, next_squares, updates, peaks, fined, late
    for k in range(count):
        offset, length = offsets[k], lengths[k]
        if length:
            _settle(law, sums, recent, offset, length, since[k], kept[k])
        else:
            law[offset], moments[k, 0], moments[k, 1] = new[k, 0], new[k, 1], new[k, 2]
    return totals


@compiled
def _settle(
    law: Floats, sums: Floats, recent: Floats, offset: int, length: int, slots: int, kept: float
) -> None:
    """Move one segment's `law` on by `slots`, and make its running `sums` anew.

    `recent` has who entered in each of those slots, and its miss. `kept` is the misses' product.
    """
    for age in range(length - 1, slots - 1, -1):
        law[offset + age] = kept * law[offset + age - slots]
    stayed = 1.0
    for age in range(slots):
        slot = offset + slots - 1 - age
        law[offset + age] = stayed * recent[slot, 0]
        stayed = stayed * recent[slot, 1] if stayed > _TINY else 0.0
    mass = first = second = 0.0
    for age in range(length):
        part = law[offset + age]
        mass, first, second = mass + part, first + part * age, second + part * age * age
        sums[offset + age, 0], sums[offset + age, 1], sums[offset + age, 2] = mass, first, second
