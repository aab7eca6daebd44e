"""Policy iteration in Markov traffic, with the age's tail in closed form.

Given the average loss `g` and the relative value `v` of starting a cycle in each regime, the stake
at age `s` is the vector

    W(s) = beta unit (f(s + 1) - f(1)) + P h(s + 1) - P v.

Each regime picks from its own frontier by comparing its stake with the prices there. While every
regime plays its last action, `h` is a quadratic in `s`; its roots say from which age that is best,
and the younger ages follow one by one. None of the paper's bounds is used.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from enter_gym.model.chains import closed_classes, stationary_law
from enter_gym.model.frontier import action_order
from enter_gym.model.policy import RegimePolicy
from enter_gym.model.rules import Floats, Ints
from enter_gym.model.scenario import Scenario
from enter_gym.planning.policy_iteration import TIE
from enter_gym.planning.regime_cycle import CycleTotals, cycles, endless_sums

MAX_AGES = 200_000
MAX_WORK = 5e10  # multiplications in one evaluation of a plan

_MAX_ROUNDS = 200
_NEGLIGIBLE = 1e-13  # a rarer passage between regimes would make the value equations singular
_SETTLED = 1e-10  # how nearly the Bellman equation must hold, relative to a cycle's loss


class RegimeProblem:
    """The regimes' frontiers, side by side in arrays."""

    def __init__(self, scenario: Scenario, discount: float = 1.0) -> None:
        self.objective, self.discount = scenario.objective, discount
        self.transition = discount * (scenario.traffic.matrix if scenario.traffic else np.eye(1))
        self.regimes = np.arange(scenario.regime_count)
        self.frontiers = [action_order(scenario.means(k)) for k in self.regimes.tolist()]
        self.last = np.array([len(frontier) - 1 for frontier in self.frontiers])
        self.prices = np.full((len(self.regimes), self.last.max()), np.inf)
        self.outcomes = np.zeros((3, len(self.regimes), self.last.max() + 1))
        for k, frontier in enumerate(self.frontiers):
            gammas = np.array(frontier.marginal_cost)
            self.prices[k, : len(gammas)] = (1 - scenario.beta) * (1 + TIE) * gammas
            self.outcomes[:, k, : len(frontier)] = frontier.success, frontier.miss, frontier.spend
        success, miss, _ = self.outcomes[:, self.regimes, self.last]
        self.tail_sums = endless_sums(self.transition, success, miss, discount)

    def cycles(self, starts: list[int], choices: Ints) -> CycleTotals:
        """The totals of one cycle, if `choices[segment, regime]` is played from those `starts`."""
        products = sum(min(b - a, 5 * (b - a).bit_length()) for a, b in pairwise(starts))
        if products * len(self.regimes) ** 3 > MAX_WORK:
            raise ValueError(
                f"{len(self.regimes)} regimes with {len(starts):,} thresholds up to age "
                f"{starts[-1]:,} are past the planner's limit; use fewer regimes or types, longer "
                "slots or a larger beta"
            )
        outcomes = self.outcomes[:, self.regimes, choices].swapaxes(0, 1)
        return cycles(self.objective, self.transition, starts, outcomes, self.discount)

    def policy(self, starts: list[int], choices: Ints) -> RegimePolicy:
        """The same plan, with bitmasks in place of positions on the frontiers."""
        return RegimePolicy(
            [(age, frontier.actions[k]) for age, k in zip(starts, column, strict=True)]
            for frontier, column in zip(self.frontiers, choices.T, strict=True)
        )

    def cost(self, plans: CycleTotals) -> Floats:
        """The expected loss of a cycle, by the regime in which it starts."""
        return self.objective.loss(plans.spent, plans.penalties)

    def worth(self, plans: CycleTotals, loss: float, values: Floats) -> Floats:
        """The right side of the Bellman equation between updates."""
        return self.cost(plans) - loss * plans.length + plans.following @ values

    def tail(self, loss: float, values: Floats) -> tuple[Floats, Floats, Floats]:
        """`a`, `b` and `c` of `h(s) = a y^2 + b y + c`, with `y = s + 1`, in the tail."""
        objective, restart = self.objective, self.transition @ values
        success, miss, spend = self.outcomes[:, self.regimes, self.last]
        zeroth, first, second = self.tail_sums
        flat = objective.loss(spend, success * objective.penalty(1.0)) - loss + success * restart
        weight = objective.beta * objective.unit
        a, b, c = (weight * each @ miss for each in objective.polynomial(zeroth, first, second))
        return a, b, zeroth @ flat + c

    def improve(self, loss: float, values: Floats) -> tuple[list[int], Ints]:
        """The first ages of the best plan's segments, and each regime's action in them."""
        objective, restart = self.objective, self.transition @ values
        success, miss, spend = self.outcomes[:, self.regimes, self.last]
        a, b, c = self.tail(loss, values)
        age = self._tail_start(a, b, c, restart)
        value = (a * (age + 1) + b) * (age + 1) + c
        starts, choices = [age], [self.last]
        while age > 1:
            age -= 1
            ahead = self.transition @ value
            stake = objective.stake(age, ahead) - restart
            choice = (stake[:, None] > self.prices).sum(axis=1)
            if (choice != choices[-1]).any():
                starts.append(age)
                choices.append(choice)
                success, miss, spend = self.outcomes[:, self.regimes, choice]
            starts[-1] = age
            now = objective.slot_loss(age, miss, spend) - loss
            value = now + success * restart + miss * ahead
        return starts[::-1], np.array(choices[::-1])

    def _tail_start(self, a: Floats, b: Floats, c: Floats, restart: Floats) -> int:
        """An age from which every regime's stake stays above its last price."""
        objective, active = self.objective, self.last > 0
        a, b, c = (self.transition[active] @ coefficient for coefficient in (a, b, c))
        price = self.prices[active, self.last[active] - 1]
        # The stake less the price, as a polynomial in z = s + 2. The slot's own part is f(z - 1).
        weight, (own_a, own_b, own_c) = (
            objective.loss(0.0, 1.0),
            objective.polynomial(1.0, -1.0, 1.0),
        )
        c = c + weight * (own_c - objective.penalty(1.0)) - restart[active] - price
        root = _last_root(a + weight * own_a, b + weight * own_b, c)
        if not root.max() <= MAX_AGES:
            raise ValueError(
                f"with regimes a threshold may be at most {MAX_AGES:,}, and this scenario's "
                f"reach about {root.max():.3g}; use fewer types, longer slots or a larger beta"
            )
        return max(1, int(root.max()))


