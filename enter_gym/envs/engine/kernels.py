"""The vector environments' compiled loops. The rules themselves come from the model."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.actions import PackedSubsets, TypeMeans
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.objective import Objective, Objectives
from enter_gym.model.records import Records
from enter_gym.model.rules import add_type, encounter, next_age

# Multiplying by a bool compiles to a branch, which random arrivals make twice as slow as a table.
_FACTORS = np.array([0.0, 1.0])


@compiled
def play_slot(
    ages: Ints,
    subsets: PackedSubsets,
    draws: Floats,
    rows: Ints,
    means: Records,
    objectives: Objectives,
    prices: Floats | None,
    realised: bool,
    decisions: Records | None,
    few: tuple[int, ...] | None,
) -> tuple[Floats, Bools, Bools, Bools, Floats]:
    """`RecruitEnv.step` for many lanes. Returns reward, updated, responded, qualified and paid.

    It steps `ages` in place, and fills in `decisions` if they are given. `few` may have one entry
    for each type: Numba knows a tuple's length, and then unrolls the inner loop.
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
            kind = means[row, n]
            arrival, sensing, cost = (
                kind["arrival"] * np.int64(recruited),
                kind["sensing"],
                kind["cost"],
            )
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            arrived, delivers = encounter(draws[lane, n], arrival, sensing)
            payment = _FACTORS[np.uint64(arrived)] * (cost if prices is None else prices[lane, n])
            responded[lane, n], qualified[lane, n], paid[lane, n] = arrived, delivers, payment
            total += payment
            update |= delivers
        if decisions is not None:
            decision = decisions[lane]
            decision["age"], decision["miss"], decision["spend"] = ages[lane], miss, spend
        if realised:
            miss, spend = 1.0 - update, total
        rewards[lane] = -objectives.at(row).slot_loss(ages[lane], miss, spend)
        ages[lane], updated[lane] = next_age(ages[lane], update), update
    return rewards, updated, responded, qualified, paid


@compiled
def play_steady_slot(
    ages: Ints,
    subsets: PackedSubsets,
    draws: Floats,
    kinds: tuple[TypeMeans, ...],
    objective: Objective,
    realised: bool,
) -> tuple[Floats, Bools, Bools, Bools, Floats]:
    """`play_slot` for a few types with constant costs, where all lanes have the same conditions.

    With nothing to look up and no branch, the processor can play several lanes at once.
    """
    lanes, types = len(ages), len(kinds)
    rewards, updated = np.empty(lanes), np.empty(lanes, np.bool_)
    responded, qualified = np.empty(lanes * types, np.bool_), np.empty(lanes * types, np.bool_)
    paid, bitmasks, flat = np.empty(lanes * types), subsets.reshape(lanes), draws.reshape(-1)
    for lane in range(lanes):
        success, miss, spend, total, update = 0.0, 1.0, 0.0, 0.0, False
        for n in range(types):
            (arrival, sensing, cost), k = kinds[n], np.uint64(lane * types + n)
            arrival = arrival if bitmasks[lane] & np.uint64(1 << n) else 0.0
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            arrived, delivers = encounter(flat[k], arrival, sensing)
            payment = cost if arrived else 0.0
            responded[k], qualified[k], paid[k] = arrived, delivers, payment
            total += payment
            update |= delivers
        if realised:
            miss, spend = 1.0 - update, total
        rewards[lane] = -objective.slot_loss(ages[lane], miss, spend)
        ages[lane], updated[lane] = next_age(ages[lane], update), update
    shape = lanes, types
    return rewards, updated, responded.reshape(shape), qualified.reshape(shape), paid.reshape(shape)


@compiled
def play_unseen_slot(
    ages: Ints,
    subsets: PackedSubsets,
    draws: Floats,
    kinds: tuple[TypeMeans, ...],
    objective: Objective,
) -> Floats:
    """`play_steady_slot` where nobody is told what happened. Returns the realised rewards."""
    lanes, types = len(ages), len(kinds)
    rewards, bitmasks, flat = np.empty(lanes), subsets.reshape(lanes), draws.reshape(-1)
    for lane in range(lanes):
        total, update = 0.0, False
        for n in range(types):
            arrival, sensing, cost = kinds[n]
            arrival = arrival if bitmasks[lane] & np.uint64(1 << n) else 0.0
            arrived, delivers = encounter(flat[np.uint64(lane * types + n)], arrival, sensing)
            total += cost if arrived else 0.0
            update |= delivers
        rewards[lane] = -objective.slot_loss(ages[lane], 1.0 - update, total)
        ages[lane] = next_age(ages[lane], update)
    return rewards


