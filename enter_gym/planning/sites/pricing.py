"""The sites as separate problems, once spending has a price.

A price on spending turns the weight of money, `1 - beta`, into `1 - beta + price`. That is
`1 + price` times the loss at the smaller `beta / (1 + price)`, so the frontiers stay as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.frontier import Frontier, action_order
from enter_gym.model.network import Network
from enter_gym.model.objective import Objectives
from enter_gym.model.policy import Policy
from enter_gym.model.records import TERMS, Records
from enter_gym.planning.policy_iteration import TIE
from enter_gym.planning.sites.kernels import (
    ACTION,
    AVERAGES,
    SEGMENT,
    solve_sites,
    stake_terms,
)

_KNOWN_STATES, _KNOWN_AGES = 2**21, 1024


class Frontiers:
    """Every site's frontier, in the arrays that the kernels take."""

    def __init__(self, network: Network) -> None:
        self.network, self.objectives = network, network.site_objectives
        distinct, which = np.unique(network.means, axis=0, return_inverse=True)
        orders = [action_order(means.tolist()) for means in distinct]
        self.orders: list[Frontier] = [orders[k] for k in which.ravel().tolist()]
        self.offsets = np.cumsum([0, *map(len, self.orders)])
        rows = (
            zip(o.success, o.miss, o.spend, (0.0, *o.marginal_cost), strict=True)
            for o in self.orders
        )
        numbers = chain.from_iterable(chain.from_iterable(rows))
        self.actions = np.fromiter(numbers, float, 4 * self.offsets[-1]).view(ACTION)

    def __setstate__(self, state: Mapping[str, Network]) -> None:
        Frontiers.__init__(self, state["network"])  # so that a pickle of any release opens

    def priced(self, price: float) -> Objectives:
        """Objectives with the same optima as the sites' own have when spending has `price`."""
        return self.objectives._replace(beta=self.objectives.beta / (1 + price))

    def solve(
        self, price: float, sites: Ints | None = None, others: "PricedPlans | None" = None
    ) -> "PricedPlans":
        """The best plans at `price`: of all sites, or of `sites` with the rest as in `others`."""
        count = len(self.orders)
        segments = others.segments.copy() if others else np.zeros(len(self.actions), SEGMENT)
        averages = others.averages.copy() if others else np.zeros(count, AVERAGES)
        chosen, objectives = np.arange(count) if sites is None else sites, self.priced(price)
        solve_sites(chosen, self.offsets, self.actions, objectives, TIE, segments, averages)
        if not np.isfinite(averages.view(float)).all():
            raise ValueError(
                "the sites would wait longer than a double can count; raise the budget, or use "
                "longer slots"
            )
        return PricedPlans(self, price, segments, averages)


@dataclass(frozen=True, eq=False)
class PricedPlans:
    """Each site's best policy at one price, with its exact averages."""

    frontiers: Frontiers
    price: float
    segments: Records
    averages: Records

    def __setstate__(self, state: dict[str, Records]) -> None:
        vars(self).update({each.name: state[each.name] for each in fields(self)})
        for name, record in (("segments", SEGMENT), ("averages", AVERAGES)):
            vars(self)[name] = state[name].view(record).ravel()  # 0.2.0 stored plain columns

    @property
    def cycle(self) -> Floats:
        """Each site's mean slots between updates."""
        return self.averages["cycle"]

    @property
    def spend(self) -> Floats:
        """Each site's mean payment per slot."""
        return self.averages["spend"]

    @property
    def mean_age(self) -> Floats:
        """Each site's mean age."""
        return self.averages["age"]

    @property
    def staleness(self) -> Floats:
        """The part of each site's loss that is not money."""
        return self.frontiers.objectives.broadcast().loss(0.0, self.averages["penalty"])

    def policy(self, site: int) -> Policy:
        """The policy of the site at that position."""
        first, end = self.frontiers.offsets[site : site + 2].tolist()
        starts = [int(age) for age in self.segments["start"][first:end].tolist() if age < np.inf]
        # Of the actions that start at one age, only the last is ever played.
        return Policy(
            list(dict(zip(starts, self.frontiers.orders[site].actions, strict=False)).items())
        )

    def terms(self, ages: Ints) -> tuple[Floats, Floats]:
        """What an update saves at `ages[lane, site]`, and each lane's least priced action loss."""
        frontiers, scale = self.frontiers, 1 + self.price
        stakes, least = stake_terms(
            ages, frontiers.offsets, frontiers.actions, self._objectives,
            self.segments, self.averages, self._known,
        )  # fmt: skip
        return scale * stakes, scale * least

    @cached_property
    def _objectives(self) -> Objectives:
        return self.frontiers.priced(self.price)

    @cached_property
    def _known(self) -> Records:
        sites = len(self.averages)
        return np.full((min(_KNOWN_STATES // sites, _KNOWN_AGES), sites), np.nan, TERMS)
