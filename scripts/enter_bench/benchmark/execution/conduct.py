"""What a run really used, written into its record; and whether that kept to its protocol."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from enter_bench.benchmark.protocols import OVERRUN, UNAIDED
from enter_bench.benchmark.records import OFF_PROTOCOL, Record
from enter_gym.envs.engine.help import Help, in_order
from enter_gym.envs.engine.odometer import Usage


@contextmanager
def noted() -> Iterator[list[str]]:
    """Gives a list, in which the scorer's warnings stand afterwards, each on one line."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as heard:
        yield notes
    said = (str(each.message) for each in heard or () if each.category is UserWarning)
    notes += dict.fromkeys(" ".join(text.split()) for text in said)


def with_usage(record: Record, used: Usage) -> Record:
    """The record of a user's learner, with the slots, the rewards and the help that it had."""
    record = replace(record, steps=used.slots)
    if used.slots:
        rewards = "expected" if Help.EXPECTED_REWARDS in used.help else "realised"
        record = replace(record, modes={**record.modes, "reward_mode": rewards})
        measured: dict[str, object] = {}
        if used.held_slots:
            measured["decisions"] = used.slots - used.held_slots
        if in_order(used.help) != record.help:
            measured["help"] = in_order(used.help)
        record = replace(record, metrics=record.metrics | measured)
    if record.run.protocol == UNAIDED and (breaches := _breaches(used, record.run.steps)):
        return replace(record, status=OFF_PROTOCOL, note="it " + ", and ".join(breaches))
    return record


def _breaches(used: Usage, budget: int) -> list[str]:
    breaches = []
    if used.aided_slots:
        breaches.append(
            f"played {used.aided_slots:,} slots on an environment that is not unaided (with "
            f"{', '.join(in_order(used.help))}); make others from env.spec"
        )
    if used.slots > (1 + OVERRUN) * budget:
        breaches.append(
            f"played {used.slots:,} slots, more than {OVERRUN:.0%} past its budget of {budget:,}"
        )
    if used.exact_scores:
        breaches.append(
            f"called the exact score {used.exact_scores:,} times, which reads the model; for a "
            "learning curve, call report"
        )
    return breaches
