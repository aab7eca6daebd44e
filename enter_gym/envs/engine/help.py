"""The kinds of help that a learner can have, and that the unaided protocol withholds."""

from collections.abc import Iterable
from enum import StrEnum


class Help(StrEnum):
    """Something beyond observations and realised rewards. Each value is its name in a table."""

    MODEL = "the model"
    MODEL_FORM = "the model's form"  # and its objective, so that only the fleet is left to estimate
    EXPECTED_REWARDS = "expected rewards"
    INFO = "info"
    START_AGES = "start ages"
    HELD_ACTIONS = "held actions"
    FRONTIER = "frontier"


def in_order(given: Iterable[str]) -> list[str]:
    """The names of some kinds of help, each once, and always in the same order."""
    names = set(given)
    return [kind.value for kind in Help if kind in names]
