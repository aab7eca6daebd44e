"""The compiled loops that many sites add: granting requests, and the regret of a joint action.

Subsets go as `subsets[lane * sites + site]`, which is how `play_slot` takes them.
"""

import numpy as np
from numpy.typing import NDArray

from enter_gym._compiled import compiled
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.objective import Objective, Objectives
from enter_gym.model.records import Records

_FACTORS = np.array([0.0, 1.0])  # faster than a branch on random requests


@compiled
def grant_subsets(asked: Ints, spends: Floats, limit: float) -> PackedSubsets:
    """Grant the bitmasks `asked[lane, site]` in order of site and type, each type if it fits."""
    (lanes, sites), types = asked.shape, spends.shape[1]
    subsets = np.empty((lanes * sites, 1), np.uint64)
    for lane in range(lanes):
        total = 0.0
        for site in range(sites):
            granted = 0
            for n in range(types):
                if total + spends[site, n] <= limit:
                    bit = (asked[lane, site] >> n) & 1
                    total += _FACTORS[np.uint64(bit)] * spends[site, n]
                    granted |= bit << n
            subsets[lane * sites + site, 0] = granted
    return subsets


@compiled
def grant_bids(bids: NDArray[np.float64], spends: Floats, limit: float) -> PackedSubsets:
    """Grant `bids[lane, site * types + type]` above 0 from the highest down, each if it fits."""
    (sites, types), costs = spends.shape, spends.ravel()
    subsets = np.zeros((len(bids) * sites, (types + 63) // 64), np.uint64)
    for lane in range(len(bids)):
        asked = np.flatnonzero(bids[lane] > 0)
        if costs[asked].sum() > limit:
            asked = asked[np.argsort(-bids[lane][asked], kind="mergesort")]
        total = 0.0
        for request in asked:
            if total + costs[request] <= limit:
                total += costs[request]
                site, n = divmod(request, types)
                subsets[lane * sites + site, n >> 6] |= np.uint64(1) << np.uint64(n & 63)
    return subsets


@compiled
def flags_of(subsets: PackedSubsets, types: int) -> Bools:
    """`model.actions.unpack_subsets`, several times as fast for short rows."""
    flags = np.empty((len(subsets), types), np.bool_)
    for row in range(len(subsets)):
        for n in range(types):
            flags[row, n] = (subsets[row, n >> 6] >> np.uint64(n & 63)) & np.uint64(1)
    return flags


@compiled
def bitmasks_of(flags: Bools) -> Ints:
    """`flags[lane, site, type]` as one bitmask for each site. NumPy is slow on such short rows."""
    bitmasks = np.zeros(flags.shape[:2], np.int64)
    for lane in range(len(flags)):
        for n in range(flags.shape[2]):
            for site in range(flags.shape[1]):
                bitmasks[lane, site] |= np.int64(flags[lane, site, n]) << n
    return bitmasks


@compiled
def action_losses(objective: Objective, decisions: Records, stakes: Floats) -> Floats:
    """Each lane's sum over its sites of `action_loss`, from `decisions[lane, site]`."""
    sums = np.zeros(len(decisions))
    for lane in range(len(decisions)):
        for site in range(decisions.shape[1]):
            miss, spend = decisions[lane, site]["miss"], decisions[lane, site]["spend"]
            sums[lane] += objective.action_loss(miss, spend, stakes[lane, site])
    return sums


@compiled
def joint_regrets(
    objectives: Objectives, decisions: Records, cap: int, values: Floats, least: Floats
) -> Floats:
    """Each lane's loss in the slot, plus the value that follows, less the least of that.

    `values` and `least` are by state, in which every age stops at `cap`.
    """
    regrets = np.zeros(len(decisions))
    for lane in range(len(decisions)):
        own, state, total = decisions[lane], 0, 0.0
        for site in range(len(own)):
            age = own[site]["age"]
            total += objectives.at(site).slot_loss(age, own[site]["miss"], own[site]["spend"])
            state = state * cap + int(min(age, cap)) - 1
        for updated in range(1 << len(own)):
            chance, following = 1.0, 0
            for site in range(len(own)):
                missed = 1 - (updated >> site & 1)
                chance *= own[site]["miss"] if missed else 1 - own[site]["miss"]
                following = following * cap + missed * int(min(own[site]["age"], cap - 1))
            total += chance * values[following]
        regrets[lane] = total - least[state]
    return regrets
