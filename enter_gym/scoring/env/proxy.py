"""What a wrapper holds in place of its environment, while the scorer drives it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

from enter_gym.scoring.isolation.threads import StepGate

Methods = Mapping[str, Callable[..., Any]]  # `step`, `reset` and the like, by name

_Thing = TypeVar("_Thing")


class Proxy:
    """Stands for `inner` in everything but `methods`. Other threads get the real ones."""

    def __init__(self, inner: object, methods: Methods, gate: StepGate) -> None:
        def call(name: str, /, *arguments: object, **keywords: object) -> object:
            if gate.is_owner():
                return methods[name](*arguments, **keywords)
            gate.wait()
            return getattr(inner, name)(*arguments, **keywords)

        vars(self).update({name: partial(call, name) for name in methods}, _inner=inner)

    def __getattr__(self, name: str) -> object:
        return getattr(vars(self)["_inner"], name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._inner, name, value)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._inner.__class__

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return real, (self._inner,)  # an agent that copies its environment gets the real one


def real(thing: _Thing) -> _Thing:
    """`thing`, or what it stands for if it is a `Proxy`."""
    while type(thing) is Proxy:
        thing = cast(_Thing, vars(thing)["_inner"])
    return thing
