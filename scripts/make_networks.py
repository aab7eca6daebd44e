"""Write the built-in networks. They are made up: no real site was measured."""

from dataclasses import replace

import numpy as np

from enter_gym import Network, Penalty, Site, VehicleType
from enter_gym.model.scenario_file import NETWORKS

FLEET = [VehicleType(0.5, 2.0, 0.6, "low"), VehicleType(0.5, 2.5, 0.7, "high")]


def city(sites: int) -> Network:
    """Quiet and busy junctions, whose weights span a factor of 100. The budget serves a tenth."""
    rng = np.random.default_rng(sites)
    arrivals = rng.uniform(0.1, 0.9, (sites, len(FLEET))).round(2)
    weights = (10 ** rng.uniform(-1, 1, sites)).round(2)
    places = list(map(Site, arrivals.tolist(), weights.tolist()))
    return Network(FLEET, places, beta=0.1, budget=0.15 * sites)


def sources(count: int, channels: int) -> Network:
    """Good and poor links, whose weights span a factor of 20."""
    rng = np.random.default_rng(0)
    reliability = rng.uniform(0.2, 0.95, count).round(2)
    weights = np.exp(rng.uniform(0, np.log(20), count)).round(1)
    return Network.sources(reliability.tolist(), weights.tolist(), channels)


def networks() -> dict[str, tuple[str, Network]]:
    """Each built-in network by its name, with what it is there to test."""
    two = [Site([0.5, 0.4], 1.0, "north"), Site([0.7, 0.3], 2.0, "south")]
    three = [Site([0.6, 0.5], 1.0), Site([0.8, 0.4], 2.0), Site([0.5, 0.7], 0.5)]
    classic = [Site(weight=2.0**k / 16) for k in range(10)]
    deadline = Penalty(linear=0.5, fines=[(8, 60)])
    return {
        "two-sites": ("Two sites with an exact optimum.", Network(FLEET, two, 0.1, budget=1.8)),
        "three-sites": ("The largest with an exact optimum.", Network(FLEET, three, 0.1, budget=3)),
        "ten-sites": (
            "The classic case: one type, equal costs, and 2 sites of 10 in each slot.",
            Network([replace(FLEET[1], arrival=0.8)], classic, 1.0, budget=4.0),
        ),
        "hundred-sites": ("A town, with weights that span a factor of 100.", city(100)),
        "thousand-sites": ("A city, where the bound is nearly within reach.", city(1000)),
        "three-sources": (
            "Classic scheduling on one channel: a linear age, a squared one and a deadline.",
            Network.sources([0.9, 0.6, 0.5], [6, 1, 1], 1, ["linear", "square", deadline]),
        ),
        "fifty-sources": ("Classic scheduling of the weighted age, on 5 channels.", sources(50, 5)),
    }


def main() -> None:
    """Write each network's file into the package."""
    for name, (purpose, network) in networks().items():
        comments = purpose, "Made up, and written by scripts/make_networks.py."
        NETWORKS.write(network.to_mapping(), NETWORKS.folder / f"{name}.toml", comments)


if __name__ == "__main__":
    main()
