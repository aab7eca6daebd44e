"""A good rule of the age alone, where the regime is hidden. It shows what memory is worth.

No exact method is known for the best such rule, so this is a search from several starts. Each
round takes the present rule's average loss, its values after an update and the mix of regimes in
which its cycles start. It then finds the best sequence of actions for those, backwards through the
ages, by keeping at each age the best sequel for each of many mixes.
"""

from functools import lru_cache

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.hidden import HiddenModel
from enter_gym.model.policy import Policy
from enter_gym.model.scenario import Scenario
from enter_gym.planning.evaluation import evaluate
from enter_gym.planning.regime_tail import Tail
from enter_gym.planning.saturation import hidden_max_age
from enter_gym.planning.solving import solve

_MOST_ROUNDS, _MOST_AGES = 30, 2**13
_SHARES = np.sin(np.linspace(0, np.pi / 2, 129)) ** 2
_MIXES = np.array([1 - _SHARES, _SHARES])


class _Search:
    """A rule is one bitmask for each age of a table. From there on it plays `last`."""

    def __init__(self, scenario: Scenario, last: int) -> None:
        assert scenario.traffic is not None
        self._model, self._objective = HiddenModel.of(scenario), scenario.objective
        self._transition, self._last = scenario.traffic.matrix, last
        self._carries = self._model.miss[:, :, None] * self._transition
        miss, spend = self._model.miss[last], self._model.spend[last]
        self._tail = Tail(self._objective, self._transition, np.array([1 - miss, miss, spend]), 1.0)

    def settle(self, rule: Ints) -> tuple[float, Ints]:
        """Improve `rule` for as long as that lowers the loss. It gives the loss, and the rule."""
        best = np.inf, rule
        slots = self._objective.slot_loss(
            np.arange(1.0, len(rule) + 1)[:, None, None], self._model.miss, self._model.spend
        )
        for _ in range(_MOST_ROUNDS):
            loss, restart, start = self._evaluate(rule, slots)
            if not loss < best[0] * (1 - 1e-12):
                break
            now = slots - loss + (1 - self._model.miss) * restart
            best, rule = (loss, rule), self._best(now, self._end(len(rule), loss, restart), start)
        return best

    def _best(self, now: Floats, end: Floats, start: Floats) -> Ints:
        """The rule with the least sum of `now[age - 1, bitmask, regime]`, from the mix `start`."""
        sequels, choices = np.tile(end, (len(_SHARES), 1)), []
        for losses in now[::-1]:
            tried = (losses[:, None] + sequels @ self._carries.swapaxes(1, 2)).reshape(-1, 2)
            choices.append((tried @ _MIXES).argmin(axis=0))
            sequels = tried[choices[-1]]
        rule, sequel = [], (sequels @ start).argmin()
        for chosen in choices[::-1]:
            action, sequel = divmod(chosen[sequel], len(_SHARES))
            rule.append(action)
        return np.array(rule)

    def _end(self, ages: int, loss: float, restart: Floats) -> Floats:
        quadratic = self._tail.quadratic(loss, restart)
        return self._tail.losses(quadratic, np.array([ages + 1.0])).ravel()

    def _evaluate(self, rule: Ints, slots: Floats) -> tuple[float, Floats, Floats]:
        """The loss, the value of an update in each regime, and the mix in which cycles start."""
        reach = np.empty((len(rule) + 1, 2, 2))
        reach[0] = np.eye(2)
        for k, action in enumerate(rule):
            reach[k + 1] = reach[k] @ self._carries[action]
        waits = np.linalg.inv(np.eye(2) - self._carries[self._last])
        visits, old = reach[:-1], reach[-1] @ waits
        cost = np.einsum("kij,kj->i", visits, slots[np.arange(len(rule)), rule])
        cost += reach[-1] @ self._end(len(rule), 0.0, np.zeros(2))
        success = 1 - self._model.miss
        updates = (visits * success[rule][:, None]).sum(axis=0) + old * success[self._last]
        following, length = updates @ self._transition, visits.sum(axis=(0, 2)) + old.sum(axis=1)
        start = np.array([following[1, 0], following[0, 1]]) + 1e-300
        loss = float(start @ cost / (start @ length))
        second = (loss * length[0] - cost[0]) / start[1]  # the value of the first regime is 0
        return loss, self._transition[:, 1] * second, start / start.sum()


@lru_cache(8)
def age_only_policy(scenario: Scenario) -> Policy:
    """The best rule of the age alone that the search finds. It is the same in every call."""
    averaged: Policy = solve(scenario.averaged()).policy
    ages = range(1, hidden_max_age(scenario) + 1)
    if len(ages) > _MOST_AGES:
        raise ValueError(
            f"the search for a rule of the age alone takes up to {_MOST_AGES:,} ages, and this "
            f"scenario needs {len(ages):,}; use longer slots or a larger beta"
        )
    last = averaged.segments[-1][1]
    search, firsts = (
        _Search(scenario, last),
        (averaged, *solve(scenario, hidden=False).policy.policies),
    )
    rules = [np.array([policy.action(age) for age in ages]) for policy in firsts]
    _, rule = min(map(search.settle, rules), key=lambda found: found[0])
    found = Policy([*zip(ages, rule.tolist(), strict=True), (len(rule) + 1, last)])
    return max(found, averaged, key=lambda policy: evaluate(scenario, policy).payoff)
