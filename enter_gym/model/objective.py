"""What the company minimises. Every environment, planner and score takes its loss from here.

The loss of a slot is

    (1 - beta) spend + beta unit f(age after the slot),
    f(age) = square age^2 + linear age + the fines whose deadlines are below the age.

The paper's penalty `f` is the plain square. `Objective` has the loss, and every closed form that
depends on the shape of `f`; those of the fines are in `fines.py`. Its methods are plain arithmetic,
so they run alike on floats, on NumPy and JAX arrays, and in code that Numba compiles.
"""

# A result is an array if any argument is one, which mypy cannot see in the arithmetic.
# mypy: disable-error-code="return-value, type-var"

import math
from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Floats, Ints, Value
from enter_gym.model.fines import Fines, due, of_row


class Objective(NamedTuple):
    """The weights of money and of freshness, and the penalty on the age.

    Attributes:
        beta: The weight of freshness. Money has the weight `1 - beta`.
        unit: The money that one unit of penalty is worth.
        square: The penalty's coefficient of `age**2`.
        linear: The penalty's coefficient of `age`.
        fines: The penalty's fines, or None.
    """

    beta: float
    unit: float
    square: float = 1.0
    linear: float = 0.0
    fines: Fines | None = None

    # One slot.

    def penalty(self, age: Value) -> Value:
        """`f(age)`."""
        smooth = age * (self.square * age + self.linear)
        return smooth if self.fines is None else smooth + due(self.fines, age)

    def loss(self, spend: Value | float, penalty: Value | float) -> Value:
        """The weighted sum of money and penalty. It is linear, so it takes sums and means too."""
        beta = self.beta
        return (1.0 - beta) * spend + beta * self.unit * penalty

    def slot_loss(self, age: Value | Ints | float, miss: Value, spend: Value) -> Value:
        """The paper's `u`: the expected loss of a slot that begins at `age`.

        `miss` is the probability that no update comes. Given what really happened (a miss of 0 or
        1, and the payment), this is the realised loss.
        """
        beta, square, linear = self.beta, self.square, self.linear
        # f(1) + miss (f(age + 1) - f(1)), in floating point since a squared age can overflow.
        penalty = square + linear + miss * age * (square * (age + 2.0) + linear)
        if self.fines is not None:
            penalty = penalty + miss * due(self.fines, age + 1.0)
        return (1.0 - beta) * spend + beta * self.unit * penalty

    def stake(self, age: Value | Ints | float, ahead: Value) -> Value:
        """What an update saves at `age`, if missing it adds `ahead` to the later slots' loss."""
        weight = self.beta * self.unit
        smooth = weight * age * (self.square * (age + 2.0) + self.linear) + ahead
        return smooth if self.fines is None else smooth + weight * due(self.fines, age + 1.0)

    def action_loss(self, miss: Value | float, spend: Value | float, stake: Value | float) -> Value:
        """The part of the long-run loss that depends on one slot's action."""
        return (1.0 - self.beta) * spend + miss * stake

    # A run of ages. Give each of the ages `start + k` a weight, such as the probability of reaching
    # it. `zeroth`, `first` and `second` are the weighted sums of 1, `k` and `k^2`. Those say
    # nothing of a deadline within the run, so all that follows is about the smooth part of `f`:
    # its two powers. The caller adds the fines.

    def smooth_sum(
        self,
        start: Value | float,
        zeroth: Value | float,
        first: Value | float,
        second: Value | float,
    ) -> Value:
        """The weighted sum of the smooth part of `f` over a run of ages."""
        square, linear = self.square, self.linear
        # A term that the penalty lacks is left out, since its sum may have overflowed.
        if not square:
            return linear * (start * zeroth + first)
        squares = square * (start * (start * zeroth + 2.0 * first) + second)
        return squares + linear * (start * zeroth + first) if linear else squares

    def run_loss(
        self,
        start: Value | float,
        success: float,
        miss: float,
        spend: float,
        average: float,
        sums: tuple[float, float, float],
        fined: float,
    ) -> Value:
        """The weighted sum of `slot_loss - average` over a run of ages that have one action.

        `fined` is the weighted sum of the fines that would be due after a miss.
        """
        beta, weight, (zeroth, first, second) = self.beta, self.beta * self.unit, sums
        flat = (1.0 - beta) * spend + weight * (success * (self.square + self.linear)) - average
        after_misses = self.smooth_sum(start + 1.0, zeroth, first, second) + fined
        return flat * zeroth + weight * miss * after_misses

    def polynomial(self, zeroth: Value, first: Value, second: Value) -> tuple[Value, Value, Value]:
        """`a`, `b` and `c` such that `smooth_sum` is `a start^2 + b start + c`."""
        square, linear = self.square, self.linear
        return (
            square * zeroth,
            2.0 * square * first + linear * zeroth,
            self.smooth_sum(0.0, zeroth, first, second),
        )

    # What the planners need beyond those sums.

    def age_with_penalty(self, penalty: float, variance: float = 0.0) -> float:
        """The inverse of the smooth part; or the mean of an age with this `variance`."""
        square, linear = self.square, self.linear
        level = penalty - square * variance if square else penalty
        if not level > 0:
            return 0.0
        if not linear:
            return math.sqrt(level / square)
        return 2.0 * level / (linear + math.sqrt(linear * linear + 4.0 * square * level))

    def rough_loss(self, first_cost: float, best_success: float) -> float:
        """A guess at the least average loss, from which policy iteration starts.

        It is the loss if an update could be had on demand at `first_cost`, plus that of the wait
        which even the best action leaves. The iteration would converge from any guess.
        """
        beta, unit, square, linear, _ = self
        weight, wait = beta * unit, 1.0 / best_success
        cubed_cycle = 1.5 * (1 - beta) * first_cost / weight
        on_demand: float = square ** (1 / 3) * cubed_cycle ** (2 / 3)
        on_demand += math.sqrt(linear * cubed_cycle / 0.75)
        return weight * (on_demand + wait * (square * (2.0 * wait - 1.0) + linear))

    def break_even_cost(self, age: Floats, wait: Floats) -> Floats:
        """The weighted cost per update at which recruiting from `age` or `age + 1` is as good.

        `wait` is the mean number of slots that recruiting takes to bring an update. A rule that
        recruits from age `n` has a cycle of mean length `T(n)`, with a mean sum `C(n)` of
        penalties. This is `beta unit ((C(n + 1) - C(n)) T(n) - C(n))`, multiplied out so that
        nothing cancels. `fines.break_even` has the fines' part.
        """
        of_square = age * (age * (2 * age / 3 + 2 * wait - 0.5) + wait * (2 * wait - 1) - 1 / 6)
        of_linear = age * (age + 2 * wait - 1) / 2
        return self.beta * self.unit * (self.square * of_square + self.linear * of_linear)


class Objectives(NamedTuple):
    """One `Objective` for each row of a table, such as each site of a network."""

    beta: Floats
    unit: Floats
    square: Floats
    linear: Floats
    fines: Fines | None = None

    @staticmethod
    def repeated(objective: Objective, rows: int) -> "Objectives":
        """The same objective in every row."""
        beta, unit, square, linear = (np.full(rows, each) for each in objective[:4])
        fines = objective.fines and objective.fines._replace(
            origin=np.full(rows, objective.fines.origin)
        )
        return Objectives(beta, unit, square, linear, fines)

    def at(self, row: int | np.integer | Ints) -> Objective:
        """The objective of one row. For an array of rows, each of its fields is an array."""
        beta, unit, square, linear, fines = self
        return Objective(beta[row], unit[row], square[row], linear[row], of_row(fines, row))  # type: ignore[arg-type]

    def equals(self, other: "Objectives") -> bool:
        """Whether every row is the same in both."""
        mine, theirs = ([*each[:4], *(each.fines or ())] for each in (self, other))
        return len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))

    def broadcast(self) -> Objective:
        """All rows at once, for NumPy arrays whose last axis is the row."""
        return Objective._make(self)
