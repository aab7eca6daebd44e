"""The optimum's relative values and advantages, at any age.

In losses, let `H(s)` be the expected sum of `u - g` from age `s`, less that from age 1. What an
update saves at age `s` is its stake

    W(s) = beta unit (f(s + 1) - f(1)) + E H(s + 1) - E H(1),

where the expectation is over the next regime. An action's loss in the long run then depends on it
only through `(1 - beta) spend + miss W`, and its advantage is how much that exceeds the optimum's.
`H` has a closed form on each segment of the optimal policy, so no table bounds the age.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from enter_gym.model import checks, fines
from enter_gym.model.actions import Outcome, outcome, outcomes, to_flags
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.hidden import UNSAID, is_hidden
from enter_gym.model.objective import Objective
from enter_gym.model.policy import AnyPolicy, Policy, by_regime
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.model.sums import endless, segment_value
from enter_gym.planning.regime_iteration import RegimeProblem, regime_iteration
from enter_gym.planning.solving import solve

_OLDEST = 10**150  # its square still fits a double

_Losses = Callable[[Floats], Floats]  # from rising ages to `H[age, regime]`, up to a constant


class Values:
    """The optimal value functions of a scenario, to compare with what a learner has estimated.

    They solve the average-reward Bellman equation at every age, and are in units of reward, so
    higher is better. `enter_gym.values` makes one.

    Attributes:
        scenario: The `Scenario` that was solved.
        payoff: The optimal long-run average reward, also called the gain.
        policy: The optimal `Policy`, or a `RegimePolicy` if the scenario has regimes.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.policy: AnyPolicy
        self._losses: _Losses
        if scenario.traffic:
            self._losses = regimes = _RegimeLosses(scenario)
            self.payoff, self.policy = -regimes.optimum.loss, regimes.optimum.policy
        else:
            best = solve(scenario, hidden=False)
            self.payoff, self.policy = best.payoff, best.policy
            self._losses = SteadyLosses.of(scenario, best.policy, -best.payoff)
        self._transition = scenario.traffic.matrix if scenario.traffic else np.eye(1)
        self._fresh = self._losses(np.ones(1))[0]
        types, count = len(scenario.fleet), scenario.regime_count
        self._means = [scenario.means(k) for k in range(count)]
        optimal = [Behaviour.of(each, types) for each in by_regime(self.policy, count, types)]
        starts, self._best = side_by_side(optimal, self._means)
        self._starts = np.array(starts, dtype=float)

    def __setstate__(self, state: Mapping[str, Scenario]) -> None:
        # Solving again is quick, and then a pickle of any release opens, whatever else it holds.
        Values.__init__(self, state["scenario"])

    def relative(self, age: ArrayLike, regime: ArrayLike = 0) -> float | Floats:
        """Return the relative value `h` of a state, also called its bias or differential value.

        It is how much more reward the optimal policy collects in all when it starts at `age` in
        `regime` than when it starts at age 1 in the first regime, where `h` is 0. Regimes are
        counted from 0. The arguments may be arrays, which broadcast.
        """
        ages, regimes = np.broadcast_arrays(*self._states(age, regime))
        distinct, which = np.unique(ages, return_inverse=True)
        return float_or_array(
            self._fresh[0] - self._losses(distinct)[which.reshape(ages.shape), regimes]
        )

    def advantage(
        self, age: ArrayLike, bitmask: ArrayLike, regime: ArrayLike = 0
    ) -> float | Floats:
        """Return the advantage `Q(state, action) - h(state)` of recruiting `bitmask` at `age`.

        It is the change in the total reward from taking that action once in `regime`, and playing
        optimally afterwards. So it is 0 for an optimal action, and never positive. The arguments
        may be arrays, which broadcast.
        """
        types = len(self.scenario.fleet)
        bitmasks = _whole_numbers("bitmask", bitmask, 0, (1 << types) - 1)
        distinct, which = np.unique(bitmasks, return_inverse=True)
        flags = to_flags([int(each) for each in distinct], types)
        table = np.array([outcomes(means, flags) for means in self._means])
        ages, regimes, which = np.broadcast_arrays(
            *self._states(age, regime), which.reshape(bitmasks.shape)
        )
        success, miss, spend = (table[regimes, k, which] for k in range(3))
        best_success, best_miss, best_spend = self._optimal(ages, regimes)
        # Each of the two is accurate where it is small.
        forgone = np.where(best_success < 0.5, best_success - success, miss - best_miss)
        at_stake = self._stakes(ages, regimes)
        loss = self.scenario.objective.action_loss(forgone, spend - best_spend, at_stake)
        return float_or_array(0.0 - np.maximum(loss, 0.0))

    def _terms(self, ages: Floats, regimes: Ints) -> tuple[Floats, Floats]:
        """The stake, and the optimal action's `action_loss`, in each state."""
        _, miss, spend = self._optimal(ages, regimes)
        at_stake = self._stakes(ages, regimes)
        return at_stake, self.scenario.objective.action_loss(miss, spend, at_stake)

    def _stakes(self, ages: Floats, regimes: Ints) -> Floats:
        distinct, which = np.unique(ages, return_inverse=True)
        ahead = (self._losses(distinct + 1) - self._fresh) @ self._transition.T
        return self.scenario.objective.stake(ages, ahead[which.reshape(ages.shape), regimes])

    def _optimal(self, ages: Floats, regimes: Ints) -> list[Floats]:
        segments = self._starts.searchsorted(ages, side="right") - 1
        return [self._best[segments, k, regimes] for k in range(3)]

    def _states(self, age: ArrayLike, regime: ArrayLike) -> tuple[Floats, Ints]:
        regimes = _whole_numbers("regime", regime, 0, self.scenario.regime_count - 1)
        return checked_ages(age), regimes.astype(np.int64)


