"""The action and observation modes of many sites.

An action is a set of requests. Its bitmask is what the budget grants of them, with the bit
`site * types + type` for each.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from enter_gym.envs.engine.action_modes import MAX_SUBSET_TYPES, ActionCode, nan_hint
from enter_gym.envs.engine.arrivals import Contexts
from enter_gym.envs.engine.observation_modes import ObservationCode
from enter_gym.envs.sites.late_import import kernels
from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets, to_flags
from enter_gym.model.arrays import Array, Bools, Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.network import Network
from enter_gym.model.records import named

_MOST_REQUESTS, _MOST_BIDS = 16, 10  # of which every outcome of a random action is listed


class Requests(ActionCode):
    """What the three modes share. `types` counts the pairs of a site and a type."""

    rationed = True

    def __init__(self, network: Network) -> None:
        means = named(network.means)
        self.spends = means["arrival"] * means["cost"]
        self.limit = network.slot_limit
        super().__init__(self.spends.size)

    def bitmask(self, action: object) -> int:
        """What the budget grants of one action."""
        return self.joined(self.grant(action))

    def grant(self, action: object) -> PackedSubsets:
        """What the budget grants of one action, with one row for each site."""
        return self._grant(self._checked(action, ()))

    def joined(self, subsets: PackedSubsets) -> int:
        """The sites' subsets as one bitmask."""
        return int.from_bytes(np.packbits(self.granted(subsets), bitorder="little"), "little")

    def subsets(self, actions: ArrayLike, count: int) -> PackedSubsets:
        """What is granted, with one row for each site of each action."""
        return self._grant(self._checked(actions, (count,)))

    def flags(self, actions: ArrayLike, count: int) -> Bools:
        """What is granted of each action, with one flag for each pair."""
        return self.granted(self.subsets(actions, count)).reshape(count, -1)

    def granted(self, subsets: PackedSubsets) -> Bools:
        """`flags[lane, site, type]`."""
        return kernels().flags_of(subsets, self.spends.shape[1]).reshape(-1, *self.spends.shape)

    def encode(self, bitmasks: Sequence[int]) -> Array:
        """The actions that request `bitmasks`."""
        return self.asking_for(to_flags(bitmasks, self.types).reshape(-1, *self.spends.shape))

    def uniform(self) -> Behaviour:
        """What is granted of a uniformly random set of requests."""
        self._check_listable(_MOST_REQUESTS)
        menu = self.flags(self.encode(range(1 << self.types)), 1 << self.types)
        menu, counts = np.unique(menu, axis=0, return_counts=True)
        return Behaviour([1], menu, counts[None] / counts.sum())

    def _check_listable(self, most: int) -> None:
        if self.types > most:
            raise ValueError(
                f"a random action has too many outcomes to score past {most} pairs of a site and "
                "a type; enter_gym.simulate estimates the payoff instead"
            )

    def _checked(self, actions: object, batch: tuple[int, ...]) -> Array:
        given, shape = np.asarray(actions), (*batch, *(self.space.shape or ()))
        if given.shape != shape or given.dtype.kind not in "biuf" or not self._allows(given):
            raise ValueError(
                f"action{'s' * len(batch)} must be {self.wanted} in the shape {shape}, "
                f"not {checks.show(actions)}{nan_hint(given)}"
            )
        return given.reshape(-1, shape[-1])

    def _grant(self, actions: Array) -> PackedSubsets:
        return kernels().grant_bids(
            np.ascontiguousarray(actions, dtype=float), self.spends, self.limit
        )

    wanted: str

    @abstractmethod
    def _allows(self, actions: Array) -> bool: ...

    def asking_for(self, flags: Bools) -> Array:
        """The actions that request `flags[action, site, type]`."""
        return flags.reshape(len(flags), -1).astype(self.space.dtype)


