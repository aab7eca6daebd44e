"""A result set against the optimum: an exact `Score`, or an estimated `Simulation`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import nan
from statistics import fmean
from typing import ClassVar, cast

from enter_gym.planning.cycle import Evaluation

OPTIMUM, BOUND = "optimum", "bound"  # what a gap or a regret can be measured against

Interval = tuple[float, float]

_ROUNDING = 1e-9  # of a gap


class WrongOptimumError(RuntimeError):
    """An exact payoff is above the optimum, which only a fault of ours can cause."""


@dataclass(frozen=True)
class Score(Evaluation):
    """How well an agent does in the long run, and how far that is from the optimum.

    `enter_gym.score` returns one. It also has the attributes of an `Evaluation`, which are
    `payoff`, `mean_age`, `mean_cost`, `stalls_from` and `peak_age`.

    Attributes:
        optimal_payoff: The highest long-run average reward of any policy.
        gap: `(optimal_payoff - payoff) / abs(optimal_payoff)`. It is 0 for an optimal agent, and
            0.05 for one that loses 5% more than the optimum.
        efficiency: `optimal_payoff / payoff`. It is 1 for an optimal agent, and 0 for one that can
            stop updating the map for ever.
        how: One line that says what was scored: how the agent was asked for its actions, through
            which wrappers, and how action masks and the time limit were treated.
        slots_to_stall: The mean number of slots from age 1 until the agent stalls. It is None if
            it never does, and also with regimes, on a replayed log and on a network.
        exact: True, where a `Simulation` has False.
        against: "optimum", where a `Simulation` may have "bound".
    """

    optimal_payoff: float
    gap: float
    efficiency: float
    how: str = field(default="", kw_only=True, compare=False)
    slots_to_stall: float | None = field(default=None, kw_only=True, compare=False)

    exact: ClassVar[bool] = True
    against: ClassVar[str] = OPTIMUM

    @property
    def gap_interval(self) -> Interval:
        """`(gap, gap)`, since there is no noise. A `Simulation` has a wider one."""
        return self.gap, self.gap


@dataclass(frozen=True)
class FleetScore(Score):
    """An agent's score in `FleetsEnv`, averaged over 256 fleets that training never draws.

    The attributes of `Score` are means over these fleets, except that `gap` compares the mean
    payoff with the mean optimal payoff. An agent stalls on a fleet if it can reach an age from
    which it never updates the map again. One such fleet makes `gap` infinite, while `efficiency`
    counts it as 0.

    Attributes:
        stalled_share: The share of the fleets on which the agent stalls. `stalls_from` is the
            youngest age at which it does so on any of them, and `slots_to_stall` the shortest.
        fleets: The `Score` on each fleet.
        outside: The same results for a second set of fleets, whose parameters lie outside the
            training ranges.
    """

    stalled_share: float
    fleets: tuple[Score, ...] = field(repr=False)
    outside: "FleetScore | None" = None


@dataclass(frozen=True)
class Simulation:
    """An agent's averages per slot as a simulation estimated them, with 95% confidence intervals.

    `simulate` returns one, and so do `assess` and the `summary` of `record_regret`.

    Attributes:
        payoff: The mean reward per slot.
        mean_age: The mean age of the map, in slots.
        mean_cost: The mean payment per slot.
        interval: The confidence interval of `payoff`, as `(low, high)`.
        age_interval: The confidence interval of `mean_age`.
        cost_interval: The confidence interval of `mean_cost`.
        gap: How much more the agent loses than the optimum, as a fraction of the optimal loss. It
            is estimated from the exact advantages of the actions taken, so it has far less noise
            than `payoff`. It is None for recorded traffic and for altered dynamics.
        gap_interval: The confidence interval of `gap`, or None where there is no gap.
        against: What the gap is measured against. It is "optimum", or "bound" for a network too
            large to solve, where an upper bound on the payoff takes the optimum's place.
        peak_age: The mean age at an update, averaged over the sites. It is None if some site had no
            update.
        how: One line that says how the agent was played, as in a `Score`.
        optimal_payoff: The payoff of the optimum or of the bound, or None where there is no gap.
        exact: False, where a `Score` has True.
        stalls_from: None, as is `slots_to_stall`, since no finite run can show a stall.
    """

    payoff: float
    mean_age: float
    mean_cost: float
    interval: Interval
    age_interval: Interval
    cost_interval: Interval
    gap: float | None = None
    gap_interval: Interval | None = None
    against: str | None = None
    peak_age: float | None = field(default=None, kw_only=True, compare=False)
    how: str = field(default="", kw_only=True, compare=False)
    optimal_payoff: float | None = field(default=None, kw_only=True, compare=False, repr=False)

    exact: ClassVar[bool] = False
    stalls_from: ClassVar[None] = None
    slots_to_stall: ClassVar[None] = None

    @property
    def efficiency(self) -> float | None:
        """`1 / (1 + gap)`, or None where there is no gap."""
        return None if self.gap is None else 1 / (1 + self.gap)


class SimulatedScore:
    """Opens an estimate that 0.3.0 pickled as a `Simulation`. It had only the gap's interval."""

    def __setstate__(self, state: dict[str, object]) -> None:
        unknown = dict.fromkeys(("interval", "age_interval", "cost_interval"), (nan, nan))
        vars(self).update(state, **unknown, against=BOUND if type(self) is BoundScore else OPTIMUM)
        self.__class__ = Simulation  # type: ignore[assignment]


class BoundScore(SimulatedScore):
    """The same, against a bound."""


def compare(result: Evaluation, optimal_payoff: float) -> Score:
    """`result`, with its gap to `optimal_payoff` and its efficiency."""
    gap = _gap(result.payoff, optimal_payoff)
    return Score(
        result.payoff,
        result.mean_age,
        result.mean_cost,
        result.stalls_from,
        optimal_payoff,
        gap,
        efficiency=1 / (1 + gap),
        peak_age=result.peak_age,
    )


def over_fleets(scores: Sequence[Score], outside: FleetScore | None = None) -> FleetScore:
    """The means of the scores on a set of fleets."""
    stalls = [each.stalls_from for each in scores if each.stalls_from is not None]
    waits = [each.slots_to_stall for each in scores if each.slots_to_stall is not None]
    averaged = ("payoff", "mean_age", "mean_cost", "optimal_payoff", "efficiency", "peak_age")
    means = {name: fmean(getattr(each, name) for each in scores) for name in averaged}
    return FleetScore(
        **means,
        how="",
        stalls_from=min(stalls, default=None),
        slots_to_stall=min(waits, default=None),
        gap=_gap(means["payoff"], means["optimal_payoff"]),
        stalled_share=len(stalls) / len(scores),
        fleets=tuple(scores),
        outside=outside,
    )


def explained(score: Score, how: str) -> Score:
    """`score` with that `how`, which the scores within it get too."""
    if isinstance(score, FleetScore):
        fleets = tuple(replace(each, how=how) for each in score.fleets)
        outside = score.outside and cast(FleetScore, explained(score.outside, how))
        return replace(score, how=how, fleets=fleets, outside=outside)
    return replace(score, how=how)


def _gap(payoff: float, optimal_payoff: float) -> float:
    gap = (optimal_payoff - payoff) / abs(optimal_payoff)
    if gap < -_ROUNDING:
        raise WrongOptimumError(
            f"an agent's exact payoff, {payoff!r}, is above the computed optimum, "
            f"{optimal_payoff!r}. That is an error in enter-gym, so no gap is given; please report "
            "it, with the scenario"
        )
    return 0.0 if gap < 0 else gap
