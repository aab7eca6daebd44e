"""What a plan rests on, in sentences that `fit`, `allocate` and `replay` share."""

from enter_gym import Network
from enter_gym.display import wording
from enter_gym.model.coverage import Coverage
from enter_gym.model.problem import penalties_of


def assumption(network: Network) -> str:
    """The model of the traffic behind a plan's figures."""
    steady = sum(not site.hourly for site in network.sites)
    if steady == len(network.sites):
        night = " On a real road the night makes ages higher." * (network.slot is not None)
        return f"The plan assumes steady traffic, the same at every hour.{night}"
    others = f" {steady:,} of the sites lack some hours, and are taken for steady." * bool(steady)
    return f"The plan assumes that every day repeats one daily cycle, hour by hour.{others}"


def aim(network: Network) -> str:
    """What the payoff counts. Deadlines are in slots, which is easily missed beside minutes."""
    penalty, *others = penalties_of(network)
    if others:
        return "The payoff counts each site's own penalty on the age."
    name = {"square": "the squared age", "linear": "the age"}.get(str(penalty), str(penalty))
    text = f"The payoff counts {name}, with ages in slots"
    if network.slot is None:
        return f"{text}."
    text += f" of {network.slot:g} s."
    if penalty.fines:
        which = "first deadline" if penalty.fines[1:] else "deadline"
        text += f" So the {which} is {wording.threshold(penalty.fines[0][0], network.slot)}."
    return text


def data_in_words(coverage: Coverage | None, with_cautions: bool = True) -> list[str]:
    """What a typical site's data covers, and how that is too little."""
    if coverage is None:
        return []
    cautions = [f"Caution: {each}." for each in coverage.cautions] * with_cautions
    return [f"A typical site's data covers {coverage}.", *cautions]
