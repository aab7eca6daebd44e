"""A scenario whose regime is hidden: its limits, and all that one slot can show."""

import warnings
from typing import NamedTuple, cast

import numpy as np

from enter_gym.model.actions import all_subsets
from enter_gym.model.arrays import Array, Bools, Floats, Ints
from enter_gym.model.beliefs import likelihood
from enter_gym.model.scenario import Scenario

MAX_HIDDEN_TYPES = 5  # a slot has 4^N sights, and the planner looks at each

# What one type can have done: nothing, stayed away, failed or qualified. Each is three flags.
_FLAGS = np.tri(4, 3, -1)


class _Unsaid(int):
    """False, as the default of `hidden`, which can be told from a False that the caller gave."""

    def __repr__(self) -> str:
        return "False"


UNSAID = cast(bool, _Unsaid())


def is_hidden(scenario: Scenario, hidden: bool) -> bool:
    """The caller's `hidden`, with a warning if they gave none and the scenario hides its regime."""
    if hidden is UNSAID and scenario.traffic and scenario.traffic.hidden:
        warnings.warn(
            "this scenario hides its regime, but the result is for an agent that sees it; give "
            "hidden=False if that is meant, or else hidden=True",
            stacklevel=3,
        )
    return bool(hidden)


class Sights(NamedTuple):
    """All that one slot can show. Sight `k` has digit `n` of `k`, in base 4, for type `n`.

    Attributes:
        flags: `flags[sight, type]` is recruited, responded and qualified, as zeros and ones.
        bitmasks: Who was recruited.
        updates: Whether the map was updated.
        chances: `chances[sight, regime]` is its probability, if those types are recruited.
    """

    flags: Floats
    bitmasks: Ints
    updates: Bools
    chances: Floats


class HiddenModel(NamedTuple):
    """The numbers from which beliefs and expected rewards follow.

    Attributes:
        miss: `miss[bitmask, regime]` is the probability of no update. So too `spend`.
        enters: The probability of the second regime after the first, and `stays` after itself.
        prior: The belief before anything is seen: the second regime's long-run share.
    """

    sights: Sights
    miss: Floats
    spend: Floats
    enters: float
    stays: float
    prior: float

    @staticmethod
    def of(scenario: Scenario) -> "HiddenModel":
        """The model of `scenario`, or a `ValueError` that says why its regime cannot be hidden."""
        check_hidden(scenario)
        assert scenario.traffic is not None
        means, types = np.array([scenario.means(k) for k in range(2)]), len(scenario.fleet)
        flags = _FLAGS[np.arange(4**types)[:, None] >> 2 * np.arange(types) & 3]
        recruited, responded, qualified = flags.transpose(2, 0, 1)[:, :, None]
        chances = likelihood(recruited, responded, qualified, means[..., 0], means[..., 1]).prod(2)
        bitmasks = flags[..., 0].astype(np.int64) @ (1 << np.arange(types))
        sights = Sights(flags, bitmasks, np.asarray(flags[..., 2].any(axis=1)), chances)
        _, miss, spend = np.stack([all_subsets(each) for each in means.tolist()], axis=-1)
        enters, stays = scenario.traffic.matrix[:, 1].tolist()
        prior = float(scenario.traffic.stationary[1])
        return HiddenModel(sights, miss, spend, enters, stays, prior)

    @property
    def memory(self) -> float:
        """The slots in which the chain forgets where it was."""
        return 1 / (1 - abs(self.stays - self.enters))


def sight_of(flags: Array) -> Ints:
    """The number of the sight with these `flags[..., type]`."""
    digits = np.rint(flags.sum(axis=-1)).astype(np.int64)
    sights: Ints = digits @ (1 << 2 * np.arange(flags.shape[-2]))
    return sights


def check_hidden(scenario: Scenario) -> None:
    """Refuse a scenario whose regime cannot be hidden."""
    traffic, types = scenario.traffic, len(scenario.fleet)
    if traffic is None or scenario.regime_count != 2:
        raise ValueError(
            f"a hidden regime needs a [traffic] table with exactly two regimes, and this scenario "
            f"has {scenario.regime_count if traffic else 'none'}: the belief is one probability"
        )
    if types > MAX_HIDDEN_TYPES:
        raise ValueError(
            f"{types} vehicle types are past the limit of {MAX_HIDDEN_TYPES} where the regime is "
            "hidden, since the planner looks at all that each slot can show; merge similar types"
        )
    leaves = np.fliplr(traffic.matrix).diagonal()
    if leaves.min() < 1e-9 or leaves.min() > 1 - 1e-9:
        cause = (
            "the two regimes take turns in every slot"
            if leaves.min() > 0.5
            else f"the regime {traffic.regimes[int(leaves.argmin())]!r} is never left"
        )
        raise ValueError(
            f"this chain never mixes: {cause}, so in the long run there is nothing to infer. Keep "
            "the probabilities of changing the regime at least 1e-9 away from that"
        )
