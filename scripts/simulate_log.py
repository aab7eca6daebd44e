"""Write the simulated vehicle logs that ship in the package.

Each counter sees Poisson traffic with a rush in the middle, in platoons: busy and calm spells
alternate, so that a log departs from the model in the ways that real ones do.
"""

import numpy as np

from enter_gym._files import write_atomically
from enter_gym.traffic.log import SIMULATED, SIMULATED_COUNTS, SIMULATED_SITES, log_path

RATES = {1: 0.08, 2: 0.05, 3: 0.004, 4: 0.012, 5: 0.008}  # vehicles a second, by class
CARS_BY_HOUR = (
    *(8, 4, 2, 2, 6, 40, 160, 300, 280, 190, 160, 160),
    *(170, 170, 190, 250, 310, 300, 210, 130, 90, 60, 35, 18),
)
START = np.datetime64("2024-05-14T06:30:00")
TITLE = "Simulated traffic: no real vehicle was counted"

# Each counter's traffic relative to RATES, its first minute, and the minutes for which it ran.
COUNTERS = {
    "bridge": (1.0, 0, 45),
    "harbour": (2.0, 15, 20),
    "market": (0.5, 0, 60),
    "school": (0.25, 5, 90),
}


def passages(rng: np.random.Generator, seconds: int, level: float = 1.0) -> list[tuple[int, int]]:
    """The second and the class of each vehicle."""
    rush = 0.5 + np.sin(np.linspace(0, np.pi, seconds)) ** 2
    busy = np.cumsum(rng.random(seconds) < 1 / 40) % 2
    counts = rng.poisson(np.outer(level * rush * (0.3 + 1.4 * busy), list(RATES.values())))
    return [
        (int(second), list(RATES)[column])
        for second, column in zip(*counts.nonzero(), strict=True)
        for _ in range(counts[second, column])
    ]


def hourly_counts(rng: np.random.Generator) -> list[str]:
    """Two weeks at each counter, whose days differ a little, with a lighter weekend."""
    rows = []
    for name, (level, *_) in COUNTERS.items():
        for day in np.datetime64("2024-05-06") + np.arange(14):
            busy = level * rng.uniform(0.85, 1.15) * (1 if np.is_busday(day) else 0.6)
            counts = rng.poisson(busy * np.outer(CARS_BY_HOUR, [1, 0.1]))
            rows += [f"{name},{day} {hour:02}:00,{a},{b}" for hour, (a, b) in enumerate(counts)]
    return rows


def write(name: str, header: str, rows: list[str]) -> None:
    """Write one of the package's sample logs."""
    write_atomically(log_path(name), "\n".join([TITLE, header, *rows]) + "\n")


def main() -> None:
    """Write the samples, from a fixed seed."""
    rng = np.random.default_rng(0)
    write(SIMULATED, "time,class", [f"{START + s},{kind}" for s, kind in passages(rng, 3 * 3600)])
    rows = [
        f"{START + 60 * first + second},{name},{kind}"
        for name, (level, first, minutes) in COUNTERS.items()
        for second, kind in passages(rng, 60 * minutes, level)
    ]
    write(SIMULATED_SITES, "time,junction,class", sorted(rows))
    write(SIMULATED_COUNTS, "junction,time,cars,lorries", hourly_counts(rng))


if __name__ == "__main__":
    main()
