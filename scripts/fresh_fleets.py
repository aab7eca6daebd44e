"""Train the average-reward learners on random fleets that took no part in their tuning.

    python scripts/fresh_fleets.py

It prints each fleet's exact gaps, in about ten minutes.
"""

import numpy as np

from enter_agents import train
from enter_gym import Scenario, VehicleType, score

FLEETS, SEED = 10, 2026
LEARNERS = ("ppo-average", "dqn-average")


def draw(rng: np.random.Generator) -> Scenario:
    """Two to six types. Arrivals and beta are uniform in their logarithms."""
    types = int(rng.integers(2, 7))
    arrivals = np.exp(rng.uniform(np.log(0.02), np.log(0.9), types))
    costs, sensings = rng.uniform(1, 10, types), rng.uniform(0.3, 0.95, types)
    fleet = list(map(VehicleType, arrivals.tolist(), costs.tolist(), sensings.tolist()))
    return Scenario(fleet, float(np.exp(rng.uniform(np.log(1e-4), np.log(0.5)))))


def main() -> None:
    """Train both learners on each fleet, and print their gaps."""
    rng = np.random.default_rng(SEED)
    for number in range(FLEETS):
        scenario = draw(rng)
        learners = (train(name, scenario, number, progress=False) for name in LEARNERS)
        gaps = (score(learner.env, learner).gap for learner in learners)
        results = ", ".join(f"{name} {gap:.3%}" for name, gap in zip(LEARNERS, gaps, strict=True))
        print(f"{len(scenario.fleet)} types, beta {scenario.beta:.2g}: {results}", flush=True)


if __name__ == "__main__":
    main()
