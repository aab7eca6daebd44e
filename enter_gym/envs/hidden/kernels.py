"""The compiled step of many lanes whose regimes are hidden."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.beliefs import expected, next_belief
from enter_gym.model.hidden import HiddenModel
from enter_gym.model.objective import Objective
from enter_gym.model.records import Records
from enter_gym.model.rules import encounter, next_age

_FACTORS = np.array([0.0, 1.0])  # faster than a branch on random arrivals


@compiled
def play_hidden_slot(
    ages: Ints,
    beliefs: Floats,
    sights: Ints,
    subsets: PackedSubsets,
    draws: Floats,
    regimes: Ints,
    means: Records,
    model: HiddenModel,
    objective: Objective,
    prices: Floats | None,
    realised: bool,
    choices: Records | None,
    per_type: tuple[int, ...],
) -> tuple[Floats, Bools, Bools, Bools, Floats]:
    """`HiddenEnv.step` for many lanes. Returns reward, updated, responded, qualified and paid.

    It steps `ages`, `beliefs` and `sights` in place, and fills in `choices` if they are given.
    `per_type` has one entry for each type: Numba knows a tuple's length, and unrolls that loop.
    """
    lanes, types = len(draws), len(per_type)
    chances, misses, spends = model.sights.chances, model.miss, model.spend
    rewards, updated = np.empty(lanes), np.empty(lanes, np.bool_)
    responded, qualified = np.empty((lanes, types), np.bool_), np.empty((lanes, types), np.bool_)
    paid = np.empty((lanes, types))
    for lane in range(lanes):
        regime, bitmask, belief = np.uint64(regimes[lane]), subsets[lane, 0], beliefs[lane]
        sight, total, update = 0, 0.0, False
        for n in range(types):
            kind, recruited = means[regime, n], np.int64(bitmask >> np.uint64(n) & np.uint64(1))
            came, delivers = encounter(draws[lane, n], kind["arrival"] * recruited, kind["sensing"])
            price = kind["cost"] if prices is None else prices[lane, n]
            payment = _FACTORS[np.uint64(came)] * price
            responded[lane, n], qualified[lane, n], paid[lane, n] = came, delivers, payment
            sight += recruited + came + delivers << 2 * n
            total += payment
            update |= delivers
        if choices is not None:
            choice = choices[lane]
            choice["age"], choice["belief"], choice["bitmask"] = ages[lane], belief, bitmask
        if realised:
            miss, spend = 1.0 - update, total
        else:
            miss = expected(belief, misses[bitmask, 0], misses[bitmask, 1])
            spend = expected(belief, spends[bitmask, 0], spends[bitmask, 1])
        rewards[lane] = -objective.slot_loss(ages[lane], miss, spend)
        first, second = chances[np.uint64(sight), 0], chances[np.uint64(sight), 1]
        beliefs[lane] = next_belief(belief, first, second, model.enters, model.stays)
        ages[lane], sights[lane], updated[lane] = next_age(ages[lane], update), sight, update
    return rewards, updated, responded, qualified, paid
