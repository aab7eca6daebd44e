"""Whom to recruit where, given what an update saves at each site: a knapsack on the budget."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from enter_agents.fixed.kernels import step_up
from enter_gym.model.actions import to_flags
from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.network import Network
from enter_gym.model.objective import Objective
from enter_gym.planning.sites.chain import site_outcomes
from enter_gym.planning.sites.optimum import affordable_actions
from enter_gym.planning.sites.pricing import Frontiers

_EVERY_SUBSET = 4  # up to so many types


class Knapsack:
    """Both methods give `flags[lane, site, type]`, if an update saves `stakes[lane, site]`.

    `leeway` is added to the network's budget.
    """

    def __init__(self, frontiers: Frontiers, leeway: float = 0.0) -> None:
        network = frontiers.network
        if leeway and network.budget is not None:
            network = replace(network, budget=network.budget + leeway)
        self._network = network
        self._menus = _subsets(network, frontiers)
        success, _, spend = site_outcomes(network, self._menus.transpose(1, 0, 2))
        self._success, self._spend = success.T.copy(), spend.T.copy()
        self._joint = affordable_actions(network)
        if self._joint is not None:
            _, self._joint_miss, self._joint_spend = site_outcomes(network, self._joint)

    @cached_property
    def _objective(self) -> Objective:
        return self._network.objective

    def greedy(self, stakes: Floats) -> Bools:
        """From nobody anywhere, keep taking the step up that gains most for its spend and fits."""
        objective, limit = self._objective, self._network.slot_limit
        return step_up(objective, stakes, self._success, self._spend, self._menus, limit)

    def best(self, stakes: Floats) -> Bools:
        """`greedy`; but with a few sites, where one step can block the budget, try every action."""
        if self._joint is None:
            return self.greedy(stakes)
        losses = np.zeros((len(stakes), len(self._joint)))
        for miss, spend, at_stake in zip(
            self._joint_miss.T, self._joint_spend.T, stakes.T, strict=True
        ):
            losses += self._objective.action_loss(miss, spend, at_stake[:, None])
        flags: Bools = self._joint[losses.argmin(axis=1)]
        return flags


def _subsets(network: Network, frontiers: Frontiers) -> Bools:
    """`flags[site, choice, type]`: the frontier, and cheaper subsets for a tight budget.

    The first choice is nobody, and so is any padding.
    """
    sites, types = network.means.shape[:2]
    if types <= _EVERY_SUBSET:
        return np.tile(to_flags(range(1 << types), types), (sites, 1, 1))
    singles = [1 << n for n in range(types)]
    menus = [list(dict.fromkeys([*order.actions, *singles])) for order in frontiers.orders]
    flags = np.zeros((sites, max(map(len, menus)), types), dtype=bool)
    for site, menu in enumerate(menus):
        flags[site, : len(menu)] = to_flags(menu, types)
    return flags
