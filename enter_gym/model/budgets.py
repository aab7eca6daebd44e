"""A budget as people give it: money per slot, or by the hour, the day or the week."""

from enter_gym.model import checks

PERIODS = {"hour": 3600.0, "day": 86_400.0, "week": 604_800.0}  # in seconds


def per_slot(budget: float | str, slot: float | None) -> float:
    """The money per slot of a number, or of a text such as "43.20/day". `slot` is in seconds."""
    if not isinstance(budget, str):
        return budget
    amount, slash, period = (part.strip() for part in budget.partition("/"))
    try:
        money = float(amount)
    except ValueError:
        raise ValueError(
            "budget must be a number with a decimal point, and may be by the hour, day or week, "
            f"as in 43.20/day; not {checks.show(budget)}"
        ) from None
    if not slash:
        return money
    seconds = PERIODS[checks.one_of("period of a budget", period.lower(), PERIODS)]
    if slot is None:
        raise ValueError(
            f"a budget by the {period} needs the length of a slot; add a line such as slot = 1.0, "
            "in seconds, to the file, or give the money per slot"
        )
    return money * slot / seconds
