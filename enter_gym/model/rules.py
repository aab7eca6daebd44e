"""The dynamics of one slot, each written once. `objective.py` has what a slot costs.

With arrival `p`, mean sensing `r` and mean cost `c`, recruiting a subset of the types has

    success   Q = 1 - prod(1 - p r)
    spend     E = sum(p c)

The functions are plain arithmetic, so they run alike on floats, on arrays and under Numba.
`miss` is `1 - Q`. Both are carried because `Q` rounds to 1 with many types and `1 - Q` rounds to
1 with rare ones.
"""

from typing import TypeVar, overload

from enter_gym.model.arrays import Bools, Floats, Ints, Value

Age = TypeVar("Age", int, Ints)


def add_type(
    success: Value,
    miss: Value,
    spend: Value,
    arrival: Value | float,
    sensing: Value | float,
    cost: Value | float,
) -> tuple[Value, Value, Value]:
    """Success, miss and spend of a subset once one more type is recruited."""
    delivers = arrival * sensing
    return success + miss * delivers, miss * (1.0 - delivers), spend + arrival * cost


@overload
def encounter(draw: float, arrival: float, sensing: float) -> tuple[bool, bool]: ...
@overload
def encounter(draw: Floats, arrival: Floats, sensing: Floats) -> tuple[Bools, Bools]: ...
def encounter(draw: Value, arrival: Value, sensing: Value) -> tuple[bool | Bools, bool | Bools]:
    """Whether a type arrives, and whether its data qualifies, from one uniform draw.

    A vehicle's own sensing level is never revealed, so only its mean bears on the outcome.
    """
    return draw < arrival, draw < arrival * sensing


def next_age(age: Age, updated: Age | int) -> Age:
    """1 after an update, and one more otherwise."""
    return age * (1 - updated) + 1
