"""Names for the types of arrays, for annotations."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[np.number]  # observations or actions, whose kind of number depends on the mode

Value = TypeVar("Value", float, Floats)  # one number, or an array of them
