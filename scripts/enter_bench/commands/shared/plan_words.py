"""What a plan rests on, in sentences that `fit`, `allocate` and `replay` share."""

from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from enter_gym import Network
from enter_gym.display import wording
from enter_gym.model.coverage import Coverage
from enter_gym.model.problem import penalties_of

if TYPE_CHECKING:
    from enter_gym import Allocation


def assumption(network: Network) -> str:
    """The model of the traffic behind a plan's figures."""
    steady = sum(not site.hourly for site in network.sites)
    if steady == len(network.sites):
        night = " On a real road the night makes ages higher." * (network.slot is not None)
        return f"The plan assumes steady traffic, the same at every hour.{night}"
    weekly = sum(bool(site.hourly_weekend) for site in network.sites)
    if not weekly:
        text = "The plan assumes that every day repeats one daily cycle, hour by hour."
    else:
        days = ", ".join(network.weekend)
        text = f"The plan assumes one daily cycle on weekdays, and another at the weekend ({days})."
        if daily := len(network.sites) - steady - weekly:
            text += f" {daily:,} of the sites have one cycle for all days."
    return text + f" {steady:,} of the sites lack some hours, and are taken for steady." * bool(
        steady
    )


def late(share: float) -> str:
    """A late share as a percentage."""
    return f"{share:.2%}" if share >= 5e-5 or not share else "<0.01%"


def late_range(names: Sequence[str], shares: list[float], slots: int, slot: float | None) -> str:
    """How often the sites' maps are older than a deadline, on average and at worst."""
    text = f"A map is older than {deadline(slots, slot)} for {late(fmean(shares))} of the time"
    worst = f", and for {late(max(shares))} at {names[shares.index(max(shares))]}, the worst site"
    return f"{text}{worst * bool(shares[1:])}."


def money(per_slot: float, slot: float | None) -> str:
    """Money by the day, or by the slot if a slot's seconds are not known."""
    return f"{wording.a_day(per_slot, slot)} a day" if slot else f"{per_slot:.5g} a slot"


def goal(plan: "Allocation", slot: float | None) -> str:
    """Such as "within 15 min for 95% of the time"."""
    assert plan.deadline and plan.target
    return f"within {deadline(plan.deadline, slot)} for {100 * plan.target:g}% of the time"


def deadline(slots: int, slot: float | None) -> str:
    """Such as "15 min", or "20 slots" if a slot's seconds are not known."""
    return wording.threshold(slots, slot) + " slots" * (slot is None)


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
