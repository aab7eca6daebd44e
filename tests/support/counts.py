"""Tables of counts for the tests."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

CASES = Path(__file__).parents[1] / "traffic" / "counts"


def day_of_traffic(hours):
    return 150 - 140 * np.cos((np.asarray(hours) - 3) / 12 * np.pi)


def hourly(days, seed=0, scale=1, start="2031-06-02", **columns):
    """Counts `n` from a Monday on."""
    times = pd.date_range(start, periods=24 * days, freq="h")
    counts = np.random.default_rng(seed).poisson(scale * day_of_traffic(times.hour))
    return pd.DataFrame({"time": times, "n": counts, **columns})


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **options)
