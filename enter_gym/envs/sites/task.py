"""A network as a world, and as the task of an agent."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from enter_gym.envs.engine.arrivals import ArrivalProcess, World
from enter_gym.envs.engine.meters import Yardstick
from enter_gym.envs.engine.observation_modes import ObservationCode
from enter_gym.envs.engine.task import Events, Task
from enter_gym.envs.sites.modes import ACTION_CODES, Requests, SideBySide
from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.network import Network, ProblemLike, as_network, load_problem
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import Score, compare
from enter_gym.planning.saturation import LARGEST_MAX_AGE
from enter_gym.planning.sites import chain
from enter_gym.planning.sites.optimum import Optimum, find_optimum

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Relaxation

_LEAST_MAX_AGE, _CYCLES = 32, 8  # the default `max_age` covers so many of the longest mean cycle

_optimum_of = lru_cache(4)(find_optimum)


class NetworkWorld(World):
    """Its `scenario` is the first site's, for the types, `beta` and `unit`."""

    def __init__(
        self,
        network: ProblemLike = "two-sites",
        budget: float | None = None,
        beta: float | None = None,
    ) -> None:
        loaded = as_network(load_problem(network, beta=beta))
        self.network = loaded if budget is None else replace(loaded, budget=budget)
        _check_affordable(self.network)
        self.scenario = replace(loaded.scenario(0), unit=loaded.unit, name=loaded.name)

    @property
    def problem(self) -> Network:
        return self.network

    @cached_property
    def relaxation(self) -> "Relaxation":
        """The optimum if the budget limited only the long-run mean."""
        from enter_gym.planning.sites.allocation import relax  # loads Numba

        return relax(self.network)

    @cached_property
    def optimum(self) -> Optimum | None:
        """The true optimum, if the network is small enough to have it found."""
        max_age = self.default_max_age()
        small = chain.is_small(len(self.network.sites), max_age)
        return _optimum_of(self.network, max_age) if small else None

    @cached_property
    def yardstick(self) -> Yardstick:
        from enter_gym.envs.sites.comparators import JointValues, PricedValues

        if self.optimum:
            return JointValues(self.network, self.optimum)
        return PricedValues(self.network, *self.relaxation)

    def arrivals(self, lanes: int) -> ArrivalProcess:
        """Row `k` is site `k`, and every lane has a place in `rows` for each site."""
        process = ArrivalProcess(self.scenario, lanes, self.network.means.copy())
        process.unit = self.network.units.copy()
        process.rows = np.tile(np.arange(len(self.network.sites)), lanes)
        return process

    def default_max_age(self) -> int:
        wanted = _CYCLES * float(self.relaxation.plans.cycle.max())
        max_age = 1 << int(np.ceil(np.log2(np.clip(wanted, _LEAST_MAX_AGE, LARGEST_MAX_AGE))))
        sites = len(self.network.sites)
        # Half the range is a small price for an exact score.
        halve = not chain.is_small(sites, max_age) and chain.is_small(sites, max_age // 2)
        return max(max_age >> halve, _LEAST_MAX_AGE)

    def frontier_actions(self) -> Sequence[int]:
        raise ValueError("a network has no single frontier: each site has its own")

    def judge(self, behaviours: Sequence[Behaviour], max_age: int = 1) -> Score:
        """A behaviour's ages are the states of a `NetworkTask` with that `max_age`."""
        (behaviour,), network = behaviours, self.network
        flags = behaviour.chances.reshape(-1, *network.means.shape[:2]) > 0
        success, miss, spend = chain.site_outcomes(network, flags)
        table = np.column_stack([chain.update_law(success, miss), spend.sum(axis=1)])
        if behaviour.mixture is not None:
            table = behaviour.mixture @ table
        spans = np.diff([*behaviour.starts, max_age ** len(network.sites) + 1])
        table = np.repeat(table, spans, axis=0)
        result = chain.evaluate_sites(network, max_age, table[:, :-1], table[:, -1])
        return compare(result, self.yardstick.payoff)


class NetworkTask(Task):
    """Its states are numbered by the sites' saturated ages, with the last site counting fastest."""

    world: NetworkWorld
    actions: Requests
    info_keys = (*Task.info_keys, "granted")

    def _action_code(self) -> Requests:
        self.age_shape = (len(self.world.network.sites),)
        self._ones = np.ones(self.age_shape)
        mode = checks.one_of("action_mode", self.action_mode, ACTION_CODES)
        return ACTION_CODES[mode](self.world.network)

    def _observation_code(self) -> ObservationCode:
        return SideBySide(super()._observation_code(), *self.age_shape)

    def encoding(self) -> JsonObject:
        return {"the number of sites": self.age_shape[0], **super().encoding()}

    @property
    def states_per_context(self) -> int:
        states: int = self.max_age ** self.age_shape[0]
        return states

    def locate(self, states: Ints) -> tuple[Ints, Ints]:
        ages = np.unravel_index(states, (self.max_age,) * self.age_shape[0])
        return np.stack(ages, axis=1) + 1, np.zeros(len(states), np.int64)

    def position(self, age: Any) -> int:
        state = 0
        for each in age.tolist():
            state = state * self.max_age + min(each, self.max_age) - 1
        return state + 1

    def why_inexact(self) -> str | None:
        (sites,), usual = self.age_shape, self.world.default_max_age()
        if not chain.is_small(sites, self.max_age):
            cure = f"; lower max_age to {usual}" * chain.is_small(sites, usual)
            return (
                f"{sites:,} sites with max_age={self.max_age} are past the limit of an exact "
                f"score, which is two sites with 256 ages, or three with 37{cure}"
            )
        return None if self.world.optimum else "the optimum of this network is too hard to find"

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        return self.world.judge(behaviours, self.max_age)

    def blank_events(self, lanes: int) -> Events:
        events = super().blank_events(lanes)
        return *events, events[1].copy()

    def play(
        self,
        arrivals: ArrivalProcess,
        ages: Ints,
        subsets: PackedSubsets,
        rng: np.random.Generator,
        notes: Floats | None,
    ) -> tuple[Floats, Events]:
        rewards, events = super().play(arrivals, ages.reshape(-1), subsets, rng, notes)
        by_lane = [each.reshape(*ages.shape, *each.shape[1:]) for each in events]
        totals = rewards.reshape(ages.shape) @ self._ones  # NumPy is slow to sum short rows
        return totals, [*by_lane, self.actions.granted(subsets)]


def _check_affordable(network: Network) -> None:
    arrival, sensing, cost = network.means.transpose(2, 0, 1)
    cheapest = np.where(arrival * sensing > 0, arrival * cost, np.inf).min(axis=1)
    if (dear := cheapest > network.slot_limit).any():
        raise ValueError(
            f"the site {checks.show(network.site_names[dear.argmax()])} can never be updated: its "
            f"cheapest type spends {cheapest[dear.argmax()]:.6g} a slot, above the budget of "
            f"{network.budget:.6g} that binds in every slot here; raise the budget, or use allocate"
        )
