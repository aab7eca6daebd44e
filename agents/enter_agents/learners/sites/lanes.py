"""A network's sites as separate environments, for a learner whose weights they all share."""

from dataclasses import dataclass

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from enter_agents.learners.estimates import Tally
from enter_agents.sb3.vec_env import SB3VecEnv
from enter_agents.training.config import TrainingConfig, default_settings
from enter_gym import Network
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.problem import penalties_of
from enter_gym.model.schema import JsonObject

Singles = NDArray[np.float32]

_TINY = 1e-30
_RATIOS = 0.2, 4.0
_SHOWN_AGES: Floats = np.geomspace([1], [128], 8)


@dataclass
class SiteView:
    """What has been learnt of the sites beside the network: its inputs, and its outputs' unit.

    Attributes:
        traits: For each site: its weight's logarithm, and its types' estimated arrivals. Where
            the sites differ in those, also their estimated sensing and their penalties.
        spends: The estimated payment per slot of each type at each site.
        cycles: Each site's mean slots between updates.
        price: The price on payments.
        logit_worth: The loss that one unit of a logit stands for.
    """

    traits: Floats
    spends: Floats
    cycles: Floats
    price: float = 0.0
    logit_worth: float = 1.0

    @property
    def space(self) -> spaces.Box:
        """The space of one site's `features`."""
        return spaces.Box(-np.inf, np.inf, (self.traits.shape[1] + 1,), np.float32)

    def features(self, ages: Ints) -> Singles:
        """One row for each entry of `ages[lane, site]`."""
        rows = np.empty((*ages.shape, self.traits.shape[1] + 1), np.float32)
        rows[..., 0] = np.log(ages) - np.log(self.cycles).mean()
        rows[..., 1:] = self.traits
        return rows.reshape(ages.size, -1)

    def bids(self, logits: Singles, lanes: int) -> Singles:
        """Bids that rise with the gain per unit of spend, and are above 0 where there is a gain."""
        extra = logits.reshape(lanes, *self.spends.shape) * self.logit_worth / self.spends
        bids: Singles = ((extra + self.price) / (np.abs(extra) + self.price + _TINY)).astype(
            np.float32
        )
        return bids.reshape(lanes, -1)


class SiteLanes(SB3VecEnv):
    """Each site of each native environment is a lane. Its action is one flag for each type.

    Attributes:
        slots: The slots played so far.
    """

    def __init__(self, config: TrainingConfig) -> None:
        self._settings = settings = config.settings
        # Of the network, only the objective is read: weights, penalties, `beta` and the budget.
        network = Network.load(config.options["network"])
        self._objective, self._sites = network.objective, network.site_objectives.broadcast()
        sites, types = len(network.sites), len(network.fleet)
        longer = max(1.0, config.steps / default_settings(config.agent, config.env_id)["steps"])
        self._most_slots = min(config.steps, settings["site_steps"] * longer / sites)
        copies = min(settings["lanes"] // sites, int(self._most_slots // settings["rounds"]))
        super().__init__(config.vector_env(max(copies, 1)))
        self.num_envs = self.native.num_envs * sites
        self._rng = np.random.default_rng(config.seed).spawn(1)[0]
        self._tally = Tally(sites, types, network.has_own_sensing)
        weights = np.log(network.units) - np.log(network.units).mean()
        estimates = np.zeros((sites, types * (1 + network.has_own_sensing)))
        traits = np.column_stack([weights / 2, estimates, _penalty_traits(network)])
        self.view = SiteView(traits, np.ones((sites, types)), np.ones(sites))
        self.observation_space, self.action_space = self.view.space, spaces.MultiBinary(types)
        self.slots, self._ratio, self._budget = 0, 1.0, network.slot_limit
        self._totals = np.zeros((4, sites))  # fading sums of slots, updates, payment and penalties
        self._nothing: list[JsonObject] = [{}] * self.num_envs

    @property
    def done(self) -> float:
        """The share of the budget that is spent."""
        return float(self.slots / self._most_slots)

    def reset(self) -> Singles:
        """Start every network, and give each site's features."""
        _, info = self.native.reset(seed=self._seeds[0])
        return self.view.features(info["age"])

    def step_wait(self) -> VecEnvStepReturn:
        """Play one slot at every site. A site's episode ends with its update."""
        view, copies = self.view, self.native.num_envs
        asked = self._actions.reshape(copies, -1) > 0
        # In a random order, so that no site is starved by a policy that has not yet learnt.
        *_, info = self.native.step((1 - self._rng.random(asked.shape)) * asked)
        self.slots += copies
        paid, penalties = info["paid"].sum(axis=2), self._sites.penalty(info["age"].astype(float))
        self._learn_sites(info, paid, penalties)
        rewards = self._rewards(paid, penalties)
        self._adjust_price(float((asked @ view.spends.ravel()).mean()))
        return view.features(info["age"]), rewards, info["updated"].ravel(), self._nothing

    def _learn_sites(self, info: JsonObject, paid: Floats, penalties: Floats) -> None:
        events = [{key: info[key].sum(axis=0) for key in ("responded", "qualified", "paid")}]
        self._tally.add(info["granted"], events, slice(None))
        arrival, sensing, cost = self._tally.means()
        self._totals *= 1 - 1 / self._settings["memory"]
        self._totals += np.stack([np.ones_like(paid), info["updated"], paid, penalties]).sum(axis=1)
        estimates = np.hstack([arrival, sensing]) if sensing.ndim > 1 else arrival
        self.view.traits[:, 1 : 1 + estimates.shape[1]] = 4 * estimates - 2
        self.view.spends = np.maximum(arrival * cost, _TINY)
        slots, updates, _, _ = self._totals
        self.view.cycles = (slots + 1) / (updates + 1)

    def _rewards(self, paid: Floats, penalties: Floats) -> Singles:
        def loss(spend: Floats, penalty: Floats) -> Floats:
            return self._sites.loss(spend, penalty) + self.view.price * spend

        slots, _, *sums = self._totals
        average = loss(*(each / slots for each in sums))
        unit = float(np.mean(average * self.view.cycles))
        self.view.logit_worth = self._settings["entropy"] * unit
        return ((average - loss(paid, penalties)) / unit).astype(np.float32).ravel()

    def _adjust_price(self, asked: float) -> None:
        """At the optimum the budget costs about as much as staleness does, at its price.

        So the price follows the staleness, which is stable, and only that ratio is steered.
        """
        excess = np.clip(asked / (self._budget * self._settings["demand"]) - 1, -1, 1)
        self._ratio = np.clip(self._ratio * (1 + self._settings["price_step"] * excess), *_RATIOS)
        slots, _, _, penalties = self._totals
        staleness = self._sites.loss(0.0, penalties / slots).sum()
        self.view.price = max(
            self._ratio * staleness / self._budget - (1 - self._objective.beta), 0.0
        )


def _penalty_traits(network: Network) -> Floats:
    """How each site's penalty compares with the others' at a few ages; nothing if all are alike."""
    if len(penalties_of(network)) == 1:
        return np.zeros((len(network.sites), 0))
    logarithms = np.log(network.site_objectives.broadcast().penalty(_SHOWN_AGES)).T
    traits: Floats = (logarithms - logarithms.mean(axis=0)) / 2
    return traits