def _last_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """From where each `a z^2 + b z + c` stays above 0. They rise without end."""
    if not a.any():
        return -c / b
    return (np.sqrt(np.maximum(b * b - 4 * a * c, 0)) - b) / (2 * a)


@dataclass(frozen=True, eq=False)
class RegimeOptimum:
    """The optimal policy, with the `g` and `v` that solve the Bellman equation."""

    policy: RegimePolicy
    loss: float
    values: Floats
    rounds: int


def regime_iteration(problem: RegimeProblem) -> RegimeOptimum:
    """Plain policy iteration, or the damped form where that does not settle."""
    with suppress(ValueError):  # its values can be wild, and put a threshold past the limit
        if found := _plain_iteration(problem):
            return found
    return _damped_iteration(problem)


def _plain_iteration(problem: RegimeProblem) -> RegimeOptimum | None:
    """Each regime that a cycle can start in keeps its plan until another is strictly better.

    In periodic traffic exact ties are common, and switching on them would go round in a circle.
    """
    cycle = problem.cycles([1], problem.last[None])
    horizon, values = 1.0, np.zeros(len(problem.regimes))
    for rounds in range(1, _MAX_ROUNDS):
        loss, values, even = _relative_values(cycle, problem.cost(cycle), horizon, values)
        plan = problem.improve(loss, values)
        rival = problem.cycles(*plan)
        better = _better(problem, cycle, rival, loss, values)
        if even and not len(better):
            settled = _is_settled(problem, rival, loss, values)
            return RegimeOptimum(problem.policy(*plan), loss, values, rounds) if settled else None
        if not even:
            horizon *= 4
        cycle = cycle.with_rows(rival, better)
    return None


