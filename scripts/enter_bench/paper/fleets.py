"""Random fleets in place of the paper's, which are unpublished.

The paper says only that parameters are uniform. It mentions arrivals of 0.04 and 0.39 and sensing
of 0.18 and 0.45, calling the second of each high, and these ranges were fixed from that.
"""

import numpy as np

from enter_gym import VehicleType

ARRIVAL = (0.02, 0.5)
COST = (1.0, 5.0)
SENSING = (0.1, 0.5)


def random_fleet(number: int, types: int, cost_scale: float = 1.0) -> list[VehicleType]:
    """The `number`-th fleet. With more types it keeps the earlier ones."""
    low, high = np.transpose([ARRIVAL, COST, SENSING])
    rows = np.random.default_rng(number).uniform(low, high, (types, 3)) * (1, cost_scale, 1)
    return [VehicleType(*row) for row in rows.tolist()]
