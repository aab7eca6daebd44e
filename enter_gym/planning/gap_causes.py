"""Where an agent loses its gap, on one site in steady traffic.

Let `share(s)` be the part of the agent's slots that begin at age `s`. With the optimum's advantages
`A` and its payoff `g`,

    gap = sum over s of share(s) (-A(s, action at s)) / |g|.

A term is "early" if the optimum recruits nobody at that age, "late" if the agent recruits nobody,
and "subset" otherwise. Over a stretch of ages in which neither changes its action the sum
telescopes, so every stretch costs the same to compute, the endless last one too.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enter_gym.model.actions import Outcome, outcome
from enter_gym.model.arrays import Floats
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.policy import Policy
from enter_gym.model.scenario import Scenario
from enter_gym.model.sums import segment_value, stretch
from enter_gym.planning.comparison import Score
from enter_gym.planning.relative_values import SteadyLosses, values

CAUSES = ("early", "late", "subset")

_ALIKE = 1e-5  # two chances of an update that differ by less over a whole stretch


class Stretch(NamedTuple):
    """The ages from `start` to before `end` (0: for ever), in which nobody changes their action.

    Attributes:
        share: That of the agent's slots which begin at `start`.
        waiting: The agent's probability of recruiting nobody.
        best_bitmask: The optimum's action, whose outcome is `best`.
    """

    start: int
    end: int
    share: float
    own: Outcome
    waiting: float
    best: Outcome
    best_bitmask: int


class GapCauses:
    """The parts of the gap of `behaviour`, which has that `score` and does not stall."""

    def __init__(self, scenario: Scenario, behaviour: Behaviour, score: Score) -> None:
        self._objective, self._score, means = scenario.objective, score, scenario.means()
        best = values(scenario)
        assert isinstance(best._losses, SteadyLosses) and isinstance(best.policy, Policy)
        assert score.peak_age is not None
        self._losses, self._fresh = best._losses, best._losses.at(1.0)
        self._starts, self._outcomes = behaviour.starts, np.transpose(behaviour.outcomes(means))
        optimal = {age: (outcome(means, m), m) for age, m in best.policy.segments}
        played: list[Outcome] = [(q, m, c) for q, m, c in self._outcomes.tolist()]
        actions = zip(played, behaviour.waiting.tolist(), strict=True)
        own = dict(zip(behaviour.starts, actions, strict=True))
        starts, share, mine, theirs = (
            sorted({*own, *optimal}),
            1 / score.peak_age,
            own[1],
            optimal[1],
        )
        self.stretches: list[Stretch] = []
        for start, end in zip(starts, [*starts[1:], 0], strict=True):
            mine, theirs = own.get(start, mine), optimal.get(start, theirs)
            self.stretches.append(Stretch(start, end, share, *mine, *theirs))
            if end and not (share := share * stretch(*mine[0][:2], float(end - start))[3]):
                break  # no cycle gets further

    def of_stretch(self, each: Stretch) -> tuple[float, float, float]:
        """The part of the gap that is lost in one stretch, by cause."""
        if each.own == each.best and not (each.waiting and each.best_bitmask):
            return 0.0, 0.0, 0.0
        scale = each.share / -self._score.optimal_payoff
        total = max(scale * self._summed_disadvantage(each, each.own), 0.0)
        if not each.best_bitmask:
            return total, 0.0, 0.0
        if each.waiting in (0, 1):
            return 0.0, each.waiting * total, (1 - each.waiting) * total
        (success, miss, _), (best_success, _, best_spend) = each.own, each.best
        slots = stretch(success, miss, float(each.end - each.start))[0] if each.end else 1 / success
        stakes = self._summed_stakes(each, _ALIKE / slots)
        waits = self._objective.action_loss(best_success, -best_spend * slots, stakes)
        late = min(max(scale * each.waiting * waits, 0.0), total)
        return 0.0, late, total - late

    def _summed_disadvantage(self, each: Stretch, action: Outcome) -> float:
        """Minus the advantages of `action`, each times the chance of getting there by it."""
        after = self._losses.at(each.end) - self._fresh if each.end else 0.0
        loss = -self._score.optimal_payoff
        played = segment_value(self._objective, loss, *action, each.start, each.end, after)
        return played - (self._losses.at(each.start) - self._fresh)

    def _summed_stakes(self, each: Stretch, step: float) -> float:
        """The stakes, each times the agent's chance of getting there.

        At the optimum's spend, a disadvantage is the stake times the chance of an update that is
        given up. Where that chance is under `step`, the sum is extrapolated from just beside it.
        """
        if each.end == each.start + 1:
            return self._objective.stake(float(each.start), self._losses.at(each.end) - self._fresh)
        success, miss, spend = each.best

        def summed(forgone: float) -> float:
            action = success - forgone, miss + forgone, spend
            return self._summed_disadvantage(each, action) / forgone

        if abs(forgone := success - each.own[0]) >= step:
            return self._summed_disadvantage(each, (*each.own[:2], spend)) / forgone
        step = math.copysign(step, success - 0.5)
        near, far = summed(step), summed(2 * step)
        return near + (far - near) * (forgone / step - 1)

    def share(self, ages: Floats) -> Floats:
        """The share of the agent's slots that begin at each age."""
        start, end, first, success, miss, *_ = self._columns_at(ages)
        with np.errstate(divide="ignore", invalid="ignore"):
            decay = np.where(miss < 0.5, np.log(miss), np.log1p(-success))
            reach = np.where(ages == start, 1.0, np.exp((ages - start) * decay))
        return np.where((end > 0) & (end <= ages), 0.0, first * reach)

    def losses(self, ages: Floats) -> Floats:
        """`losses[cause, ...]` is the part of the gap that is lost at each age."""
        *_, success, miss, spend, waiting, best_success, best_miss, best_spend = self._columns_at(
            ages
        )
        ahead = self._losses(ages.ravel() + 1).reshape(ages.shape) - self._fresh
        stakes, loss = self._objective.stake(ages, ahead), self._objective.action_loss
        # Each of the two is accurate where it is small.
        forgone = np.where(best_success < 0.5, best_success - success, miss - best_miss)
        total = np.maximum(loss(forgone, spend - best_spend, stakes), 0.0)
        late = np.clip(waiting * loss(best_success, -best_spend, stakes), 0.0, total)
        early = np.where(best_success > 0, 0.0, total)
        parts = np.array([early, late, total - early - late])
        return np.asarray(parts * (self.share(ages) / -self._score.optimal_payoff))

    def relative(self, ages: Floats) -> Floats:
        """The agent's own relative values."""
        losses, oldest = self._own_losses
        found = losses.at(1.0) - losses(np.minimum(ages, oldest).ravel()).reshape(ages.shape)
        return np.where(ages > oldest, -np.inf, found)

    @cached_property
    def _own_losses(self) -> tuple[SteadyLosses, float]:
        """With the oldest age from which an update is sure to come.

        An agent may wait for ever at ages that it never reaches, since an earlier update is sure.
        """
        outcomes, oldest = self._outcomes, math.inf
        if outcomes[-1, 0] == 0:
            outcomes = outcomes[: np.flatnonzero(outcomes[:, 1] == 0)[-1] + 1]
            oldest = self._starts[len(outcomes)] - 1
        starts, loss = self._starts[: len(outcomes)], -self._score.payoff
        return SteadyLosses(self._objective, starts, outcomes.tolist(), loss), oldest

    @cached_property
    def _table(self) -> Floats:
        return np.array([(*s[:3], *s.own, s.waiting, *s.best) for s in self.stretches], float).T

    def _columns_at(self, ages: Floats) -> Floats:
        return self._table[:, self._table[0].searchsorted(ages, "right") - 1]
