"""The sources of the classic scheduling problem, as the sites of `Network.sources`."""

from enter_gym.model import checks
from enter_gym.model.site import Site
from enter_gym.model.vehicles import VehicleType

# A source always has a fresh sample, and sending it takes one channel.
SEND = VehicleType(arrival=1.0, cost=1.0, sensing=1.0, name="send")


def sites_of_sources(reliability: object, weights: object, penalties: object) -> list[Site]:
    """One site for each source. `weights` and `penalties` are lists, or None for the defaults."""
    chances = checks.items("reliability, with one probability for each source,", reliability)
    columns = []
    for name, given, default in (("weights", weights, 1.0), ("penalty", penalties, None)):
        columns.append((default,) * len(chances) if given is None else checks.items(name, given))
        if len(columns[-1]) != len(chances):
            raise ValueError(
                f"{name} needs one entry for each of the {len(chances)} sources, "
                f"not {len(columns[-1])}"
            )
    return [
        Site(
            weight=weight,
            name=f"source {n}",
            penalty=penalty,
            sensing=[checks.number("a source's reliability", chance, checks.SMALLEST, 1)],
        )
        for n, (chance, weight, penalty) in enumerate(zip(chances, *columns, strict=True), 1)
    ]