def values(scenario: ScenarioLike, *, hidden: bool = UNSAID) -> Values:
    """Compute a scenario's exact optimal values, to check a critic or to judge single actions.

    Args:
        scenario: A `Scenario`, a built-in name, a file's path or a mapping. If it has regimes, the
            values are those of an agent that sees the regime.
        hidden: False says that this is meant, for a scenario whose file hides its regime. There are
            no values for a hidden regime, so True is an error.

    Returns:
        A `Values`, whose methods `relative` and `advantage` answer for any age.

    Example::

        values = enter_gym.values("paper")
        values.relative(5)  # -0.548, so age 5 is worth that much less than age 1
        values.advantage(5, 0b00)  # 0.0, so recruiting nobody is optimal at age 5
    """
    if is_hidden(loaded := Scenario.load(scenario), hidden):
        raise ValueError(
            "values are only for an agent that sees the regime, with hidden=False; "
            "solve(..., hidden=True) gives the optimum without it"
        )
    return _values_of(loaded)


_values_of = lru_cache(8)(Values)


class SteadyLosses:
    """`H` of any rule of the age, from its segments' outcomes and its own average `loss`."""

    def __init__(
        self, objective: Objective, starts: Sequence[int], outcomes: Sequence[Outcome], loss: float
    ) -> None:
        self._starts = list(map(float, starts))
        self._terms = [(objective, loss, *each) for each in outcomes]
        self._ends = [(0.0, 0.0)]  # where each segment ends (0: nowhere), and `H` there
        for start, terms in zip(self._starts[:0:-1], self._terms[:0:-1], strict=True):
            self._ends.append((start, segment_value(*terms, start, *self._ends[-1])))
        self._ends.reverse()

    @staticmethod
    def of(scenario: Scenario, policy: Policy, loss: float) -> "SteadyLosses":
        """Those of a deterministic policy."""
        (starts, bitmasks), means = zip(*policy.segments, strict=True), scenario.means()
        return SteadyLosses(scenario.objective, starts, [outcome(means, m) for m in bitmasks], loss)

    def at(self, age: float) -> float:
        """`H` at one age."""
        k = bisect_right(self._starts, age) - 1
        return segment_value(*self._terms[k], age, *self._ends[k])

    def __call__(self, ages: Floats) -> Floats:
        """`H[age, 0]`, for an array of ages."""
        objective, loss, success, miss, spend = self._terms[-1]
        deadlines, amounts = fines.listed(objective.fines)
        sums = endless(success, miss)
        fined = float(amounts.sum()) * sums[0]  # once every deadline has passed
        losses = np.array(objective.run_loss(ages, success, miss, spend, loss, sums, fined))
        young = np.flatnonzero(ages < deadlines.max(initial=self._starts[-1]))
        losses[young] = list(map(self.at, ages[young].tolist()))
        return losses[:, None]


_SteadyLosses = SteadyLosses  # the name in the pickles of 0.2.0 and 0.3.0


class _RegimeLosses:
    """The tail's closed form from the last threshold on. Younger ages are reached backwards."""

    def __init__(self, scenario: Scenario) -> None:
        problem = RegimeProblem(scenario)
        self.optimum = best = regime_iteration(problem)
        starts, choices = problem.improve(best.loss, best.values)
        restart = problem.transition @ best.values
        self._old = partial(problem.tail.losses, problem.tail.quadratic(best.loss, restart))
        self._back = partial(problem.back, loss=best.loss, restart=restart)
        self._starts, self._choices = starts, choices
        self._at_starts = self._old(np.full(len(self._starts), float(starts[-1])))
        for k, (start, end) in reversed(list(enumerate(pairwise(self._starts)))):
            self._at_starts[k] = self._back(start, end, self._at_starts[k + 1], self._choices[k])

    def __call__(self, ages: Floats) -> Floats:
        """`ages` must rise."""
        losses, reached = self._old(ages), self._starts[-1]
        value = self._at_starts[-1]
        for row in reversed(range(ages.searchsorted(reached))):
            age = int(ages[row])
            k = bisect_right(self._starts, age)
            if self._starts[k] <= reached:
                reached, value = self._starts[k], self._at_starts[k]
            if self._starts[k - 1] == age:
                value = self._at_starts[k - 1]
            else:
                value = self._back(age, reached, value, self._choices[k - 1])
            losses[row], reached = value, age
        return losses


def checked_ages(given: ArrayLike) -> Floats:
    """A user's age, or array of ages, as floats."""
    return _whole_numbers("age", given, 1, _OLDEST).astype(float)


def _whole_numbers(field: str, given: ArrayLike, low: int, high: int) -> NDArray[np.generic]:
    array = np.asarray(given)
    if array.dtype.kind not in "iu" and array.size:
        array = np.asarray(given, dtype=object)  # NumPy turns some lists of huge ints into floats
    for each in (array.min(), array.max()) if array.dtype != object and array.size else array.flat:
        if checks.integer(field, each, low) > high:
            raise ValueError(f"{field} must be at most {high:.17g}, not {checks.show(int(each))}")
    return array


def float_or_array(result: Floats) -> float | Floats:
    """A plain number where one age was asked for."""
    return result if result.ndim else float(result)