@compiled
def play_holds(
    ages: Ints,
    subsets: PackedSubsets,
    holds: Ints,
    rng: np.random.Generator,
    rows: Ints,
    means: Records,
    objectives: Objectives,
    realised: bool,
    decisions: Records,
) -> tuple[Floats, Ints, Bools, Ints, Bools]:
    """Play each lane's action for up to `holds` slots, or until an update.

    It steps `ages` in place, and fills in `decisions` at each lane's first age. It returns the
    summed reward (if realised, without the payments), the slots played, updated, the vehicles that
    came by type, and qualified.
    """
    lanes, types = len(ages), means.shape[1]
    rewards, slots, updated = np.zeros(lanes), np.zeros(lanes, np.int64), np.zeros(lanes, np.bool_)
    vehicles, qualified = np.zeros((lanes, types), np.int64), np.zeros((lanes, types), np.bool_)
    chosen = np.empty(types, np.int64)
    for lane in range(lanes):
        row, count = rows[lane], 0
        success, miss, spend = 0.0, 1.0, 0.0
        for n in range(types):
            if (subsets[lane, n >> 6] >> np.uint64(n & 63)) & np.uint64(1):
                kind = means[row, n]
                success, miss, spend = add_type(
                    success, miss, spend, kind["arrival"], kind["sensing"], kind["cost"]
                )
                chosen[count], count = n, count + 1
        decision, objective = decisions[lane], objectives.at(row)
        decision["age"], decision["miss"], decision["spend"] = ages[lane], miss, spend
        age, played, total, update = ages[lane], 0, 0.0, False
        while played < holds[lane] and not update:
            for k in range(count):
                n = chosen[k]
                kind = means[row, n]
                arrived, delivers = encounter(rng.random(), kind["arrival"], kind["sensing"])
                vehicles[lane, n] += arrived
                qualified[lane, n] = delivers
                update |= delivers
            if realised:
                miss, spend = 1.0 - update, 0.0
            total += objective.slot_loss(age, miss, spend)
            age, played = next_age(age, update), played + 1
        ages[lane], slots[lane], rewards[lane], updated[lane] = age, played, -total, update
    return rewards, slots, updated, vehicles, qualified


@compiled
def move_regimes(rows: Ints, draws: Floats, cumulative: Floats) -> None:
    """Move each lane's regime in place, by inverting its row's cumulative probabilities."""
    for lane in range(len(rows)):
        row, following = np.uint64(rows[lane]), 0
        for k in range(cumulative.shape[1] - 1):
            following += draws[lane] >= cumulative[row, k]
        rows[lane] = following


@compiled
def slot_regrets(
    objective: Objective, rows: Ints, decisions: Records, terms: Records
) -> tuple[Floats, float]:
    """Each lane's regret by `terms[row, age - 1]`, and the oldest age that is not in that table."""
    regrets, oldest = np.empty(len(rows)), 0.0
    for lane in range(len(rows)):
        decision = decisions[lane]
        if decision["age"] <= terms.shape[1]:
            known = terms[np.uint64(rows[lane]), np.uint64(np.int64(decision["age"]) - 1)]
            loss = objective.action_loss(decision["miss"], decision["spend"], known["stake"])
            regrets[lane] = max(loss - known["least"], 0.0)
        else:
            oldest = max(oldest, decision["age"])
    return regrets, oldest


@compiled
def add_regrets(
    table: Floats, rows: Ints, ages: Ints, subsets: PackedSubsets, totals: Floats
) -> int:
    """Add `table[row, age - 1, bitmask]` to each lane's total, and return 0.

    If some age is not in the table, it adds nothing and returns the oldest.
    """
    regimes, count, width = table.shape
    is_past = False
    for lane in range(len(ages)):
        is_past |= ages[lane] > count
    if is_past:
        return int(ages.max())
    flat, bitmasks = table.reshape(-1), subsets.reshape(len(ages))
    for lane in range(len(ages)):
        state = ages[lane] - 1 if regimes == 1 else rows[lane] * count + ages[lane] - 1
        totals[lane] += flat[np.uint64(state * width) + bitmasks[lane]]
    return 0
