"""Whittle's index for sites with one vehicle type, in closed form.

A site that recruits from age `n` on has a cycle of mean length `T(n)`, and a mean sum `C(n)` of
squared ages over it. A cycle costs `spend / success` whatever `n` is. So the thresholds `n` and
`n + 1` tie where an update is worth `beta unit ((C(n + 1) - C(n)) T(n) - C(n))`.
"""

import numpy as np

from enter_gym.model.network import Network
from enter_gym.model.rules import Floats, Ints


def whittle_stakes(network: Network, ages: Ints) -> Floats:
    """The weighted cost per update at which each site is indifferent at `ages[..., site]`."""
    n, wait = ages.astype(float), 1 / (network.means[:, 0, 0] * network.means[:, 0, 1])
    # The expression above, multiplied out so that nothing cancels.
    worth: Floats = n * (n * (2 * n / 3 + 2 * wait - 0.5) + wait * (2 * wait - 1) - 1 / 6)
    return network.beta * network.units * worth


def whittle_indices(network: Network, ages: Ints) -> Floats:
    """The subsidy for resting at which each site is indifferent at `ages[..., site]`."""
    arrival, sensing, cost = np.moveaxis(network.means[:, 0], -1, 0)
    indices: Floats = arrival * (
        sensing * whittle_stakes(network, ages) - (1 - network.beta) * cost
    )
    return indices
