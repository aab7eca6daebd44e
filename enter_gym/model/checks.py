"""Checks of users' values. Each error names the field, the value and what is allowed."""

import difflib
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

# Keeps every sum and threshold of the planners inside the range of a double.
LARGEST = 1e30
SMALLEST = 1e-30

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80
show = _brief.repr


def spelling_hint(text: str) -> str:
    """How to write `text` as a number, if it is one with a percent sign, a comma or quotes."""
    match = re.fullmatch(r"\s*(-?\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*(%?)\s*", text)
    if not match:
        return ""
    value = float(match[1].replace(",", ".")) / (100 if match[2] else 1)
    return f"; write {value:.12g}, a plain number with a decimal point and no quotes"


def number(field: str, value: object, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`."""
    given: Any = value
    if type(value) is float and low <= value <= high:  # the common case, without the slow ABCs
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and low <= given <= high:
        return float(value)
    hint = spelling_hint(value) if isinstance(value, str) else ""
    raise ValueError(f"{field} must be a number from {low:g} to {high:g}, not {show(value)}{hint}")


def integer(field: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int of at least `low`, and at most `high` if given."""
    if type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool)):
        whole = int(value)
        if low <= whole and (high is None or whole <= high):
            return whole
    allowed = f"of {low} or more" if high is None else f"from {low} to {high:,}"
    raise ValueError(f"{field} must be a whole number {allowed}, not {show(value)}")


def flag(field: str, value: object) -> bool:
    """`value` as True or False, which may be NumPy's."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{field} must be True or False, not {show(value)}")


def text(field: str, value: object) -> str:
    """`value` as text that is not blank."""
    if isinstance(value, str) and value.strip():
        return value
    raise ValueError(f"{field} must be text that is not empty, not {show(value)}")


def is_list(value: object) -> bool:
    """Whether `value` is a list, tuple, array or the like."""
    return type(value) in (list, tuple) or (  # the common case, without the slow ABCs
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) > 0
    )


def items(field: str, value: Any) -> tuple[Any, ...]:
    """`value` as a tuple."""
    if is_list(value):
        return tuple(value)
    raise ValueError(f"{field} must be a list, not {show(value)}")


def distinct(field: str, values: Iterable[str]) -> None:
    """Refuse a value that stands twice."""
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{field} must all differ, but {show(value)} stands twice")
        seen.add(value)


def one_of(field: str, value: object, allowed: Collection[str]) -> str:
    """`value` if it is among `allowed`; otherwise an error that suggests the nearest."""
    if isinstance(value, str) and value in allowed:
        return value
    raise ValueError(f"unknown {field} {show(value)}{suggestion(value, allowed)}")


def suggestion(value: object, allowed: Collection[str]) -> str:
    """The end of an error message: the nearest of `allowed`, then all of them."""
    nearest = difflib.get_close_matches(str(value).lower()[:200], allowed, n=1)
    guess = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return f"{guess}; choose from {', '.join(allowed)}"
