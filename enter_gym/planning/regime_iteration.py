"""Policy iteration in Markov traffic, with the age's tail in closed form.

Given the average loss `g` and the relative value `v` of starting a cycle in each regime, the stake
at age `s` is the vector

    W(s) = beta unit (f(s + 1) - f(1)) + P h(s + 1) - P v.

Each regime picks from its own frontier by comparing its stake with the prices there. While every
regime plays its last action, `h` has the closed form of `regime_tail.py`, which says from which age
that is best. The younger ages follow one by one, or by leaps where no action changes for long. None
of the paper's bounds is used.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.chains import closed_classes, stationary_law
from enter_gym.model.frontier import action_order
from enter_gym.model.policy import RegimePolicy
from enter_gym.model.scenario import Scenario
from enter_gym.planning.policy_iteration import TIE
from enter_gym.planning.regime_cycle import CycleTotals, cycles, fines_between, stretch_sums
from enter_gym.planning.regime_tail import Tail

MAX_AGES = 200_000  # for the square
MAX_WORK = 5e10  # multiplications in one evaluation of a plan

_MAX_ROUNDS = 200
_WALK = 32  # single ages without a change, after which leaps are cheaper, with few regimes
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
        last_outcomes = self.outcomes[:, self.regimes, self.last]
        self.tail = Tail(self.objective, self.transition, last_outcomes, discount)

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

    def improve(self, loss: float, values: Floats) -> tuple[list[int], Ints]:
        """The first ages of the best plan's segments, and each regime's action in them."""
        objective, restart = self.objective, self.transition @ values
        success, miss, spend = self.outcomes[:, self.regimes, self.last]
        quadratic = self.tail.quadratic(loss, restart)
        last_prices = np.where(self.last > 0, self.prices[self.regimes, self.last - 1], -np.inf)
        age = self._checked_age(self.tail.start(quadratic, restart, last_prices))
        value = self.tail.losses(quadratic, np.array([float(age)]))[0]
        starts, choices = [age], [self.last]
        walked, patience = 0, _WALK + len(self.regimes) ** 2 // 32
        while age > 1:
            age, walked = age - 1, walked + 1
            ahead = self.transition @ value
            choice = self._choice(age, ahead, restart)
            if (choice != choices[-1]).any():
                starts.append(age)
                choices.append(choice)
                success, miss, spend = self.outcomes[:, self.regimes, choice]
                walked = 0
            now = objective.slot_loss(age, miss, spend) - loss
            value = now + success * restart + miss * ahead
            if walked == patience:
                (age, value), walked = self._leap(age, value, choice, loss, restart), 0
            starts[-1] = age
        return starts[::-1], np.array(choices[::-1])

    def _choice(self, age: int, ahead: Floats, restart: Floats) -> Ints:
        stake = self.objective.stake(age, ahead) - restart
        choice: Ints = (stake[:, None] > self.prices).sum(axis=1)
        return choice

    def _leap(
        self, age: int, value: Floats, choice: Ints, loss: float, restart: Floats
    ) -> tuple[int, Floats]:
        """A younger age down to which `choice` is still the best, and `h` there.

        Stakes rise with the age, so a choice that is best at both ends of a leap is best within it.
        """
        length = _WALK
        while length >= _WALK:
            if (start := age - length) > 1:
                there = self.back(start, age, value, choice, loss, restart)
                if (self._choice(start - 1, self.transition @ there, restart) == choice).all():
                    age, value, length = start, there, 4 * length
                    continue
            length //= 4
        return age, value

    def back(
        self, start: int, end: int, value: Floats, choice: Ints, loss: float, restart: Floats
    ) -> Floats:
        """`h` at `start` from its `value` at `end`. `choice` is played between them."""
        objective = self.objective
        success, miss, spend = self.outcomes[:, self.regimes, choice]
        if end - start == 1:
            now = objective.slot_loss(start, miss, spend) - loss
            return np.asarray(now + success * restart + miss * (self.transition @ value))
        sums, power = stretch_sums(carry := miss[:, None] * self.transition, end - start)
        flat = objective.loss(spend, success * objective.penalty(1.0)) - loss
        missed = objective.smooth_sum(start + 1.0, *(each @ miss for each in sums))
        if objective.fines is not None:
            missed += fines_between(objective.fines, carry, miss, start + 1, end + 1, 0 * miss)
        within = sums[0] @ (flat + success * restart) + objective.loss(0.0, missed)
        return np.asarray(within + power @ value)

    def _checked_age(self, age: float) -> int:
        # A slower penalty has later thresholds, but no more of them.
        most = self.objective.age_with_penalty(MAX_AGES**2 * self.objective.penalty(1.0))
        if not age <= most:
            raise ValueError(
                f"with regimes a threshold may be at most {most:,.0f}, and this scenario's "
                f"reach about {age:.3g}; use fewer types, longer slots or a larger beta"
            )
        return max(1, int(age))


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
