"""Deterministic policies on the true age."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from enter_gym.model import checks

Segments = tuple[tuple[int, int], ...]

OLDEST_THRESHOLD = 10**150  # its square still fits a double


@dataclass(frozen=True, init=False)
class Policy:
    """A threshold policy, which says for each age of the map which vehicle types to recruit.

    It is deterministic, and it goes by the true age, which `max_age` does not cap. `solve` finds
    the best one, and `evaluate` and `score` take any.

    Attributes:
        segments: Pairs of `(first age, bitmask)`, with rising ages. Each bitmask holds from its age
            until the next segment begins, and its bit `n` recruits the `n`-th type. The first
            segment starts at age 1, and the last never ends.

    Example::

        policy = enter_gym.Policy([(1, 0b00), (30, 0b01), (80, 0b11)])
        policy.action(29), policy.action(30)  # 0 is nobody, and 1 is the first type
    """

    segments: Segments

    def __init__(self, segments: Iterable[Sequence[int]]) -> None:
        merged: list[tuple[int, int]] = []
        previous = 0
        for segment in checks.items("segments", segments):
            pair = segment if type(segment) is tuple else checks.items("each segment", segment)
            if len(pair) != 2:
                raise ValueError(f"each segment must be (first age, bitmask), not {segment}")
            age = checks.integer("a segment's first age", pair[0], 1)
            bitmask = checks.integer("a segment's bitmask", pair[1], 0)
            if not previous < age <= (OLDEST_THRESHOLD if previous else 1):
                raise ValueError(
                    f"segments' ages must start at 1 and rise, up to 1e150, but found {age}"
                    + (f" after {previous}" if previous else " first")
                )
            if not merged or merged[-1][1] != bitmask:
                merged.append((age, bitmask))
            previous = age
        if not merged:
            raise ValueError("segments is empty; a policy needs at least (1, bitmask)")
        object.__setattr__(self, "segments", tuple(merged))

    def action(self, age: int) -> int:
        """Return the bitmask of the vehicle types to recruit at `age`."""
        index = bisect_right(self.segments, checks.integer("age", age, 1), key=itemgetter(0))
        return self.segments[index - 1][1]


@dataclass(frozen=True, init=False)
class RegimePolicy:
    """A policy that goes by the traffic regime as well as by the age.

    For example, `RegimePolicy([[(1, 0), (10, 1)], [(1, 0), (20, 1)]])` recruits the first type from
    age 10 in the first regime, and from age 20 in the second.

    Attributes:
        policies: One `Policy` for each regime, in the scenario's order. Each may be given as a
            `Policy` or as its list of segments.
    """

    policies: tuple[Policy, ...]

    def __init__(self, policies: Iterable[Policy | Iterable[Sequence[int]]]) -> None:
        given = checks.items("policies", policies)
        checks.integer("the number of policies", len(given), 1)
        checked = tuple(each if isinstance(each, Policy) else Policy(each) for each in given)
        object.__setattr__(self, "policies", checked)

    @property
    def segments(self) -> tuple[Segments, ...]:
        """Each regime's `(first age, bitmask)` pairs."""
        return tuple(policy.segments for policy in self.policies)

    def action(self, age: int, regime: int) -> int:
        """Return the bitmask of the types to recruit at `age` in `regime`, counted from 0."""
        regime = checks.integer("regime", regime, 0, len(self.policies) - 1)
        return self.policies[regime].action(age)


AnyPolicy = Policy | RegimePolicy


def by_regime(policy: AnyPolicy, regimes: int, types: int) -> tuple[Policy, ...]:
    """The policy of each regime, checked against the scenario's size."""
    if not isinstance(policy, AnyPolicy):
        raise ValueError(f"policy must be a Policy or a RegimePolicy, not {checks.show(policy)}")
    policies = (policy,) * regimes if isinstance(policy, Policy) else policy.policies
    if len(policies) != regimes:
        raise ValueError(f"the policy has {len(policies)} regimes, but the scenario has {regimes}")
    largest = max(bitmask for each in policies for _, bitmask in each.segments)
    if largest >> types:
        raise ValueError(
            f"the policy's bitmask {largest} recruits a type that the fleet lacks; "
            f"with {types} types a bitmask is below {1 << types}"
        )
    return policies
