"""The kinds of help that an environment can give a learner, and that an unaided one withholds."""

from collections.abc import Iterable
from enum import StrEnum


class Help(StrEnum):
    """Something beyond observations and realised rewards. Each value is its name in a table."""

    EXPECTED_REWARDS = "expected rewards"
    INFO = "info"
    START_AGES = "start ages"
    HELD_ACTIONS = "held actions"
    FRONTIER = "frontier"


def in_order(given: Iterable[str]) -> list[str]:
    """The names of some kinds of help, each once, and always in the same order."""
    names = set(given)
    return [kind.value for kind in Help if kind in names]
