"""What regret is measured against on a network: the optimum of a small one, or else a bound."""

import numpy as np

from enter_gym.envs.engine.meters import BOUND, Yardstick
from enter_gym.envs.sites.kernels import action_losses, joint_regrets
from enter_gym.model.network import Network
from enter_gym.model.rules import Floats, Ints
from enter_gym.planning.sites.optimum import AIM, Optimum
from enter_gym.planning.sites.pricing import PricedPlans


class PricedValues(Yardstick):
    """The optimum under a budget on the long-run mean, which no agent here can beat.

    A slot's regret is minus the sites' advantages at the best price, plus the price of the budget
    that it leaves unspent.
    """

    against = BOUND

    def __init__(self, network: Network, plans: PricedPlans, payoff: float) -> None:
        self.payoff, self._plans, self._network = payoff, plans, network

    def regrets(self, rows: Ints, notes: Floats) -> Floats:
        network = self._network
        by_site = notes.reshape(-1, len(network.sites), 3)
        stakes, least = self._plans.terms(by_site[:, :, 0].astype(np.int64))
        excess = action_losses(by_site, stakes, network.beta) - least
        regrets: Floats = np.maximum(excess + self._plans.price * (network.budget or 0.0), 0.0)
        return regrets


class JointValues(Yardstick):
    """The true optimum, by its values of all the sites' ages together."""

    def __init__(self, network: Network, optimum: Optimum) -> None:
        self.payoff, self._optimum, self._network = -optimum.loss, optimum, network

    def regrets(self, rows: Ints, notes: Floats) -> Floats:
        network, best = self._network, self._optimum
        regrets = joint_regrets(
            notes.reshape(-1, len(network.sites), 3), network.beta, network.units,
            len(best.values), best.values.ravel(), best.least.ravel(),
        )  # fmt: skip
        return np.where(regrets > AIM * best.loss, regrets, 0.0)
