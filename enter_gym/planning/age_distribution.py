"""The exact averages of a rule in traffic that changes from slot to slot. It loads Numba."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from enter_gym.model import fines
from enter_gym.model.actions import to_flags
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.objective import Objective
from enter_gym.model.policy import Policy
from enter_gym.model.records import Records, named
from enter_gym.model.rules import add_type
from enter_gym.planning.carry_kernel import SEGMENT, TOTALS, carry
from enter_gym.planning.cycle import Evaluation


class Rule(NamedTuple):
    """What a site does, in some rows of traffic.

    Attributes:
        starts: The first age of each segment.
        outcomes: `outcomes[row, segment]` is success, miss and spend.
        share: The probability that it is this rule which is followed after an update.
        fined: What a miss is fined in each segment. `under` fills it in.
    """

    starts: Sequence[int]
    outcomes: Floats
    share: float = 1.0
    fined: Floats | None = None

    @staticmethod
    def by_row(policies: Sequence[Policy], means: Floats) -> "Rule":
        """The rule that follows its own policy in each row of `means`."""
        starts = sorted({age for policy in policies for age, _ in policy.segments})
        own = np.array(
            [(row, *each) for row, p in enumerate(policies) for each in p.segments], object
        )
        position = {age: k for k, age in enumerate(starts)}
        firsts = own[:, 0].astype(int) * len(starts) + [position[age] for age in own[:, 1]]
        spans = np.diff(firsts, append=len(policies) * len(starts))
        flags = np.repeat(to_flags(own[:, 2].tolist(), means.shape[1]), spans, axis=0)
        return Rule(starts, _outcomes(flags.reshape(len(policies), len(starts), -1), means))

    @staticmethod
    def of(policy: Policy, means: Floats, share: float = 1.0) -> "Rule":
        """`means[row, type]` is presence, mean sensing and mean cost."""
        starts, bitmasks = zip(*policy.segments, strict=True)
        return Rule(starts, _outcomes(to_flags(bitmasks, means.shape[1]), means), share)

    def up_to(self, age: float) -> "Rule":
        """Without the segments that start beyond `age`."""
        count = sum(start <= age for start in self.starts)
        fined = None if self.fined is None else self.fined[:count]
        return Rule(self.starts[:count], self.outcomes[:, :count], self.share, fined)

    def cut_at(self, ages: Iterable[int]) -> "Rule":
        """The same rule, in which segments start at those `ages` too."""
        starts = sorted({*self.starts, *ages})
        if len(starts) == len(self.starts):
            return self
        sources = [bisect_right(self.starts, age) - 1 for age in starts]
        fined = None if self.fined is None else self.fined[sources]
        return Rule(starts, self.outcomes[:, sources], self.share, fined)

    def under(self, objective: Objective) -> "Rule":
        """The same rule, cut at the fines' deadlines so that the totals can hold the fines."""
        if objective.fines is None:
            return self
        rule = self.cut_at(map(int, fines.listed(objective.fines)[0]))
        due = fines.due(objective.fines, np.array(rule.starts, dtype=float) + 1)
        return rule._replace(fined=np.asarray(due))

    def with_deadline(self, deadline: int | None) -> "Rule":
        """The same rule, cut so that each segment is late or not as a whole."""
        return self if deadline is None else self.cut_at([deadline + 1])


def _outcomes(flags: Bools, means: Floats) -> Floats:
    """`flags[..., segment, type]` says who is recruited, in each row of `means` or in all."""
    success: Floats = np.zeros((len(means), flags.shape[-2]))
    miss, spend = 1 - success, success
    for n, (presence, sensing, cost) in enumerate(means.transpose(1, 2, 0)[..., None]):
        success, miss, spend = add_type(
            success, miss, spend, presence * flags[..., n], sensing, cost
        )
    return np.stack([success, miss, spend], axis=-1)


class Carrier:
    """Carries the law of the age under some rules, of which one is drawn at each update.

    Attributes:
        law: The probability of each age, rule after rule, with one number for each last segment.
            At first the age is 1.
        moments: For each last segment, the first two moments of the age beyond its start.
    """

    def __init__(self, *rules: Rule, deadline: int | None = None) -> None:
        """The rules must be cut at any `deadline`."""
        parts = [_segments_of(rule) for rule in rules]
        self._segments = segments = np.concatenate(parts)
        segments["late"] = segments["start"] > (deadline or math.inf)
        sizes = np.maximum(segments["length"], 1)
        segments["offset"] = sizes.cumsum() - sizes
        self._outcomes = np.ascontiguousarray(np.concatenate([r.outcomes for r in rules], axis=1))
        self.law, self.moments = np.zeros(sizes.sum()), np.zeros((len(segments), 2))
        self.law[segments["offset"]] = np.maximum(segments["entry"], 0)

    def take_over(self, other: "Carrier") -> None:
        """Go on from the law of `other`. Each has one rule, and their last segments start alike."""
        self.law, self.moments[-1] = other.law, other.moments[-1]

    def run(self, rows: Ints, edges: Ints) -> Records:
        """Play `rows`, one for each slot. It gives the `TOTALS` between each two `edges`."""
        totals = carry(rows, self._outcomes, edges, self._segments, self.law, self.moments)
        return named(totals, TOTALS)


def _segments_of(rule: Rule) -> Records:
    segments = np.zeros(len(rule.starts), SEGMENT)
    segments["start"], segments["length"][:-1] = rule.starts, np.diff(rule.starts)
    segments["entry"] = -1
    segments["entry"][0] = rule.share
    if rule.fined is not None:
        segments["fine"] = rule.fined
    return segments


def averages(objective: Objective, totals: Records, slots: int) -> Evaluation:
    """The means per slot of the `TOTALS` of rules that are `under` this objective."""
    mean = {name: float(totals[name].sum()) / slots for name in totals.dtype.names or ()}
    penalty = objective.smooth_sum(0.0, 1.0, mean["next_age"], mean["next_square"]) + mean["fines"]
    peak_age = mean["peaks"] / mean["updates"] if mean["updates"] else math.inf
    payoff = -objective.loss(mean["spend"], penalty)
    return Evaluation(payoff, mean["age"], mean["spend"], None, peak_age=peak_age)
