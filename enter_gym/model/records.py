"""NumPy arrays with named fields, which Python and compiled code both read as `table["miss"]`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Records = NDArray[np.void]


def record_type(*fields: str) -> np.dtype[np.void]:
    """The type of a record that has one float for each of `fields`."""
    return np.dtype([(name, float) for name in fields], align=True)


# All that the payoff depends on of one vehicle type: `sensing` and `cost` are their means.
MEANS = record_type("arrival", "sensing", "cost")
# What one slot's action is judged by: the age at which it was taken, and its miss and its spend.
DECISION = record_type("age", "miss", "spend")
# What an update saves in one state, and the least `action_loss` that any action has there.
TERMS = record_type("stake", "least")


def named(table: ArrayLike, record: np.dtype[np.void] = MEANS) -> Records:
    """`table` with its last axis as the fields of `record`. An array of floats is not copied."""
    return np.ascontiguousarray(table, dtype=float).view(record)[..., 0]
