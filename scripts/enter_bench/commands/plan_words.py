"""What a plan rests on, in sentences that `fit`, `allocate` and `replay` share."""

from enter_gym import Network
from enter_gym.model.coverage import Coverage


def assumption(network: Network) -> str:
    """The model of the traffic behind a plan's figures."""
    steady = sum(not site.hourly for site in network.sites)
    if steady == len(network.sites):
        night = " On a real road the night makes ages higher." * (network.slot is not None)
        return f"The plan assumes steady traffic, the same at every hour.{night}"
    others = f" {steady:,} of the sites lack some hours, and are taken for steady." * bool(steady)
    return f"The plan assumes that every day repeats one daily cycle, hour by hour.{others}"


def data_in_words(coverage: Coverage | None, with_cautions: bool = True) -> list[str]:
    """What a typical site's data covers, and how that is too little."""
    if coverage is None:
        return []
    cautions = [f"Caution: {each}." for each in coverage.cautions] * with_cautions
    return [f"A typical site's data covers {coverage}.", *cautions]
