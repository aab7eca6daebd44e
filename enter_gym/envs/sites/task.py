"""The task of a network: its modes, its traffic, its optimum and its exact judge."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from enter_gym.envs.engine.arrivals import Arrivals
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.observation_modes import ObservationCode, observation_code
from enter_gym.envs.engine.stepping import Events, play_slot
from enter_gym.envs.engine.task import Ages, Modes, Task
from enter_gym.envs.sites.modes import ACTION_CODES, Requests, SideBySide
from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.network import Network
from enter_gym.model.records import Records
from enter_gym.planning.comparison import Score, compare
from enter_gym.planning.saturation import LARGEST_MAX_AGE
from enter_gym.planning.sites import chain
from enter_gym.planning.sites.optimum import LIMITS, Optimum, find_optimum

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Relaxation

_LEAST_MAX_AGE, _CYCLES = 32, 8  # the default `max_age` covers so many of the longest mean cycle

_optimum_of = lru_cache(4)(find_optimum)


class NetworkTask(Task):
    """Its states are numbered by the sites' saturated ages, with the last site counting fastest."""

    problem: Network
    actions: Requests
    info_keys = (*Task.info_keys, "granted")

    def __init__(self, network: Network, modes: Modes) -> None:
        _check_affordable(network)
        self.sites = len(network.sites)
        self.age_shape, self._ones = (self.sites,), np.ones(self.sites)
        super().__init__(network, modes)

    def arrivals(self, lanes: int) -> Arrivals:
        """Row `k` is site `k`, and every lane has a place in `rows` for each site."""
        arrivals = Arrivals(self.problem, lanes, self.problem.means.copy())
        arrivals.objectives = self.problem.site_objectives
        arrivals.rows = np.tile(np.arange(self.sites), lanes)
        return arrivals

    def play(
        self,
        arrivals: Arrivals,
        ages: Ints,
        granted: PackedSubsets,
        rng: np.random.Generator,
        decisions: Records | None,
    ) -> tuple[Floats, Events]:
        """`play_slot` at every site of `ages[lane, site]`. A lane's reward is its sites' sum."""
        rewards, events = play_slot(self, arrivals, ages.reshape(-1), granted, rng, decisions)
        by_lane = {key: each.reshape(ages.shape + each.shape[1:]) for key, each in events.items()}
        by_lane["granted"] = self.actions.granted(granted)
        return rewards.reshape(ages.shape) @ self._ones, by_lane  # NumPy is slow to sum short rows

    def default_max_age(self) -> int:
        """A power of two that covers several of the longest mean cycle in the long-run plan."""
        wanted = _CYCLES * float(self.relaxation.plans.cycle.max())
        max_age = 1 << int(np.ceil(np.log2(np.clip(wanted, _LEAST_MAX_AGE, LARGEST_MAX_AGE))))
        # Half the range is a small price for an exact score.
        halve = not chain.is_small(self.sites, max_age) and chain.is_small(self.sites, max_age // 2)
        return max(max_age >> halve, _LEAST_MAX_AGE)

    def _action_code(self) -> Requests:
        mode = checks.one_of("action_mode", self.action_mode, ACTION_CODES)
        return ACTION_CODES[mode](self.problem)

    def _observation_code(self) -> ObservationCode:
        of_one_site = observation_code(self.observation_mode, self.max_age, self.contexts)
        return SideBySide(of_one_site, self.sites)

    def encoding(self) -> dict[str, object]:
        """With the number of sites."""
        return {"the number of sites": self.sites, **super().encoding()}

    @property
    def states_per_context(self) -> int:
        """One state for each combination of the sites' ages."""
        states: int = self.max_age**self.sites
        return states

    def locate(self, states: Ints) -> tuple[Ints, Ints]:
        """`ages[state, site]`. There is only one context."""
        ages = np.unravel_index(states, (self.max_age,) * self.sites)
        return np.stack(ages, axis=1) + 1, np.zeros(len(states), np.int64)

    def state_number(self, age: Ages, context_index: int) -> int:
        """The inverse of `locate`, for the sites' true ages."""
        state = 0
        for each in np.asarray(age).tolist():
            state = state * self.max_age + min(each, self.max_age) - 1
        return state

    @cached_property
    def relaxation(self) -> "Relaxation":
        """The optimum if the budget limited only the long-run mean."""
        from enter_gym.planning.sites.allocation import relax  # loads Numba

        return relax(self.problem)

    @cached_property
    def optimum(self) -> Optimum | None:
        """The true optimum, if the network is small enough to have it found."""
        max_age = self.default_max_age()
        return _optimum_of(self.problem, max_age) if chain.is_small(self.sites, max_age) else None

    @cached_property
    def comparator(self) -> Comparator:
        """The optimum where it can be found, and otherwise the bound."""
        from enter_gym.envs.sites.comparators import JointValues, PricedValues  # loads Numba

        if self.optimum:
            return JointValues(self.problem, self.optimum)
        return PricedValues(self.problem, *self.relaxation)

    @property
    def warm_up(self) -> int:
        """While all maps are fresh the budget goes unspent, which the bound would charge for."""
        return 0 if self.optimum else self.default_max_age()

    def why_inexact(self) -> str | None:
        """Only a small network has an exact score."""
        usual = self.default_max_age()
        if not chain.is_small(self.sites, self.max_age):
            cure = f"; lower max_age to {usual}" * chain.is_small(self.sites, usual)
            return (
                f"{self.sites:,} sites with max_age={self.max_age} are past the limit of an exact "
                f"score, which is two sites with 256 ages, or three with 37{cure}"
            )
        if self.optimum is None:
            return f"the optimum of this network is past the planner's limits, which are {LIMITS}"
        return None

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The behaviour goes by the states' numbers, counted from 1, in place of ages."""
        (behaviour,), network = behaviours, self.problem
        flags = behaviour.chances.reshape(-1, *network.means.shape[:2]) > 0
        success, miss, spend = chain.site_outcomes(network, flags)
        table = np.column_stack([chain.update_law(success, miss), spend.sum(axis=1)])
        if behaviour.mixture is not None:
            table = behaviour.mixture @ table
        table = np.repeat(table, np.diff([*behaviour.starts, self.states + 1]), axis=0)
        result = chain.evaluate_sites(network, self.max_age, table[:, :-1], table[:, -1])
        return compare(result, self.comparator.payoff)


def _check_affordable(network: Network) -> None:
    arrival, sensing, cost = network.means.transpose(2, 0, 1)
    cheapest = np.where(arrival * sensing > 0, arrival * cost, np.inf).min(axis=1)
    if (dear := cheapest > network.slot_limit).any():
        raise ValueError(
            f"the site {checks.show(network.site_names[dear.argmax()])} can never be updated: its "
            f"cheapest type spends {cheapest[dear.argmax()]:.6g} a slot, above the budget of "
            f"{network.budget:.6g} that binds in every slot here; raise the budget, or use allocate"
        )
