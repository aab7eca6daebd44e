"""The optimum over the age and the belief, between two bounds that both hold.

The relative loss is concave in the belief, so interpolating it on a grid can only lower it. The
least loss of the grid's own problem is therefore a lower bound. A controller that keeps its belief
on that grid, and rounds at random, can really be played, so its exact loss is an upper bound.

Policy iteration solves the grid's problem, on ever finer grids until the bounds meet. Ages past a
table follow `Ending`, in closed form. For the lower bound that ending is made free of charge, which
no plan can beat. So the table's length can widen the bounds, but never make them wrong.
"""

from functools import lru_cache

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.beliefs import expected
from enter_gym.model.hidden import HiddenModel
from enter_gym.model.scenario import Scenario
from enter_gym.planning.hidden.cycles import Averages, Cycles, Ending
from enter_gym.planning.hidden.grid import believed, controlled, make_grid
from enter_gym.planning.hidden.kernels import improve, look_ahead
from enter_gym.planning.regime_iteration import RegimeProblem, regime_iteration

MAX_AGES = 2**13
AIM = 5e-6  # the bounds' distance: absolute, or relative where the loss is below 1

_GRIDS = (51, 201, 801, 1601)
_FINE = 801  # a finer grid is slow, so the bounds may then be twenty times as far, up to 1e-5
_FIRST_AGES, _MOST_ROUNDS = 64, 60
_SETTLED, _ROUNDING = 1e-10, 1e-12  # relative to the loss


class GridProblem:
    """The problem on one grid, with the best plan that has been found for it.

    Attributes:
        values: `values[age - 1, point]`, in losses. The last row is that of the ending.
        actions: `actions[age - 1, point]`, for every age before the ending.
    """

    values: Floats
    actions: Ints

    def __init__(self, scenario: Scenario, model: HiddenModel, ending: Ending, size: int) -> None:
        self.grid = make_grid(model, size)
        self._objective, self._model, self._ending = scenario.objective, model, ending
        self._chain = believed(self.grid)
        self._cycles = Cycles(scenario, model, ending, self.grid, self._chain)

    def solve(self, ages: int, loss: float, restart: Floats) -> tuple[Averages, int]:
        """Policy iteration from a guess at the loss and at the values after an update."""
        for rounds in range(1, _MOST_ROUNDS):
            self._improve(ages, loss, restart)
            found = self._cycles.averages(self.actions)
            if rounds > 1 and found.loss > loss * (1 - _SETTLED):
                break
            loss, restart = found.loss, found.values
        self._improve(ages, found.loss, found.values)
        return found, rounds

    def lower_bound(self, found: Averages) -> float:
        """A loss that no agent can beat: `found.loss`, less any slack in Bellman's equation."""
        objective, ending, ages = self._objective, self._ending, len(self.values)
        if objective.loss(0.0, objective.penalty(ages + 1.0)) < found.loss:
            return 0.0  # a further slot could be worth its penalty, so no ending is the best
        unpaid = ending.losses(np.array([float(ages)]))[0] - objective.loss(ending.spent, 0.0)
        last = self._chain.by_state(unpaid - found.loss * ending.length) + found.values.min()
        table, _ = self._backwards(ages, found.loss, found.values, last)
        return found.loss + min(float((table[0] - found.values).min()), 0.0)

    def _improve(self, ages: int, loss: float, restart: Floats) -> None:
        ending = self._ending
        last = self._chain.by_state(
            ending.losses(np.array([float(ages)]))[0] - loss * ending.length
        )
        last += self._cycles.ends @ restart
        self.values, self.actions = self._backwards(ages, loss, restart, last)

    def _backwards(
        self, ages: int, loss: float, restart: Floats, last: Floats
    ) -> tuple[Floats, Ints]:
        table, actions = np.empty((ages, len(last))), np.empty((ages - 1, len(last)), np.int64)
        table[-1], model = last, self._model
        improve(self._objective, self.grid, model.miss, model.spend, loss, restart, table, actions)
        return table, actions


