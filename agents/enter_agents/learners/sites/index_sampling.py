"""`thompson` for many sites: draw a network from what `info` has shown, and play its index policy.

A drawn network's spends are not the true ones, so its plan may pass the budget or leave some. Hence
it bids: high for what the plan recruits, and low for whatever else would gain, each by its gain per
unit of spend. The environment then drops the least valuable, or adds the most.

The highest bid is refused only if it is dearer than the whole budget. Its price
will never be seen, so that type counts as one that never comes to that site.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from enter_agents.fixed.knapsack import Knapsack
from enter_agents.learners.estimates import Tally
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym import Network, Site, VehicleType
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.model.arrays import Array, Floats, Ints
from enter_gym.planning.sites.allocation import relax

_ESTIMATES = ("arrival", "sensing", "cost")
_LEAST_COST = 1e-9  # a type that was never seen passes for nearly free
# Of a typical request's spend. Where the best requests just fill the budget, the least error in
# their estimates would otherwise swap one of them for a worse one.
_LEEWAY = 0.1
_ADDED_AT_ONCE = 2**18  # entries of `info`, which bounds the memory


class _Bidder:
    """`known` gives the objective and the budget, and nothing of its traffic is read."""

    def __init__(self, known: Network, arrival: Floats, sensing: Floats, cost: Floats) -> None:
        cost = np.maximum(cost, _LEAST_COST)
        own = sensing.tolist() if sensing.ndim > 1 else [None] * len(arrival)
        usual = np.atleast_2d(sensing)[0].tolist()
        fleet = list(map(VehicleType, [1.0] * len(cost), cost.tolist(), usual))
        sites = [
            Site(p, site.weight, penalty=site.penalty, sensing=r)
            for p, r, site in zip(arrival.tolist(), own, known.sites, strict=True)
        ]
        self._plans = relax(replace(known, fleet=fleet, sites=sites)).plans
        leeway = _LEEWAY * float(np.mean(arrival * cost))
        self._knapsack, self._money = Knapsack(self._plans.frontiers, leeway), 1 - known.beta
        # A type's success per unit of spend, once all that give more have been recruited.
        order = np.broadcast_to(np.argsort(cost / sensing), arrival.shape)
        misses = 1 - np.take_along_axis(arrival * sensing, order, axis=1)
        before = np.cumprod(np.column_stack([np.ones(len(sites)), misses[:, :-1]]), axis=1)
        self._yields = np.take_along_axis(before, np.argsort(order), axis=1) * sensing / cost

    def bids(self, ages: Ints) -> NDArray[np.float32]:
        stakes, _ = self._plans.terms(ages)
        worth = np.maximum(stakes, 0)[:, :, None] * self._yields
        rank = worth / (worth + self._money + self._plans.price + _LEAST_COST) / 2
        bids = np.where(self._knapsack.best(stakes), 0.5 + rank, rank * (worth > self._money))
        return np.array(bids.reshape(len(ages), -1), np.float32)


class _Estimated(Learner):
    """Plays the index policy of the posterior's mean."""

    def __init__(self, config: TrainingConfig, *estimates: Floats) -> None:
        super().__init__(config)
        self._estimates = estimates
        self._bidder = _Bidder(Network.load(config.options["network"]), *estimates)

    def _act(self, observations: Array, deterministic: bool) -> Array:
        return self._bidder.bids(self._task.observations.decode(observations)[0])

    def _arrays(self) -> Arrays:
        return dict(zip(_ESTIMATES, self._estimates, strict=True))


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved estimates."""
    return _Estimated(config, *(arrays[name].astype(float) for name in _ESTIMATES))


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train by one unbroken life in an environment of its own."""
    return live(config, config.life(), progress)


def live(config: TrainingConfig, env: SingleEnv, progress: Progress) -> Learner:
    """Learn in `env`, keeping each draw for longer as the life goes on."""
    known, settings = Network.load(config.options["network"]), config.settings
    tally = Tally(len(known.sites), len(known.fleet), known.has_own_sensing)
    rng = np.random.default_rng(config.seed).spawn(1)[0]

    too_dear = np.zeros(tally.paid.shape, dtype=bool)

    def means(rng: np.random.Generator | None = None) -> tuple[Floats, Floats, Floats]:
        arrival, sensing, cost = tally.means(rng)
        return arrival * ~too_dear, sensing, cost

    def snapshot() -> Learner:
        return _Estimated(config, *means())

    _, info = env.reset(seed=config.seed)
    bidder, steps, infos = _Bidder(known, *means()), 0, []
    while steps < config.steps:
        with suppress(ValueError):  # a wild draw can lie past the planner's limits
            bidder = _Bidder(known, *means(rng))
        for left in reversed(range(min(1 + steps // settings["patience"], config.steps - steps))):
            *_, info = env.step(bids := bidder.bids(info["age"][None])[0])
            if not info["granted"].flat[first := bids.argmax()] and bids[first] > 0:
                too_dear.flat[first] = True
            infos.append(info)
            steps += 1
            if not left or len(infos) * tally.paid.size > _ADDED_AT_ONCE:
                tally.add(np.array([each["granted"] for each in infos]), infos, slice(None))
                infos.clear()
        progress.reach(steps, snapshot)
    learner = snapshot()
    learner.steps = steps
    return learner
