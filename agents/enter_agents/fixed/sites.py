"""The agents for many sites that know the model. None of them asks for more than the budget."""

import warnings
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from enter_agents.applicability import NotApplicableError, check_encodings, task_for
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.task import Task
from enter_gym.envs.sites.task import NetworkTask
from enter_gym.model.arrays import Array, Bools, Floats, Ints
from enter_gym.model.records import named
from enter_gym.planning.sites.whittle import whittle_indices, whittle_stakes
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.interfaces import Agent

_NOTABLE_GAP = 1e-3


class SitesAgent(Agent):
    """A subclass says whom it recruits where, from the ages that it sees."""

    _task: NetworkTask

    def __init__(self, env: EnvLike) -> None:
        super().__init__(task_for(self, env, Trait.MANY_SITES))
        self._network = self._task.problem

    def _act(self, observations: Array, deterministic: bool) -> Array:
        ages, _ = self._task.observations.decode(observations)
        return self._task.actions.asking_for(self._recruits(ages))

    @abstractmethod
    def _recruits(self, ages: Ints) -> Bools:
        """`flags[lane, site, type]`, from `ages[lane, site]`."""

    def check_task(self, task: Task) -> None:
        """Raise a `ValueError` if `task` encodes observations or actions unlike the agent's own."""
        check_encodings(self._task, task)


class _ByStakes(SitesAgent):
    """Fills the budget by what it takes an update of each site to save."""

    def __init__(self, env: EnvLike) -> None:
        from enter_agents.fixed.knapsack import Knapsack  # loads Numba

        super().__init__(env)
        self._plans = self._task.relaxation.plans
        self._knapsack = Knapsack(self._plans.frontiers)


class Index(_ByStakes):
    """Spends where an update is worth most, by the values of the long-run plan.

    This is a Lagrangian index policy for `SitesEnv`, with any number of vehicle types. It first
    solves the easier problem in which the budget holds only on average, as `enter_gym.allocate`
    does. That tells it how much future loss an update saves at each site and age. In each slot it
    then fills the budget by those savings. Make it with `Index(env)`.
    """

    def _recruits(self, ages: Ints) -> Bools:
        return self._knapsack.best(self._plans.terms(ages)[0])


class Myopic(_ByStakes):
    """Spends where it lowers this slot's loss most, and ignores the slots to come.

    This is the greedy baseline for `SitesEnv`. Make it with `Myopic(env)`.
    """

    def _recruits(self, ages: Ints) -> Bools:
        sites = self._plans.frontiers.objectives.broadcast()
        return self._knapsack.best(sites.stake(ages, np.zeros(1)))


class Whittle(_ByStakes):
    """For one type: serves the sites by falling Whittle index per unit of spend.

    This is the classic policy for restless bandits, in `SitesEnv`. In each slot it ranks the sites
    by their Whittle index divided by their expected payment, and recruits from the top while the
    budget lasts. Make it with `Whittle(env)`. For several vehicle types, use `Index`.
    """

    def __init__(self, env: EnvLike) -> None:
        super().__init__(env)
        if (types := len(self._network.fleet)) > 1:
            raise NotApplicableError(
                f"whittle applies only to one vehicle type, and this fleet has {types}; use index"
            )

    def indices(self, age: ArrayLike) -> Floats:
        """Return each site's Whittle index at `age`, which is one age or an array of them.

        The index is the subsidy per slot for not recruiting at which recruiting and waiting are
        equally good. The last axis of `age` and of the result runs over the sites.
        """
        return whittle_indices(self._network, np.asarray(age))

    def _recruits(self, ages: Ints) -> Bools:
        return self._knapsack.greedy(whittle_stakes(self._network, ages))


class OldestFirst(SitesAgent):
    """Recruits every type that fits at the oldest site, then at the next oldest, and so on.

    This is the maximum-age-first baseline for `SitesEnv`. A type fits if its expected payment is
    within what is left of the slot's budget. The sites' weights and penalties are ignored. Make it
    with `OldestFirst(env)`.
    """

    def _recruits(self, ages: Ints) -> Bools:
        from enter_gym.envs.sites.kernels import grant_bids  # loads Numba

        code = self._task.actions
        means = named(self._network.means)
        useful = means["arrival"] * means["sensing"] > 0
        bids = (ages[:, :, None] * useful).reshape(len(ages), -1).astype(float)
        return code.granted(grant_bids(bids, code.spends, code.limit))


class JointOptimum(SitesAgent):
    """The oracle of a small network."""

    def __init__(self, env: EnvLike) -> None:
        super().__init__(env)
        task = self._task
        if task.optimum is None:
            raise NotApplicableError(
                "oracle applies only to a network small enough for its optimum to be found, which "
                "is about three sites; use index"
            )
        self._optimum = task.optimum
        if task.max_age < task.default_max_age():
            warnings.warn(
                f"with max_age={self._task.max_age} the oracle cannot tell old ages apart, and may "
                f"fall short of the optimum; the default here is {task.default_max_age()}",
                stacklevel=3,
            )
        elif task.max_age == task.default_max_age() and task.optimum.shortfall > _NOTABLE_GAP:
            warnings.warn(
                f"with max_age={task.max_age} the oracle cannot tell old ages apart, and has a gap "
                f"of {task.optimum.shortfall:.2%} on this network; give it a larger max_age",
                stacklevel=3,
            )

    def _recruits(self, ages: Ints) -> Bools:
        best = self._optimum
        flags: Bools = best.actions[best.choices[tuple(np.minimum(ages, len(best.choices)).T - 1)]]
        return flags