def _damped_iteration(problem: RegimeProblem) -> RegimeOptimum:
    """Policy iteration whose values are pulled towards those of the stage before.

    In nearly periodic traffic a plan can split the cycles into groups that all but never meet.
    Its own values then differ by more than a double can hold. The pull bounds that difference,
    weakens from stage to stage, and has no effect once the values stand still.
    """
    size = len(problem.regimes)
    cycle = problem.cycles([1], problem.last[None])
    anchor, pull = np.zeros(size), 0.5
    for rounds in range(1, 10 * _MAX_ROUNDS):
        system = np.ones((size + 1, size + 1))
        system[:size, :size] = np.eye(size) - (1 - pull) * cycle.following
        system[:size, size], system[size, size] = cycle.length, 0
        target = np.append(problem.cost(cycle) + pull * cycle.following @ anchor, 0)
        *own, loss = np.linalg.solve(system, target).tolist()
        values = (1 - pull) * np.array(own) + pull * anchor
        plan = problem.improve(loss, values)
        rival = problem.cycles(*plan)
        if _is_settled(problem, rival, loss, values):
            return RegimeOptimum(problem.policy(*plan), loss, values - values.min(), rounds)
        better = _better(problem, cycle, rival, loss, values)
        cycle = cycle.with_rows(rival, better)
        if not len(better):
            anchor, pull = values, max(pull / 2, 1e-14)
    raise ValueError(f"policy iteration did not settle on this traffic in {rounds:,} rounds")


def _better(
    problem: RegimeProblem, held: CycleTotals, rival: CycleTotals, loss: float, values: Floats
) -> Ints:
    """The regimes from which `rival` is better by more than a tie."""
    margin = TIE * (problem.cost(held) + held.following @ np.abs(values))
    gain = problem.worth(held, loss, values) - problem.worth(rival, loss, values)
    return np.flatnonzero(gain > margin)


def _is_settled(problem: RegimeProblem, best: CycleTotals, loss: float, values: Floats) -> bool:
    """Whether the Bellman equation holds, which proves `best` optimal from every regime."""
    error = np.abs(problem.worth(best, loss, values) - values)
    return bool((error <= _SETTLED * problem.cost(best) + 1e-14 * np.abs(values).max()).all())


def _relative_values(
    cycle: CycleTotals, cost: Floats, horizon: float, before: Floats
) -> tuple[float, Floats, bool]:
    """The least average loss, `v`, and whether that loss holds from every regime.

    In periodic traffic the cycles can fall into several closed classes. A worse class is charged
    its extra loss over `horizon` cycles, which steers the next policy out of it. Equally good
    classes keep their levels from `before`, so that each round can only lower `v`.
    """
    chain = np.where(cycle.following > _NEGLIGIBLE, cycle.following, 0.0)
    classes = closed_classes(chain)
    laws = [stationary_law(chain, members) for members in classes]
    losses = [float(law @ cost / (law @ cycle.length)) for law in laws]
    least = min(losses)
    system, target = np.eye(len(chain)) - cycle.following, cost - least * cycle.length
    for members, law, loss in zip(classes, laws, losses, strict=True):
        target[members] = cost[members] - loss * cycle.length[members]
        anchor = law.argmax()
        system[anchor] = np.arange(len(chain)) == anchor
        target[anchor] = before[anchor] + (loss - least) * horizon * (law @ cycle.length)
    values: Floats = np.linalg.solve(system, target).astype(np.float64)
    return least, values - values.min(), max(losses) <= least * (1 + 1e-11)
