"""The penalty on the age, as users state it. `objective.py` computes with it."""

import json
import math
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from enter_gym.model import checks
from enter_gym.model.arrays import Floats
from enter_gym.model.fines import LATEST_DEADLINE, Fines, of_row, tabulate
from enter_gym.model.objective import Objective

MAX_FINES = 1000

_TERMS = ("square", "linear", "fines")
_EXAMPLE = "{ linear = 1, fines = [[20, 400]] }"
_FINES_SHOWN = 3


@dataclass(frozen=True)
class Penalty:
    """The age-of-information penalty, which says what a stale map costs in one slot.

    The penalty is `square * age**2 + linear * age`, plus a fine for each deadline that the age
    exceeds. The age is the one at the end of the slot, so it is 1 after an update. Give a penalty
    as `penalty=` to a scenario, a network or an environment, or call it with an age to see its
    value.

    Attributes:
        square: The coefficient of the squared age. The paper's penalty is `square=1`.
        linear: The coefficient of the age. This or `square` must be above 0.
        fines: Up to 1,000 pairs of `(deadline, fine)`. The fine is charged in every slot that ends
            with an age above the deadline. The pairs are kept in order of their deadlines, and
            fines for one deadline are added up.

    Example::

        penalty = enter_gym.Penalty(linear=1, fines=[(20, 400)])
        penalty(20), penalty(21)  # 20.0 and 421.0
        env = gym.make("HDMapRecruit-v0", penalty=penalty)
    """

    square: float = 0.0
    linear: float = 0.0
    fines: Sequence[tuple[int, float]] = ()

    def __post_init__(self) -> None:
        for name in ("square", "linear"):
            object.__setattr__(self, name, _checked_term(name, getattr(self, name)))
        object.__setattr__(self, "fines", _checked_fines(self.fines))
        if not (self.square or self.linear):
            raise ValueError(
                "a penalty must grow with the age, or it could be best never to update: square or "
                "linear must be above 0. For fines alone, add a small term such as linear = 1e-6"
            )

    @overload
    def __call__(self, age: float) -> float: ...
    @overload
    def __call__(self, age: ArrayLike) -> Floats: ...
    def __call__(self, age: ArrayLike) -> float | Floats:
        """The penalty of one age, or of each in an array."""
        value = self.weighted(1.0, 1.0).penalty(np.asarray(age, dtype=float))
        return value if value.ndim else float(value)

    def __str__(self) -> str:
        for name, known in _NAMED.items():
            if self == known:
                return name
        terms = ((self.square, "age^2"), (self.linear, "age"))
        parts = [f"{size:.12g} {term}".removeprefix("1 ") for size, term in terms if size]
        parts += [f"{fine:.12g} past age {deadline}" for deadline, fine in self.fines]
        if len(self.fines) > _FINES_SHOWN:
            ends, total = (self.fines[0][0], self.fines[-1][0]), sum(f for _, f in self.fines)
            parts[-len(self.fines) :] = [
                f"{len(self.fines):,} fines, {total:.12g} in all, past ages {ends[0]} to {ends[1]}"
            ]
        return " + ".join(parts)

    @staticmethod
    def load(source: "PenaltyLike") -> "Penalty":
        """Make a `Penalty` from the name "square" or "linear", or from a mapping of its terms.

        The mapping may also be text, as on the command line: `"linear=1, fines=[[20, 400]]"`. A
        `Penalty` is returned as it is.
        """
        if isinstance(source, Penalty):
            return source
        if isinstance(source, str):
            if not set(source) & set("={"):
                return _named(source)
            source = _parsed(source)
        if not isinstance(source, Mapping):
            raise ValueError(
                f'penalty must be "square", "linear", a Penalty or a table such as {_EXAMPLE}, '
                f"not {checks.show(source)}"
            )
        for key in source:
            checks.one_of("term of a penalty", key, _TERMS)
        return Penalty(**source)  # type: ignore[arg-type]

    def to_plain(self) -> str | dict[str, object]:
        """Return the penalty in a form that JSON can hold, and from which `load` restores it.

        That is the name "square" or "linear" where one fits, and otherwise a dict of the terms.
        """
        if self in _NAMED.values():
            return str(self)
        terms = self.square, self.linear, list(map(list, self.fines))
        return {name: term for name, term in zip(_TERMS, terms, strict=True) if term}

    def weighted(self, beta: float, unit: float) -> Objective:
        """Return the loss `(1 - beta) * paid + beta * unit * penalty(age)`, as planners use it."""
        return Objective(beta, unit, self.square, self.linear, self._table)

    @cached_property
    def _table(self) -> Fines | None:
        return of_row(tabulate([self.fines]), 0)


PenaltyLike = Penalty | str | Mapping[str, object]


def _checked_term(name: str, given: object) -> float:
    value = checks.number(f"a penalty's {name}", given, 0, checks.LARGEST)
    if 0 < value < checks.SMALLEST:
        raise ValueError(f"a penalty's {name} must be 0 or at least {checks.SMALLEST:g}")
    return value + 0.0


def _checked_fines(given: object) -> tuple[tuple[int, float], ...]:
    what = "fines, as pairs of a deadline and a fine such as [[20, 400]],"
    pairs = checks.items(what, given)
    if len(pairs) > MAX_FINES:
        raise ValueError(
            f"a penalty has {len(pairs):,} fines, past the limit of {MAX_FINES:,}; merge those "
            "whose deadlines are near"
        )
    by_deadline: dict[int, list[float]] = {}
    for pair in pairs:
        if not checks.is_list(pair) or len(pair := tuple(pair)) != 2:
            raise ValueError(f"{what} must be a list of such pairs, not {checks.show(given)}")
        deadline, fine = pair
        if isinstance(deadline, float | np.floating) and float(deadline).is_integer():
            deadline = int(deadline)
        deadline = checks.integer("a fine's deadline, an age,", deadline, 1, LATEST_DEADLINE)
        by_deadline.setdefault(deadline, []).append(
            checks.number("a fine", fine, 0, checks.LARGEST)
        )
    totals = ((deadline, math.fsum(fines)) for deadline, fines in sorted(by_deadline.items()))
    return tuple(pair for pair in totals if pair[1])


def _named(name: str) -> Penalty:
    if name not in _NAMED:
        raise ValueError(
            f"unknown penalty {checks.show(name)}{checks.suggestion(name, _NAMED)}, or give its "
            f"terms, such as {_EXAMPLE}"
        )
    return _NAMED[name]


def _parsed(text: str) -> Mapping[str, object]:
    """An inline table of TOML, with or without its braces; or the same in JSON."""
    table = text.strip() if text.lstrip().startswith("{") else f"{{{text}}}"
    with suppress(ValueError, RecursionError):
        return dict(json.loads(table))
    with suppress(ValueError, RecursionError):
        (terms,) = tomllib.loads(f"penalty = {table}").values()
        return dict(terms)
    raise ValueError(f"cannot read the penalty {checks.show(text)}; write it like {_EXAMPLE}")


SQUARE = Penalty(square=1.0)
_NAMED = {"square": SQUARE, "linear": Penalty(linear=1.0)}
