"""The cheapest rules with which one site keeps its late share within a target.

The constraint has one multiplier, a fine on each late slot. For a given fine each hour is solved as
if its traffic were steady. The late share of those rules is then computed over the whole cycle, and
the fine is moved until that just meets the target.
"""

import math
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats
from enter_gym.model.frontier import action_order
from enter_gym.model.objective import Objective
from enter_gym.model.policy import Policy
from enter_gym.model.schedule import Schedule
from enter_gym.planning.age_distribution import Rule
from enter_gym.planning.sites.deadline_kernel import fined_thresholds
from enter_gym.planning.sites.traffic import SiteTraffic
from enter_gym.planning.sites.week import EXACT, OLDEST_THRESHOLD, evaluate_week, rule_of

NEAR_BEST = 0.01  # how near its best a site comes, if it cannot meet the target

_NEAR_MARGIN = 0.001  # the same, if it can meet the target only without the margin
_MONEY = Objective(0.0, 1.0)  # the search looks at no other loss
_WASTE = 0.002  # of the spend, that may be left unsaved
_HIGHEST, _CLOSEST = 400.0, 1e-4  # logarithms of the fine
_MOST_MOVES = 12
_SAFETY = 1e-11  # of a late share, for rounding


def schedule_for(
    traffic: SiteTraffic, deadline: int, allowed: float, margin: float, tolerance: float = EXACT
) -> Schedule:
    """The rules for a late share of at most `allowed`, in traffic that is lighter by `margin`."""
    best = traffic.least_late_share(deadline)
    if best > allowed:
        return _Search(traffic, deadline, tolerance).cheapest(best + NEAR_BEST)
    lighter = _Search(traffic.lighter(margin), deadline, tolerance)
    aim = allowed
    if lighter.best > allowed:
        aim = lighter.best + min(_NEAR_MARGIN, (allowed - best) / 2)
    schedule = lighter.cheapest(aim)
    if (
        aim > allowed
        and evaluate_week(traffic, rule_of(schedule, traffic), _MONEY, deadline, tolerance).late
        > allowed
    ):
        return _Search(traffic, deadline, tolerance).cheapest((best + allowed) / 2)
    return schedule


def shares_needed(
    traffic: SiteTraffic, shares: Floats, deadline: int, allowed: float
) -> Floats | None:
    """The least shares of the types' vehicles, all raised by one factor, that put it within reach.

    None means that it is out of reach even if every vehicle takes part.
    """

    def suffices(factor: float) -> bool:
        growth = np.minimum(factor, 1 / shares)
        busier = traffic.with_presence(1 - (1 - traffic.means[:, :, 0]) ** growth)
        return busier.least_late_share(deadline) <= allowed

    low, high = 1.0, float(1 / shares.min())
    if not suffices(high):
        return None
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return np.minimum(high * shares, 1.0)


class _Trial(NamedTuple):
    level: float
    thresholds: Floats
    late: float
    spend: float


