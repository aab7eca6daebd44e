"""The vector environments' compiled loops. The rules themselves come from the model."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.envs.action_codes import Words
from enter_gym.model.rules import Bools, Floats, Ints, add_type, encounter, next_age, slot_loss

# Multiplying by a bool compiles to a branch, which random arrivals make twice as slow as a table.
_FACTORS = np.array([0.0, 1.0])


@compiled
def play_slot(
    ages: Ints,
    words: Words,
    draws: Floats,
    rows: Ints,
    means: Floats,
    beta: Floats,
    prices: Floats | None,
    unit: float,
    realised: bool,
) -> tuple[Floats, Bools, Bools, Bools, Floats]:
    """Step `ages` in place. Returns reward, updated, responded, qualified and paid."""
    lanes, types = draws.shape
    rewards, updated = np.empty(lanes), np.empty(lanes, np.bool_)
    responded, qualified = np.empty((lanes, types), np.bool_), np.empty((lanes, types), np.bool_)
    paid = np.empty((lanes, types))
    for lane in range(lanes):
        row = np.uint64(rows[lane])
        success, miss, spend, total, update = 0.0, 1.0, 0.0, 0.0, False
        for n in range(types):
            recruited = (words[lane, n >> 6] >> np.uint64(n & 63)) & np.uint64(1)
            arrival = means[row, n, 0] * np.int64(recruited)
            sensing, cost = means[row, n, 1], means[row, n, 2]
            success, miss, spend = add_type(success, miss, spend, arrival, sensing, cost)
            arrived, delivers = encounter(draws[lane, n], arrival, sensing)
            payment = _FACTORS[np.uint64(arrived)] * (cost if prices is None else prices[lane, n])
            responded[lane, n], qualified[lane, n], paid[lane, n] = arrived, delivers, payment
            total += payment
            update |= delivers
        if realised:
            miss, spend = 1.0 - update, total
        rewards[lane] = -slot_loss(beta[row], unit, ages[lane], miss, spend)
        ages[lane], updated[lane] = next_age(ages[lane], update), update
    return rewards, updated, responded, qualified, paid


@compiled
def move_regimes(rows: Ints, draws: Floats, cumulative: Floats) -> None:
    """Move each lane's regime in place, by inverting its row's cumulative probabilities."""
    for lane in range(len(rows)):
        row, following = np.uint64(rows[lane]), 0
        for k in range(cumulative.shape[1] - 1):
            following += draws[lane] >= cumulative[row, k]
        rows[lane] = following
