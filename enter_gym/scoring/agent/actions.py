"""An agent's answers as actions of its space, and its probabilities as laws over them."""

from collections.abc import Sequence

import numpy as np
from gymnasium import Space, spaces

from enter_gym.model import checks
from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.libraries import to_numpy


def as_action(action: object, driver: Driver) -> object:
    """One action in its space's shape. An agent that works in batches adds an axis of 1."""
    space = driver.action_space
    if type(action) is int or space.shape is None:
        return action
    array = to_numpy(action)
    if isinstance(space, spaces.Discrete) and array.shape == (1, 1):  # a batch of one column
        array = array[0]
    if array.dtype.kind not in "biuf" or array.shape not in (space.shape, (1, *space.shape)):
        raise ValueError(f"action must be in {space}, not {checks.show(array.tolist())}")
    if isinstance(space, spaces.Discrete) and array.dtype.kind in "bf":
        if array.dtype.kind == "b":
            return int(array.any())
        if not driver.active:
            raise ValueError(
                f"actions must be whole numbers from 0 to {space.n - 1}, not {array.item()}"
            )
    if driver.active and array.shape == space.shape:
        return action  # as it is: a wrapper may expect the agent's own kind of array
    return array.reshape(space.shape)[()]


def factors(space: Space[object]) -> list[int] | None:
    """The sizes of the independent choices in an action; None where it is no finite choice."""
    if isinstance(space, spaces.Discrete):
        return [int(space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return [int(size) for size in space.nvec.flat]
    return [2] * int(np.prod(space.shape)) if isinstance(space, spaces.MultiBinary) else None


def checked_probabilities(table: Array, count: int, space: Space[object]) -> list[Floats]:
    """A user's rows of probabilities, as one table of laws for each factor of `space`."""
    sizes, flags = factors(space) or [], isinstance(space, spaces.MultiBinary)
    width, table = len(sizes) if flags else sum(sizes), np.asarray(table, dtype=float)
    if table.shape != (count, width) or not ((table >= 0) & (table <= 1)).all():
        raise ValueError(
            f"action_probabilities must give {width} numbers from 0 to 1 for each observation"
        )
    if flags:
        return [np.stack([1 - column, column], axis=1) for column in table.T]
    laws = []
    for part in np.split(table, np.cumsum(sizes)[:-1], axis=1):
        totals = part.sum(axis=1, keepdims=True)
        if abs((worst := totals.flat[np.abs(totals - 1).argmax()]) - 1) > 1e-5:
            raise ValueError(
                f"action_probabilities must sum to 1 for each observation, not {worst:g}"
            )
        laws.append(part / totals)
    return laws


def action_of(picks: Sequence[int], space: Space[object]) -> object:
    """The action that takes one value, counted from 0, in each factor."""
    values = np.reshape(picks, space.shape or ()) + getattr(space, "start", 0)
    return values.astype(space.dtype)[()]


def allows(mask: object, action: object, space: Space[object]) -> bool:
    """Whether a mask allows an action. It has an entry for each value of each factor, or flag."""
    entries, sizes = to_numpy(mask).ravel(), factors(space) or []
    picks = (to_numpy(action) - getattr(space, "start", 0)).astype(int).ravel()
    if len(entries) == sum(sizes):
        return bool(entries[np.cumsum([0, *sizes[:-1]]) + picks].all())
    return len(entries) != len(picks) or not picks[entries == 0].any()
