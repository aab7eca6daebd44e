"""What the scorer leaves unused of an agent, and the warning that says so.

No list of names can tell which `update` or `add_noise` matters. So whatever was not used is
reported, and the user settles it by passing a function of the observation alone.
"""

from dataclasses import dataclass, field
from types import FunctionType

from enter_gym.scoring.isolation.object_graph import ENVIRONMENT, attributes_of
from enter_gym.scoring.libraries import is_users

_MOST_NAMES = 8


@dataclass
class Unused:
    """What one way of asking an agent leaves out.

    Attributes:
        methods: The other public methods of the user's own class.
        parameters: Those that stay at their defaults.
        drops_values: Whether it has returned a value besides its action, other than None, that
            nobody took. This may turn true while it plays.
        explicit: What to pass for the same play with no warning, if that can be written.
    """

    methods: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    drops_values: bool = False
    explicit: str = ""

    def __str__(self) -> str:
        parts = (
            _listed("the method", [f"{name}()" for name in self.methods]),
            _listed("the parameter", self.parameters),
            "what it returns beside its action" * self.drops_values,
        )
        return ", and ".join(filter(None, parts))


def _listed(one: str, names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return f"{one}{'s' * bool(names[1:])} {', '.join(names[:_MOST_NAMES])}{more}" * bool(names)


def other_methods(agent: object, *played: str) -> list[str]:
    """The public methods of the user's classes in `agent` and its parts, but those `played`."""
    own = _methods(agent) - {*played, "action_probabilities"}
    parts = attributes_of(agent).items() if is_users(type(agent)) else ()
    inner = {f"{name}.{method}" for name, part in parts for method in _methods(part)}
    return sorted(own) + sorted(inner)


def _methods(thing: object) -> set[str]:
    return {
        name
        for kind in filter(is_users, () if isinstance(thing, ENVIRONMENT) else type(thing).__mro__)
        for name, member in vars(kind).items()
        if isinstance(member, FunctionType | staticmethod | classmethod) and name[0] != "_"
    }
