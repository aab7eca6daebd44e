"""The model's rules, each written once.

With arrival `p`, mean sensing `r` and mean cost `c`, recruiting the subset `a` at age `s` has

    success   Q = 1 - prod(1 - p r)
    spend     E = sum(p c)
    loss      u = (1 - beta) E + beta unit (Q + (1 - Q) (s + 1)^2)

The functions are plain arithmetic, so they run alike on floats, on arrays and under Numba.
`miss` is `1 - Q`. Both are carried because `Q` rounds to 1 with many types and `1 - Q` rounds to
1 with rare ones.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Value = TypeVar("Value", float, Floats)  # one number, or an array of them


def add_type(
    success: Any, miss: Any, spend: Any, arrival: Any, sensing: Any, cost: Any
) -> tuple[Any, Any, Any]:
    """Success, miss and spend of a subset once one more type is recruited."""
    delivers = arrival * sensing
    return success + miss * delivers, miss * (1.0 - delivers), spend + arrival * cost


def encounter(draw: Any, arrival: Any, sensing: Any) -> tuple[Any, Any]:
    """Whether a type arrives, and whether its data qualifies, from one uniform draw.

    A vehicle's own sensing level is never revealed, so only its mean bears on the outcome.
    """
    return draw < arrival, draw < arrival * sensing


def next_age(age: Any, updated: Any) -> Any:
    """1 after an update, and one more otherwise."""
    return age * (1 - updated) + 1


def weigh(beta: Any, unit: Any, spend: Any, squared_age: Any) -> Any:
    """The company's loss from money spent and from the squared age of its map."""
    return (1.0 - beta) * spend + beta * unit * squared_age


def slot_loss(beta: Any, unit: Any, age: Any, miss: Any, spend: Any) -> Any:
    """The paper's `u`. Given the realised miss (0 or 1) and payment, it is the realised loss."""
    # In floating point: the square of a large age overflows an integer array.
    return weigh(beta, unit, spend, 1.0 + miss * age * (age + 2.0))


def stake(weight: Any, age: Any, ahead: Any) -> Any:
    """What an update saves: `weight` is `beta unit`, and `ahead` the loss to come without one."""
    return weight * age * (age + 2.0) + ahead


def action_loss(beta: Any, miss: Any, spend: Any, at_stake: Any) -> Any:
    """The part of the long-run loss that depends on one slot's action."""
    return (1.0 - beta) * spend + miss * at_stake
