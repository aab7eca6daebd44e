"""Subsets of the fleet, as bitmasks, and what recruiting one leads to."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.rules import add_type

TypeMeans = tuple[float, float, float]  # arrival, sensing, cost
Outcome = tuple[float, float, float]  # success, miss, spend
Outcomes = tuple[Floats, Floats, Floats]
PackedSubsets = NDArray[np.uint64]  # one row per subset: its bitmask, 64 bits at a time

# A miss of exactly 0 means that older ages cannot occur, so underflow must not produce one.
_LEAST_MISS = sys.float_info.min


def members(bitmask: int) -> list[int]:
    """The positions of the types that `bitmask` recruits."""
    return [n for n in range(bitmask.bit_length()) if bitmask >> n & 1]


def to_flags(bitmasks: Sequence[int], types: int) -> Bools:
    """One row of `types` flags per bitmask."""
    width = (types + 7) // 8
    packed = np.frombuffer(b"".join(m.to_bytes(width, "little") for m in bitmasks), np.uint8)
    bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=types, bitorder="little")
    return bits.view(np.bool_)


def to_bitmasks(flags: Bools) -> list[int]:
    """One bitmask per row of flags."""
    if flags.shape[1] < 63:
        small: list[int] = (flags @ (1 << np.arange(flags.shape[1], dtype=np.int64))).tolist()
        return small
    packed = np.packbits(flags, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def outcome(means: Sequence[TypeMeans], bitmask: int) -> Outcome:
    """Success, miss and spend of one subset."""
    success, miss, spend = 0.0, 1.0, 0.0
    certain = False
    for n, (arrival, sensing, cost) in enumerate(means):
        if bitmask >> n & 1:
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            certain = certain or arrival * sensing == 1
    return success, miss if certain else max(miss, _LEAST_MISS), spend


def outcomes(means: Sequence[TypeMeans], chances: Floats | Bools) -> Outcomes:
    """`outcome` for each row of `chances`, which recruits every type independently."""
    count = len(chances)
    success, miss, spend = np.zeros(count), np.ones(count), np.zeros(count)
    certain = np.zeros(count, dtype=bool)
    for chance, (arrival, sensing, cost) in zip(chances.T, means, strict=True):
        success, miss, spend = add_type(success, miss, spend, chance * arrival, sensing, cost)
        certain |= chance * arrival * sensing == 1
    return success, np.where(certain, 0.0, np.maximum(miss, _LEAST_MISS)), spend


def all_subsets(means: Sequence[TypeMeans]) -> Outcomes:
    """The outcomes of all `2**N` subsets, indexed by bitmask."""
    table = np.zeros((3, 1 << len(means)))
    table[1, 0] = 1.0
    for n, kind in enumerate(means):
        success, miss, spend = table[:, : 1 << n]
        table[:, 1 << n : 2 << n] = add_type(success, miss, spend, *kind)
    return table[0], table[1], table[2]


def unpack_subsets(subsets: PackedSubsets, types: int) -> Bools:
    """One row of `types` flags per packed subset."""
    octets = subsets.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=types, bitorder="little").view(np.bool_)


def pack_subsets(flags: Bools) -> PackedSubsets:
    """One packed subset per row of flags."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), dtype=bool)
    padded[:, : flags.shape[1]] = flags
    subsets = np.packbits(padded, bitorder="little").view("<u8").astype(np.uint64)
    return subsets.reshape(len(flags), -1)
