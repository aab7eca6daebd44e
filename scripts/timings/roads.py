"""Real roads: a plan for the week, and its replay."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from enter_gym import Network, Site, VehicleType, allocate, replay
from simulate_log import CARS_BY_HOUR
from timings.clock import Row, alone, duration, timed

_FLEET = VehicleType(1, 0.05, 0.6, share=0.1), VehicleType(1, 0.1, 0.9, share=0.3)
_A_DAY = 14.4  # money for each site, which buys an update about every six minutes


def town(sites: int) -> Network:
    """Sites whose traffic spans a factor of ten, in slots of a second."""
    levels = np.exp(np.random.default_rng(0).uniform(0, np.log(10), (sites, 2))) * [0.1, 0.03]
    hourly = 1 - np.exp(-levels[:, :, None] * CARS_BY_HOUR / 3600)
    weekend = 0.6 * np.roll(hourly, 2, axis=2)
    days = zip(hourly.tolist(), weekend.tolist(), strict=True)
    return Network(_FLEET, [Site(hourly_weekdays=a, hourly_weekend=b) for a, b in days], 1, slot=1)


def rows() -> Iterator[Row]:
    """Time a week's plan for two sizes of town and three goals, and a month's replay."""
    plans: dict[str, Callable[[Network], object]] = {
        "95% within 15 minutes": lambda n: allocate(n, deadline="15min", target=0.95),
        "a budget of an update every six minutes": lambda n: allocate(
            n, f"{_A_DAY * len(n.sites)}/day"
        ),
        "a budget of five updates a day": lambda n: allocate(
            n, f"{_A_DAY / 50 * len(n.sites)}/day"
        ),
    }
    for what, make in plans.items():
        make(town(1))
        few, many = (timed(partial(make, town(n))) for n in (16, 160))
        title = f"a week's plan for 160 sites, for {what}"
        yield Row(title, duration(many), f"16: {duration(few)}", f"{many / few:.3g} times as long")
    network = town(1)
    plan, rng = allocate(network, f"{_A_DAY}/day"), np.random.default_rng(0)
    counts = rng.poisson(np.tile(CARS_BY_HOUR, 30) * 5)
    seconds = 3600 * np.repeat(np.arange(720), counts) + rng.integers(3600, size=counts.sum())
    log = pd.DataFrame(
        {"time": pd.Timestamp("2024-06-01") + pd.to_timedelta(np.sort(seconds), "s")}
    )
    replay(log[:1000], network, plan)
    title = f"a month's replay of a site, with reading its {len(log):,} vehicles"
    yield alone(title, timed(partial(replay, log, network, plan)))
