"""The vector environments' compiled loops. The rules themselves come from the model."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.rules import (
    Bools,
    Floats,
    Ints,
    action_loss,
    add_type,
    encounter,
    next_age,
    slot_loss,
)

# Multiplying by a bool compiles to a branch, which random arrivals make twice as slow as a table.
_FACTORS = np.array([0.0, 1.0])


@compiled
def play_slot(
    ages: Ints,
    subsets: PackedSubsets,
    draws: Floats,
    rows: Ints,
    means: Floats,
    beta: Floats,
    unit: Floats,
    prices: Floats | None,
    realised: bool,
    notes: Floats | None,
    few: tuple[int, ...] | None,
) -> tuple[Floats, Bools, Bools, Bools, Floats]:
    """Step `ages` in place. Returns reward, updated, responded, qualified and paid.

    `few` may have one entry a type. Numba knows a tuple's length, and then unrolls the inner loop.
    """
    lanes, types = len(draws), draws.shape[1] if few is None else len(few)
    rewards, updated = np.empty(lanes), np.empty(lanes, np.bool_)
    responded, qualified = np.empty((lanes, types), np.bool_), np.empty((lanes, types), np.bool_)
    paid = np.empty((lanes, types))
    for lane in range(lanes):
        row = np.uint64(rows[lane])
        success, miss, spend, total, update = 0.0, 1.0, 0.0, 0.0, False
        for n in range(types):
            recruited = (subsets[lane, n >> 6] >> np.uint64(n & 63)) & np.uint64(1)
            arrival = means[row, n, 0] * np.int64(recruited)
            sensing, cost = means[row, n, 1], means[row, n, 2]
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            arrived, delivers = encounter(draws[lane, n], arrival, sensing)
            payment = _FACTORS[np.uint64(arrived)] * (cost if prices is None else prices[lane, n])
            responded[lane, n], qualified[lane, n], paid[lane, n] = arrived, delivers, payment
            total += payment
            update |= delivers
        if notes is not None:
            notes[lane, 0], notes[lane, 1], notes[lane, 2] = ages[lane], miss, spend
        if realised:
            miss, spend = 1.0 - update, total
        rewards[lane] = -slot_loss(beta[row], unit[row], ages[lane], miss, spend)
        ages[lane], updated[lane] = next_age(ages[lane], update), update
    return rewards, updated, responded, qualified, paid


@compiled
def play_holds(
    ages: Ints,
    subsets: PackedSubsets,
    holds: Ints,
    rng: np.random.Generator,
    rows: Ints,
    means: Floats,
    beta: Floats,
    unit: Floats,
    realised: bool,
) -> tuple[Floats, Ints, Bools, Ints, Bools, Floats]:
    """Play each lane's action for up to `holds` slots, or until an update. Steps `ages` in place.

    Returns the summed reward (if realised, without the payments), the slots played, updated, the
    arrivals by type, qualified, and each lane's first age, miss and spend.
    """
    lanes, types = len(ages), means.shape[1]
    rewards, slots = np.zeros(lanes), np.zeros(lanes, np.int64)
    updated, notes = np.zeros(lanes, np.bool_), np.empty((lanes, 3))
    arrivals, qualified = np.zeros((lanes, types), np.int64), np.zeros((lanes, types), np.bool_)
    chosen = np.empty(types, np.int64)
    for lane in range(lanes):
        row, count = rows[lane], 0
        success, miss, spend = 0.0, 1.0, 0.0
        for n in range(types):
            if (subsets[lane, n >> 6] >> np.uint64(n & 63)) & np.uint64(1):
                arrival, sensing, cost = means[row, n, 0], means[row, n, 1], means[row, n, 2]
                success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
                chosen[count], count = n, count + 1
        notes[lane, 0], notes[lane, 1], notes[lane, 2] = ages[lane], miss, spend
        age, played, total, update = ages[lane], 0, 0.0, False
        while played < holds[lane] and not update:
            for k in range(count):
                n = chosen[k]
                arrived, delivers = encounter(rng.random(), means[row, n, 0], means[row, n, 1])
                arrivals[lane, n] += arrived
                qualified[lane, n] = delivers
                update |= delivers
            if realised:
                miss, spend = 1.0 - update, 0.0
            total += slot_loss(beta[row], unit[row], age, miss, spend)
            age, played = next_age(age, update), played + 1
        ages[lane], slots[lane], rewards[lane], updated[lane] = age, played, -total, update
    return rewards, slots, updated, arrivals, qualified, notes


@compiled
def move_regimes(rows: Ints, draws: Floats, cumulative: Floats) -> None:
    """Move each lane's regime in place, by inverting its row's cumulative probabilities."""
    for lane in range(len(rows)):
        row, following = np.uint64(rows[lane]), 0
        for k in range(cumulative.shape[1] - 1):
            following += draws[lane] >= cumulative[row, k]
        rows[lane] = following


@compiled
def price_slot(rows: Ints, notes: Floats, terms: Floats, beta: float) -> tuple[Floats, float]:
    """Each lane's regret if `terms[row, age - 1]` has its stake and least loss; the oldest age."""
    regrets, oldest = np.empty(len(rows)), 0.0
    for lane in range(len(rows)):
        age, miss, spend = notes[lane, 0], notes[lane, 1], notes[lane, 2]
        if age <= terms.shape[1]:
            row, column = np.uint64(rows[lane]), np.uint64(np.int64(age) - 1)
            loss = action_loss(beta, miss, spend, terms[row, column, 0])
            regrets[lane] = max(loss - terms[row, column, 1], 0.0)
        else:
            oldest = max(oldest, age)
    return regrets, oldest
