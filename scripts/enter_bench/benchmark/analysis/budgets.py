"""The slots that learners were given, which must be in view wherever their results are compared."""

from collections.abc import Mapping, Sequence

from enter_bench.benchmark.records import Record

_SLACK = 1.05  # a learner finishes its last batch, and so plays a little more than it was given


def budget_of(record: Record) -> int:
    """The slots that a run was given; or those that it played, if they are clearly more."""
    return record.steps if record.steps > _SLACK * record.run.steps else record.run.steps


def are_alike(first: float, second: float) -> bool:
    """Whether two numbers of slots count as the same budget."""
    return max(first, second) <= _SLACK * min(first, second)


def short(slots: float) -> str:
    """A number of slots to two digits, such as "50k" or "1.2M"; to three from a hundred up."""
    unit, suffix = next((u, s) for u, s in ((1e6, "M"), (1e3, "k"), (0, "")) if slots >= u * 0.9995)
    scaled = slots / (unit or 1)
    return f"{scaled:.0f}{suffix}" if scaled >= 9.95 else f"{scaled:.2g}{suffix}"


def slots_played(records: Sequence[Record]) -> str:
    """Such as "1M", or "27M to 166M". A dash for an agent that does not learn."""
    if not (counts := _counts(records)):
        return "-"
    low, high = min(counts), max(counts)
    return short(low) if are_alike(low, high) else f"{short(low)} to {short(high)}"


def tags(agents: Mapping[str, Sequence[Record]]) -> dict[str, str]:
    """What follows each agent's name in a figure: its slots, unless all that learn had the same."""
    counts = [count for records in agents.values() for count in _counts(records)]
    equal = not counts or are_alike(min(counts), max(counts))
    return {
        agent: "" if equal or not _counts(records) else f", {slots_played(records)} slots"
        for agent, records in agents.items()
    }


def _counts(records: Sequence[Record]) -> list[int]:
    return [record.steps for record in records if record.run.seed is not None and record.modes]
