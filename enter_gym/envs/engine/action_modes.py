"""The action modes: how an agent's action names a subset of the fleet."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets, pack_subsets, to_flags, unpack_subsets
from enter_gym.model.arrays import Array, Bools, Ints
from enter_gym.model.behaviour import Behaviour

ACTION_MODES = ("subset", "binary", "frontier", "bids")
MAX_SUBSET_TYPES = 62

Space = spaces.Space[object]  # of any kind


class ActionCode(ABC):
    """One action mode, for a fleet of so many `types`. Each method checks its input first."""

    space: Space
    rationed = False  # whether a request can be turned down because of the others

    def __init__(self, types: int) -> None:
        self.types = types

    @abstractmethod
    def bitmask(self, action: object) -> int:
        """The subset that one action recruits."""

    @abstractmethod
    def subsets(self, actions: ArrayLike, count: int) -> PackedSubsets:
        """The subsets that a batch of `count` actions recruits."""

    @abstractmethod
    def encode(self, bitmasks: Sequence[int]) -> Array:
        """The actions that recruit `bitmasks`."""

    def flags(self, actions: ArrayLike, count: int) -> Bools:
        """One row per action, with one flag for each bit of its bitmask."""
        return unpack_subsets(self.subsets(actions, count), self.types)

    def uniform(self) -> Behaviour:
        """What a uniformly random action recruits."""
        return Behaviour([1], np.full((1, self.types), 0.5))


class _Numbered(ActionCode):
    def __init__(self, types: int, size: int) -> None:
        super().__init__(types)
        self.size = size
        self.space = spaces.Discrete(size)

    def bitmask(self, action: object) -> int:
        try:
            index = operator.index(action)  # type: ignore[arg-type]
        except TypeError:
            index = -1
        if 0 <= index < self.size:
            return index
        raise ValueError(
            f"action must be a whole number from 0 to {self.size - 1}, not {checks.show(action)}"
        )

    def _indices(self, actions: ArrayLike, count: int) -> Ints:
        given = np.asarray(actions)
        if given.shape == (count,) and given.dtype.kind in "iu":
            indices = np.ascontiguousarray(given, dtype=np.int64)
            if indices.view(np.uint64).max() < self.size:  # a negative one reads as huge
                return indices
        raise ValueError(
            f"actions must be {count} whole numbers from 0 to {self.size - 1}, "
            f"not {checks.show(actions)}"
        )


class SubsetCode(_Numbered):
    """The action is the bitmask."""

    def __init__(self, types: int) -> None:
        if types > MAX_SUBSET_TYPES:
            raise ValueError(
                f'action_mode="subset" has a limit of {MAX_SUBSET_TYPES} types and this fleet has '
                f'{types}; use "binary" or "frontier"'
            )
        super().__init__(types, 1 << types)

    def subsets(self, actions: ArrayLike, count: int) -> PackedSubsets:
        """The actions as they are, once checked."""
        return self._indices(actions, count).view(np.uint64).reshape(count, 1)

    def encode(self, bitmasks: Sequence[int]) -> Ints:
        """The bitmasks as they are."""
        return np.array(bitmasks, dtype=np.int64)


class FrontierCode(_Numbered):
    """The action is a position among the cost-effective subsets."""

    def __init__(self, types: int, bitmasks: Sequence[int]) -> None:
        super().__init__(types, len(bitmasks))
        self._bitmasks = bitmasks
        self._positions = {bitmask: k for k, bitmask in enumerate(bitmasks)}
        self._subsets = pack_subsets(to_flags(bitmasks, types))

    def bitmask(self, action: object) -> int:
        """The subset at that position."""
        return self._bitmasks[super().bitmask(action)]

    def subsets(self, actions: ArrayLike, count: int) -> PackedSubsets:
        """The subsets at those positions."""
        return self._subsets.take(self._indices(actions, count), axis=0)

    def encode(self, bitmasks: Sequence[int]) -> Ints:
        """The positions of `bitmasks`, which must all be on the frontier."""
        try:
            return np.array([self._positions[bitmask] for bitmask in bitmasks], dtype=np.int64)
        except KeyError as error:
            raise ValueError(
                f'action_mode="frontier" has no action for the bitmask {error}, which is not '
                'cost-effective; use "subset" or "binary"'
            ) from None

    def uniform(self) -> Behaviour:
        """Each subset of the frontier with the same probability."""
        menu = to_flags(self._bitmasks, self.types)
        return Behaviour([1], menu, np.full((1, self.size), 1 / self.size))


class BinaryCode(ActionCode):
    """The action is one flag per type."""

    def __init__(self, types: int) -> None:
        super().__init__(types)
        self.space = spaces.MultiBinary(types)

    def bitmask(self, action: object) -> int:
        """The flags as the bits of one number."""
        return int.from_bytes(np.packbits(self._flags(action, ()), bitorder="little"), "little")

    def subsets(self, actions: ArrayLike, count: int) -> PackedSubsets:
        """Each row of flags as the bits of one subset."""
        flags = self._flags(actions, (count,))
        if self.types > MAX_SUBSET_TYPES:
            return pack_subsets(flags)
        return (flags @ (1 << np.arange(self.types, dtype=np.uint64))).reshape(count, 1)

    def encode(self, bitmasks: Sequence[int]) -> Array:
        """One row of zeros and ones for each bitmask."""
        return to_flags(bitmasks, self.types).astype(np.int8)

    def _flags(self, actions: object, batch: tuple[int, ...]) -> Bools:
        given, shape = np.asarray(actions), (*batch, self.types)
        if given.shape == shape and given.dtype.kind in "biuf":
            flags: Bools = given == 1
            if np.count_nonzero(flags) == np.count_nonzero(given):
                return flags
        raise ValueError(
            f"action must be zeros and ones in the shape {shape}, not {checks.show(actions)}"
        )


class BidsCode(BinaryCode):
    """The action is one number from -1 to 1 per type, and a number above 0 recruits."""

    def __init__(self, types: int) -> None:
        super().__init__(types)
        self.space = spaces.Box(-1, 1, (types,), np.float32)

    def encode(self, bitmasks: Sequence[int]) -> Array:
        """One row for each bitmask, with 1 for the types that it recruits and -1 for the rest."""
        return np.where(to_flags(bitmasks, self.types), np.float32(1), np.float32(-1))

    def _flags(self, actions: object, batch: tuple[int, ...]) -> Bools:
        given, shape = np.asarray(actions), (*batch, self.types)
        is_numeric = given.shape == shape and given.dtype.kind in "biuf"
        if is_numeric and given.min() >= -1 and given.max() <= 1:
            flags: Bools = given > 0
            return flags
        raise ValueError(
            f"action must be bids from -1 to 1 in the shape {shape}, not {checks.show(actions)}"
            + nan_hint(given)
        )


def nan_hint(actions: Array) -> str:
    """The end of an error message, if some action is not a number."""
    has_nan = actions.dtype.kind == "f" and np.isnan(actions).any()
    return "; it holds NaN, which a network gives once its training has diverged" * bool(has_nan)
