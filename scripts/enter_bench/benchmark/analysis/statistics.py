"""Statistics across seeds and scenarios, after Agarwal and others (2021).

A stratum is one agent's efficiencies on one scenario, one for each seed.
"""

from collections.abc import Sequence

import numpy as np

from enter_gym.model.arrays import Floats

LEAST_SEEDS = 3
RESAMPLES = 2000

Strata = Sequence[Floats]


def mean(*strata: Floats, axis: int = -1) -> Floats:
    """The mean of the scenarios' means. Of efficiencies, it is 1 less the optimality gap."""
    overall: Floats = np.mean([each.mean(axis=axis) for each in strata], axis=0)
    return overall


def interquartile_mean(*strata: Floats, axis: int = -1) -> Floats:
    """The mean of the middle half of all runs."""
    from scipy import stats  # slow to load, so not before the runs have started

    middle: Floats = stats.trim_mean(np.concatenate(strata, axis=axis), 0.25, axis=axis)
    return middle


def bootstrap_interval(strata: Strata) -> tuple[float, float] | None:
    """The mean's 95% percentile interval, resampling each scenario's seeds; None with too few."""
    if min(map(len, strata)) < LEAST_SEEDS:
        return None
    from scipy import stats

    result = stats.bootstrap(
        strata,
        mean,
        n_resamples=RESAMPLES,
        batch=250,
        method="percentile",
        rng=np.random.default_rng(0),
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def performance_profile(strata: Strata, levels: Floats) -> Floats:
    """The share of runs at or above each level, with every scenario weighted alike."""
    shares = [1 - np.sort(each).searchsorted(levels) / len(each) for each in strata]
    profile: Floats = np.mean(shares, axis=0)
    return profile


def probability_of_beating(first: Strata, second: Strata) -> float:
    """That a run of the first agent beats one of the second, on a random scenario. Ties halve."""
    chances = []
    for mine, theirs in zip(first, second, strict=True):
        # Rounded, so that two optimal policies tie.
        mine, theirs = mine.round(10), np.sort(theirs.round(10))
        wins = (theirs.searchsorted(mine, "left") + theirs.searchsorted(mine, "right")) / 2
        chances.append(wins.mean() / len(theirs))
    return float(np.mean(chances))
