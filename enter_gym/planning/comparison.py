"""An evaluation set against the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import cast

from enter_gym.planning.cycle import Evaluation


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
    """

    optimal_payoff: float
    gap: float
    efficiency: float
    how: str = field(default="", kw_only=True, compare=False)


@dataclass(frozen=True)
class FleetScore(Score):
    """An agent's score in `FleetsEnv`, averaged over 256 fleets that training never draws.

    The attributes of `Score` are means over these fleets, except that `gap` compares the mean
    payoff with the mean optimal payoff. An agent stalls on a fleet if it can reach an age from
    which it never updates the map again. One such fleet makes `gap` infinite, while `efficiency`
    counts it as 0.

    Attributes:
        stalled_share: The share of the fleets on which the agent stalls. `stalls_from` is the
            youngest age at which it does so on any of them.
        fleets: The `Score` on each fleet.
        outside: The same results for a second set of fleets, whose parameters lie outside the
            training ranges.
    """

    stalled_share: float
    fleets: tuple[Score, ...] = field(repr=False)
    outside: "FleetScore | None" = None


@dataclass(frozen=True)
class SimulatedScore(Score):
    """A score that is simulated, since the agent has no exact one.

    Attributes:
        gap_interval: The 95% interval of `gap`.
    """

    gap_interval: tuple[float, float]


@dataclass(frozen=True)
class BoundScore(SimulatedScore):
    """A simulated score on a network too large to solve.

    `optimal_payoff` is a bound that no agent can beat, so `gap` is at least the true gap.
    """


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
    averaged = ("payoff", "mean_age", "mean_cost", "optimal_payoff", "efficiency", "peak_age")
    means = {name: fmean(getattr(each, name) for each in scores) for name in averaged}
    return FleetScore(
        **means,
        how="",
        stalls_from=min(stalls, default=None),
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
    # Only rounding is hidden: a payoff really above the optimum would be a bug, and must show.
    return 0.0 if -1e-11 < gap < 0 else gap
