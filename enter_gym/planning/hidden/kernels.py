"""The compiled loops of the planner over the age and the belief."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.beliefs import expected, next_belief
from enter_gym.model.objective import Objective
from enter_gym.planning.hidden.grid import Chain, Grid


@compiled
def step_back(grid: Grid, chain: Chain, actions: Ints, later: Floats, totals: Floats) -> None:
    """Carry `later[state]` back over one slot, in which `actions[point]` is played, into `totals`.

    The first columns are the states in which the next cycle starts, so an update adds to those.
    """
    layers = len(chain.moves)
    for point, action in enumerate(actions):
        for layer in range(layers):
            row, shares = totals[point * layers + layer], chain.shares[point, layer]
            row[:] = 0.0
            for sight in range(grid.firsts[action], grid.firsts[action + 1]):
                chance = shares[0] * grid.chances[sight, 0] + shares[1] * grid.chances[sight, 1]
                above = grid.above[sight, point]
                for following in range(layers):
                    state = grid.below[sight, point] * layers + following
                    weight = chance * chain.moves[layer, following]
                    low, high = weight * (1.0 - above), weight * above
                    if grid.updates[sight]:
                        row[state] += low
                        row[state + layers] += high
                    else:
                        lower, upper = later[state], later[state + layers]
                        for column in range(len(row)):
                            row[column] += low * lower[column] + high * upper[column]


@compiled
def improve(
    objective: Objective,
    grid: Grid,
    miss: Floats,
    spend: Floats,
    loss: float,
    restart: Floats,
    values: Floats,
    actions: Ints,
) -> None:
    """Fill in `values[age - 1, point]` and the best `actions`, backwards from the last row.

    `restart[point]` is the value after an update, and `loss` the average loss.
    """
    after_update = np.zeros((len(grid.points), len(miss)))
    for point, belief in enumerate(grid.points):
        for action in range(len(miss)):
            after_update[point, action] = _ahead(grid, point, belief, action, restart, True)
    for age in range(len(values) - 1, 0, -1):
        for point, belief in enumerate(grid.points):
            least = np.inf
            for action in range(len(miss)):
                missed = expected(belief, miss[action, 0], miss[action, 1])
                spent = expected(belief, spend[action, 0], spend[action, 1])
                total = objective.slot_loss(age, missed, spent) + after_update[point, action]
                total += _ahead(grid, point, belief, action, values[age], False)
                if total < least:
                    least, actions[age - 1, point] = total, action
            values[age - 1, point] = least - loss


@compiled
def _ahead(
    grid: Grid, point: int, belief: float, action: int, values: Floats, updated: bool
) -> float:
    """The expected value that follows, over the sights with an update or over those without."""
    total = 0.0
    for sight in range(grid.firsts[action], grid.firsts[action + 1]):
        if grid.updates[sight] == updated:
            below = grid.below[sight, point]
            value = expected(grid.above[sight, point], values[below], values[below + 1])
            total += expected(belief, grid.chances[sight, 0], grid.chances[sight, 1]) * value
    return total


@compiled
def look_ahead(
    grid: Grid,
    moves: tuple[float, float],
    values: Floats,
    beyond: Floats,
    ages: Ints,
    beliefs: Floats,
) -> Floats:
    """`ahead[lane, action]`: the expected value after a slot, from any age and any belief.

    An age past the table has its last row, plus `beyond[lane, regime]`.
    """
    points, ahead = grid.points, np.zeros((len(ages), len(grid.firsts) - 1))
    for lane, belief in enumerate(beliefs):
        older = values[min(ages[lane], len(values) - 1)]
        for action in range(ahead.shape[1]):
            for sight in range(grid.firsts[action], grid.firsts[action + 1]):
                first, second = grid.chances[sight, 0], grid.chances[sight, 1]
                after = next_belief(belief, first, second, moves[0], moves[1])
                below = min(max(np.searchsorted(points, after) - 1, 0), len(points) - 2)
                above = (after - points[below]) / (points[below + 1] - points[below])
                if grid.updates[sight]:
                    value = expected(above, values[0, below], values[0, below + 1])
                else:
                    value = expected(above, older[below], older[below + 1])
                    value += expected(after, beyond[lane, 0], beyond[lane, 1])
                ahead[lane, action] += expected(belief, first, second) * value
    return ahead
