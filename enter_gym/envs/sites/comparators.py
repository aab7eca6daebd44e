"""What regret is measured against on a network: the optimum of a small one, or else a bound."""

import numpy as np

from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.sites.kernels import action_losses, joint_regrets
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.network import Network
from enter_gym.model.records import Records
from enter_gym.planning.comparison import BOUND
from enter_gym.planning.sites.optimum import AIM, Optimum
from enter_gym.planning.sites.pricing import PricedPlans


class PricedValues(Comparator):
    """The optimum under a budget on the long-run mean, which no agent here can beat.

    A slot's regret is minus the sites' advantages at the best price, plus the price of the budget
    that it leaves unspent.
    """

    against = BOUND

    def __init__(self, network: Network, plans: PricedPlans, payoff: float) -> None:
        self.payoff, self._plans, self._network = payoff, plans, network

    def regrets(self, rows: Ints, decisions: Records) -> Floats:
        """`decisions` has one entry for each site of each lane."""
        network = self._network
        by_site = decisions.reshape(-1, len(network.sites))
        stakes, least = self._plans.terms(by_site["age"].astype(np.int64))
        excess = action_losses(network.objective, by_site, stakes) - least
        regrets: Floats = np.maximum(excess + self._plans.price * (network.budget or 0.0), 0.0)
        return regrets


class JointValues(Comparator):
    """The true optimum, by its values of all the sites' ages together."""

    def __init__(self, network: Network, optimum: Optimum) -> None:
        self.payoff, self._optimum = -optimum.loss, optimum
        self._objectives = network.site_objectives

    def regrets(self, rows: Ints, decisions: Records) -> Floats:
        """`decisions` has one entry for each site of each lane."""
        best = self._optimum
        by_site, cap = decisions.reshape(-1, best.values.ndim), len(best.values)
        regrets = joint_regrets(
            self._objectives, by_site, cap, best.values.ravel(), best.least.ravel()
        )
        return np.where(regrets > AIM * best.loss, regrets, 0.0)