class SubsetRequests(Requests):
    """One bitmask for each site."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        sites, types = self.spends.shape
        if types > MAX_SUBSET_TYPES:
            raise ValueError(
                f'action_mode="subset" has a limit of {MAX_SUBSET_TYPES} types and this fleet has '
                f'{types}; use "binary" or "bids"'
            )
        self._size, self.wanted = 1 << types, f"whole numbers from 0 to {(1 << types) - 1}"
        self.space = spaces.MultiDiscrete(np.full(sites, self._size))

    def _allows(self, actions: Array) -> bool:
        if actions.dtype.kind not in "iu":
            return False
        # A negative number reads as a huge one.
        return bool(actions.astype(np.int64, copy=False).view(np.uint64).max() < self._size)

    def _grant(self, actions: Array) -> PackedSubsets:
        return kernels().grant_subsets(
            np.ascontiguousarray(actions, np.int64), self.spends, self.limit
        )

    def asking_for(self, flags: Bools) -> Ints:
        """Each site's flags as a bitmask."""
        return kernels().bitmasks_of(np.ascontiguousarray(flags))


class FlagRequests(Requests):
    """One flag for each pair of a site and a type."""

    wanted = "zeros and ones"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.space = spaces.MultiBinary(self.types)

    def _allows(self, actions: Array) -> bool:
        return bool(np.count_nonzero(actions == 1) == np.count_nonzero(actions))


class Bids(Requests):
    """One bid for each pair. A bid above 0 is a request, and higher ones are granted first."""

    wanted = "numbers from -1 to 1"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.space = spaces.Box(-1, 1, (self.types,), np.float32)

    def _allows(self, actions: Array) -> bool:
        return bool(actions.min() >= -1 and actions.max() <= 1)

    def uniform(self) -> Behaviour:
        """The pairs come in a random order, and each is a request with probability one half."""
        self._check_listable(_MOST_BIDS)
        costs = self.spends.ravel().tolist()
        law = {(0, 0): 1.0}  # by the bitmasks of the pairs that have come, and that were granted
        for left in range(self.types, 0, -1):
            before, law = law, defaultdict(float)
            for (seen, granted), chance in before.items():
                spent = sum(cost for k, cost in enumerate(costs) if granted >> k & 1)
                for k in (k for k in range(self.types) if not seen >> k & 1):
                    for taken in (0, spent + costs[k] <= self.limit):
                        law[seen | 1 << k, granted | taken << k] += chance / (2 * left)
        menu = to_flags([granted for _, granted in law], self.types)
        return Behaviour([1], menu, np.array([list(law.values())]))


ACTION_CODES: dict[str, Callable[[Network], Requests]] = {
    "subset": SubsetRequests,
    "binary": FlagRequests,
    "bids": Bids,
}


class SideBySide(ObservationCode):
    """One site's code for each site, in one flat observation."""

    def __init__(self, code: ObservationCode, sites: int) -> None:
        super().__init__(code.max_age)
        self._code, self._sites = code, sites
        self.space = (
            spaces.MultiDiscrete(np.full(sites, code.max_age))
            if isinstance(code.space, spaces.Discrete)
            else spaces.Box(0, 1, (sites * (code.space.shape or (1,))[0],), np.float32)
        )
        self.highest = code.highest

    def encode(self, ages: Ints, contexts: Contexts, rows: Ints | None) -> Array:
        """One row for each lane of `ages[lane, site]`."""
        return self._code.encode(ages.reshape(-1), contexts, None).reshape(len(ages), -1)

    def decode(self, batch: Array) -> tuple[Ints, Contexts]:
        """`ages[lane, site]`, and empty contexts."""
        ages, _ = self._code.decode(self._by_site(batch))
        return ages.reshape(len(batch), self._sites), np.zeros((len(batch), 0), np.float32)

    def could_show(self, batch: Array) -> bool:
        """Whether every site's part could be an observation."""
        return self._code.could_show(self._by_site(batch))

    def _by_site(self, batch: Array) -> Array:
        return batch.reshape(-1, *(self._code.space.shape or ()))
