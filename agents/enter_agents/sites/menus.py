"""The subsets among which an index policy steps up at each site, and the greedy choice itself."""

import numpy as np

from enter_gym.model.actions import to_flags
from enter_gym.model.network import Network
from enter_gym.model.rules import Bools, Floats
from enter_gym.planning.sites.chain import site_outcomes
from enter_gym.planning.sites.pricing import Frontiers

_EVERY_SUBSET = 4  # up to so many types


class Menus:
    """Each site's frontier, and for a tight budget its single types or all its subsets."""

    def __init__(self, frontiers: Frontiers) -> None:
        self._network = network = frontiers.network
        self._flags = _subsets(network, frontiers)
        success, _, spend = site_outcomes(network, self._flags.transpose(1, 0, 2))
        self._success, self._spend = success.T.copy(), spend.T.copy()

    def choose(self, stakes: Floats) -> Bools:
        """`flags[lane, site, type]`, if an update saves `stakes[lane, site]`."""
        from enter_agents.sites.kernels import step_up  # loads Numba

        beta, limit = self._network.beta, self._network.slot_limit
        return step_up(stakes, self._success, self._spend, self._flags, beta, limit)


def _subsets(network: Network, frontiers: Frontiers) -> Bools:
    """`flags[site, choice, type]`. The first choice is nobody, and so is any padding."""
    sites, types = network.means.shape[:2]
    if types <= _EVERY_SUBSET:
        return np.tile(to_flags(range(1 << types), types), (sites, 1, 1))
    singles = [1 << n for n in range(types)]
    menus = [list(dict.fromkeys([*order.actions, *singles])) for order in frontiers.orders]
    flags = np.zeros((sites, max(map(len, menus)), types), dtype=bool)
    for site, menu in enumerate(menus):
        flags[site, : len(menu)] = to_flags(menu, types)
    return flags
