"""A small clean vehicle log, and what a fit must find in it."""

import numpy as np
import pandas as pd

from enter_gym import Scenario, VehicleType


def clean_log(start="2024-03-13 11:50:00", seconds=1500, vehicles=300):
    """It passes noon, on a day that cannot be a month."""
    rng = np.random.default_rng(0)
    offsets = pd.to_timedelta(np.sort(rng.integers(seconds, size=vehicles)), unit="s")
    return pd.DataFrame(
        {"time": pd.Timestamp(start) + offsets, "class": rng.integers(1, 4, vehicles)}
    )


def counted(frame):
    """Vehicles, observed seconds, and each class's share of occupied seconds."""
    slots = int((frame["time"].max() - frame["time"].min()).total_seconds()) + 1
    occupied = frame.groupby("class")["time"].nunique()
    return len(frame), slots, {str(label): n / slots for label, n in occupied.items()}


def found(fit):
    return fit.vehicles, fit.slots, fit.arrival


def fleet_of(*groups, share=1.0, beta=0.01):
    kinds = [
        VehicleType(0.5, 1 + n, 0.6, classes=list(map(str, group)), share=share)
        for n, group in enumerate(groups)
    ]
    return Scenario(kinds, beta)