class _Search:
    """A family of rules that grow dearer and fresher with their `level`.

    From 0 up, the level is the logarithm of the fine. At 0 the fine is so low that waiting past the
    deadline is as good as recruiting. So below 0 it is that wait which grows.
    """

    def __init__(self, traffic: SiteTraffic, deadline: int, tolerance: float) -> None:
        self._traffic, self._deadline, self._tolerance = traffic, deadline, tolerance
        self.best = traffic.least_late_share(deadline)
        self._orders = orders = [action_order(means) for means in traffic.means.tolist()]
        self._sizes = np.array(list(map(len, orders)))
        self._actions = np.zeros((len(orders), self._sizes.max(), 4))
        for row, o in zip(self._actions, orders, strict=True):
            row[: len(o)].T[:] = o.success, o.miss, o.spend, (0.0, *o.marginal_cost)
        prices = self._actions[:, :, 3]
        self._least_fine = float(prices[prices > 0].min(initial=1e30)) / deadline

    def cheapest(self, aim: float) -> Schedule:
        """The rules of the lowest level whose late share is within `aim`."""
        aim -= _SAFETY
        lowest = -math.log(min(100.0, OLDEST_THRESHOLD / (self._deadline + 1)))
        enough = short = previous = None
        level = 1.5
        while True:
            trial = self._trial(level, self._thresholds(level))
            enough, short = (trial, short) if trial.late <= aim else (enough, trial)
            fine = self._least_fine * math.exp(max(level, 0))
            # The fine is what each further late slot would save.
            window = min(_WASTE * trial.spend / fine, (aim - self.best) / 2)
            if trial is enough and (
                aim - trial.late <= window or level <= lowest or not trial.spend
            ):
                break
            if level >= _HIGHEST and not enough:
                return self._schedule(np.ones_like(trial.thresholds))
            if (
                enough
                and short
                and (
                    enough.level - short.level < _CLOSEST
                    or enough.spend <= (1 + _WASTE) * short.spend
                )
            ):
                break
            level = self._guess(trial, previous, aim - window / 2)
            if enough and short:
                width = enough.level - short.level
                if not 0.02 < (level - short.level) / width < 0.98 or (
                    previous and trial.late == previous.late
                ):
                    level = short.level + width / 2
            level, previous = min(max(level, lowest), _HIGHEST), trial
        return self._schedule(self._trimmed(enough, aim).thresholds)

    def _guess(self, trial: _Trial, previous: _Trial | None, aim: float) -> float:
        """The late share above the best falls about as the fine rises, so this is a secant step."""

        def excess(late: float) -> float:
            return math.log(max(late - self.best, 1e-15))

        slope, reach = -1.0, 3.0
        if previous:
            moved = trial.level - previous.level
            slope = min((excess(trial.late) - excess(previous.late)) / moved, -1e-9)
            reach = max(3 * abs(moved), 0.1)
        return trial.level + min(max((excess(aim) - excess(trial.late)) / slope, -reach), reach)

    def _thresholds(self, level: float) -> Floats:
        fine = self._least_fine * math.exp(level)
        thresholds = fined_thresholds(self._actions, self._sizes, self._deadline, fine)
        if level < 0:
            waits = np.floor((self._deadline + 1) * math.exp(-level))
            thresholds[(thresholds > self._deadline) & np.isfinite(thresholds)] = waits
        return thresholds

    def _trial(self, level: float, thresholds: Floats) -> _Trial:
        starts = np.union1d(thresholds[np.isfinite(thresholds)], [1])
        chosen = (thresholds[:, None, 1:] <= starts[:, None]).sum(axis=2)
        outcomes = np.take_along_axis(self._actions[:, :, :3], chosen[:, :, None], axis=1)
        rule = Rule(starts.astype(int).tolist(), outcomes)
        found = evaluate_week(self._traffic, rule, _MONEY, self._deadline, self._tolerance)
        return _Trial(level, thresholds, found.late, found.spend)

    def _trimmed(self, found: _Trial, aim: float) -> _Trial:
        """A single rule with a short deadline has coarse steps, and moving its ages may save more.

        Each move puts one action off by a slot, and may bring another forward by one or two.
        """
        if not self._traffic.is_steady or self._deadline > 200 or self._sizes[0] > 12:
            return found
        later = np.eye(self._sizes[0])[1:]
        moves = np.vstack([later, *(later - slots * one for one in later for slots in (1, 2))])
        for _ in range(_MOST_MOVES):
            never = max(self._deadline + 2, found.thresholds[0, 1] + 2)
            ages = np.clip(found.thresholds, 1, never) + moves
            ages[:, 1:] = np.maximum.accumulate(np.maximum(ages[:, 1:], 1), axis=1)
            ages[ages >= never] = np.inf
            ages[:, 0] = np.inf
            trials = [self._trial(found.level, each[None]) for each in ages]
            within = [each for each in trials if each.late <= aim]
            best = min(within, key=lambda each: each.spend, default=found)
            if best.spend >= found.spend * (1 - 1e-6):
                break
            found = best
        return found

    def _schedule(self, thresholds: Floats) -> Schedule:
        """In an hour in which nobody is expected, whoever does come is recruited."""
        everyone = (1 << self._traffic.means.shape[1]) - 1
        policies = []
        for order, ages in zip(self._orders, thresholds.tolist(), strict=True):
            played = zip(ages[1:], order.actions[1:], strict=False)
            starts = {1: 0} | {int(age): action for age, action in played if age < math.inf}
            policies.append(Policy(list(starts.items()) if len(order) > 1 else [(1, everyone)]))
        return Schedule(policies)