class HiddenOptimum:
    """A scenario's optimum where its regime is hidden.

    Attributes:
        loss_bounds: The least average loss lies between these two.
        averages: The exact averages of the controller behind the upper bound.
        rounds: The rounds of policy iteration, over all grids.
        bitmasks: Every subset that the controller plays in some state.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, HiddenModel.of(scenario)
        assert scenario.traffic is not None
        self._ending = ending = Ending(scenario, self.model)
        # The first guess is the loss with the regime in view, and a table that covers its cycles.
        loss, objective = regime_iteration(RegimeProblem(scenario)).loss, scenario.objective
        usual = objective.age_with_penalty(loss / objective.loss(0.0, 1.0))
        if objective.fines is not None:  # they can be nearly all of that loss
            usual = min(usual, _FIRST_AGES)
        ages, self.rounds = _checked_ages(max(2 << int(usual).bit_length(), _FIRST_AGES)), 0
        points, restart = np.zeros(1), np.zeros(1)
        for size in _GRIDS:
            problem = GridProblem(scenario, self.model, ending, size)
            points, restart = problem.grid.points, np.interp(problem.grid.points, points, restart)
            while True:
                found, rounds = problem.solve(ages, loss, restart)
                loss, restart, self.rounds = found.loss, found.values, self.rounds + rounds
                lower, aim = problem.lower_bound(found), AIM * min(loss, 1.0)
                if loss - lower < max(aim / 50, loss * 1e-9) or (lower > 0 and ages >= MAX_AGES):
                    break
                ages = _checked_ages(2 * ages)
            chain = controlled(problem.grid, scenario.traffic.matrix)
            cycles = Cycles(scenario, self.model, ending, problem.grid, chain)
            self.averages = cycles.averages(problem.actions)
            self.loss_bounds = lower * (1 - _ROUNDING), self.averages.most_loss * (1 + _ROUNDING)
            aim = min(20 * aim, 1e-5) if size >= _FINE else aim
            if size > _GRIDS[0] and self.loss_bounds[1] - self.loss_bounds[0] <= aim:
                break
        self._grid, self._values = problem.grid, problem.values
        self.bitmasks: list[int] = np.union1d(problem.actions, ending.action).tolist()
        self._last = ending.losses(np.array([float(ages)]))

    def action_losses(self, ages: Ints, beliefs: Floats) -> Floats:
        """`losses[lane, bitmask]`: the loss of this slot, plus the value of what follows."""
        model, beyond = self.model, np.zeros((len(ages), 2))
        if ages.max(initial=0) >= len(self._values):
            old = np.flatnonzero(ages >= len(self._values))
            beyond[old] = self._ending.losses(ages[old].astype(float) + 1) - self._last
        moves, shares = (model.enters, model.stays), beliefs[:, None]
        ahead = look_ahead(self._grid, moves, self._values, beyond, ages, beliefs)
        miss, spend = expected(shares, *model.miss.T), expected(shares, *model.spend.T)
        return self.scenario.objective.slot_loss(ages[:, None], miss, spend) + ahead

    def regrets(self, ages: Ints, beliefs: Floats, bitmasks: Ints) -> Floats:
        """Minus the advantage of each lane's action."""
        losses = self.action_losses(ages, beliefs)
        # Past the table the values are the ending's, so only its own action is a fair baseline.
        old = ages >= len(self._values)
        least = np.where(old, losses[:, self._ending.action], losses.min(axis=1))
        regrets: Floats = losses[np.arange(len(ages)), bitmasks] - least
        return regrets


def _checked_ages(ages: int) -> int:
    if ages > MAX_AGES:
        raise ValueError(
            f"with a hidden regime the planner tells ages apart up to {MAX_AGES:,}, and this "
            "scenario needs more; use longer slots or a larger beta"
        )
    return ages


hidden_optimum = lru_cache(4)(HiddenOptimum)
