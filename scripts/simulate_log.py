"""Write the simulated vehicle log that ships in the package.

Three hours of Poisson traffic with a rush in the middle, in platoons: busy and calm spells
alternate, so that the log departs from the model in the ways that real ones do.
"""

import numpy as np

from enter_gym._files import write_atomically
from enter_gym.traffic.log import SIMULATED, log_path

SECONDS = 3 * 3600
RATES = {1: 0.08, 2: 0.05, 3: 0.004, 4: 0.012, 5: 0.008}  # vehicles a second, by class


def main() -> None:
    rng = np.random.default_rng(0)
    rush = 0.5 + np.sin(np.linspace(0, np.pi, SECONDS)) ** 2
    busy = np.cumsum(rng.random(SECONDS) < 1 / 40) % 2
    counts = rng.poisson(np.outer(rush * (0.3 + 1.4 * busy), list(RATES.values())))
    start = np.datetime64("2024-05-14T06:30:00")
    lines = ["Simulated traffic: no real vehicle was counted", "time,class"]
    for second, column in zip(*counts.nonzero(), strict=True):
        lines += [f"{start + second},{list(RATES)[column]}"] * counts[second, column]
    write_atomically(log_path(SIMULATED), "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
