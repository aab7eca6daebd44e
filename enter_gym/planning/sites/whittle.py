"""Whittle's index for sites with one vehicle type, in closed form."""

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.network import Network


def whittle_stakes(network: Network, ages: Ints) -> Floats:
    """The weighted cost per update at which each site is indifferent at `ages[..., site]`."""
    arrival, sensing, _ = network.means[:, 0].T
    sites, success = network.site_objectives, arrival * sensing
    stakes = sites.broadcast().break_even_cost(ages.astype(float), wait=1 / success)
    if sites.fines is not None:
        from enter_gym.planning.sites.kernels import break_even_fines  # loads Numba

        by_lane = np.broadcast_to(ages, stakes.shape).reshape(-1, len(success)).astype(float)
        fined = break_even_fines(sites, by_lane, success).reshape(stakes.shape)
        stakes += sites.broadcast().loss(0.0, fined)
    return stakes


def whittle_indices(network: Network, ages: Ints) -> Floats:
    """The subsidy for resting at which each site is indifferent at `ages[..., site]`."""
    arrival, sensing, cost = np.moveaxis(network.means[:, 0], -1, 0)
    indices: Floats = arrival * (
        sensing * whittle_stakes(network, ages) - (1 - network.beta) * cost
    )
    return indices
