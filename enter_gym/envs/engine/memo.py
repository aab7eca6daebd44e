"""A small cache, in place of a table with an entry for each of 2^N subsets."""

from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

_SIZE = 8192


class Memo(dict[_Key, _Value]):
    """`memo[key]` is `compute(key)`, which is called only if the value is not at hand."""

    def __init__(self, compute: Callable[[_Key], _Value]) -> None:
        self._compute = compute

    def __missing__(self, key: _Key) -> _Value:
        if len(self) >= _SIZE:
            self.clear()
        value = self[key] = self._compute(key)
        return value
