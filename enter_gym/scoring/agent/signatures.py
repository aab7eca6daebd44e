"""What to pass to an agent's function besides the observation, by its parameters' names."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from enter_gym._signatures import signature_of
from enter_gym.scoring.agent.kinds import AgentInput
from enter_gym.scoring.libraries import is_written_in

_GREEDY = ("deterministic", "greedy", "exploit", "evaluate", "eval_mode", "eval", "test")
_DRAWING = ("explore", "exploration", "training", "is_training", "train", "stochastic", "sample")
_EPSILONS = ("epsilon", "eps")
_MASKS = ("action_masks", "action_mask", "masks", "mask")
_MEMORIES = (
    *("state", "states", "hidden", "hidden_state", "hidden_states", "h", "hx", "carry"),
    *("lstm_state", "lstm_states", "rnn_state", "rnn_states"),
)


class Role(Enum):
    """How a function came to be asked, which decides whether its defaults stand."""

    GIVEN = auto()  # the user passed it, so all its defaults stand
    PREDICT = auto()  # `predict` gets `deterministic`, as in Stable-Baselines3
    FOUND = auto()  # a method such as `act` has its exploration switched as `deterministic` says


@dataclass
class Keywords:
    """The keywords for one function.

    Attributes:
        fixed: Those that are the same in every call.
        mask: The name of the parameter for the action mask, if it has one. So too `memory`,
            `info` and `episode_start`.
        required: The names that have no default.
        unknown: Those of them for which we have no value.
        unset: The names of other parameters whose default is None.
        defaults: The names of all those that stay at their defaults.
    """

    fixed: dict[str, object] = field(default_factory=dict)
    mask: str | None = None
    memory: str | None = None
    info: str | None = None
    episode_start: str | None = None
    required: set[str] = field(default_factory=set)
    unknown: list[str] = field(default_factory=list)
    unset: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)

    def of(self, view: AgentInput) -> dict[str, object]:
        """The keywords of one call."""
        given = dict(self.fixed)
        for name, value in ((self.mask, view.mask), (self.memory, view.memory)):
            if name and (value is not None or name in self.required):
                given[name] = value
        if self.info:
            given[self.info] = view.info
        if self.episode_start:
            given[self.episode_start] = np.array([view.is_first])
        return given

    @property
    def are_sb3s(self) -> bool:
        """Whether they are those of `predict(observation, state, episode_start, deterministic)`."""
        return bool(self.memory and self.episode_start) and "deterministic" in self.fixed

    @property
    def text(self) -> str:
        """The fixed ones, as they would be typed."""
        return ", ".join(f"{name}={value!r}" for name, value in self.fixed.items())

    def as_lambda(self, code: str, observation: str = "o") -> str:
        """The text of a function that calls `code` with these keywords."""
        names = list(filter(None, (self.mask, self.info, self.memory, self.episode_start)))
        passed = filter(None, [observation, *(f"{name}={name}" for name in names), self.text])
        return f"lambda {', '.join(['o', *names])}: {code}({', '.join(passed)})"


def keywords_for(function: Callable[..., object], role: Role, deterministic: bool) -> Keywords:
    """Read the signature of `function`, whose first parameter takes the observation."""
    try:
        parameters = list(signature_of(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may not tell
        parameters = []
    found = Keywords()
    # A scikit-learn pipeline hands its keywords on to an estimator, which takes none of these.
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    if role is Role.PREDICT and takes_any and not is_written_in(function, ("sklearn",)):
        found.fixed["deterministic"], found.memory = deterministic, "state"
    switches: dict[str, object] = {
        **dict.fromkeys(_GREEDY, deterministic),
        **dict.fromkeys(_DRAWING, not deterministic),
        **dict.fromkeys(_EPSILONS if deterministic else (), 0.0),
    }
    for each in parameters[1:]:
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        name, required = each.name, each.default is each.empty
        overridden = role is Role.FOUND or (role is Role.PREDICT and name == "deterministic")
        found.required |= {name} if required else set()
        if not required and each.default is not None and name not in switches:
            continue  # such as `lambda o, mask=table: ...`, which binds a value of its own
        if name in switches:
            found.fixed |= {name: switches[name]} if required or overridden else {}
        elif name in _MASKS:
            found.mask = name
        elif name in _MEMORIES:
            found.memory = name
        elif name in ("info", "episode_start"):
            setattr(found, name, name)
        else:
            (found.unknown if required else found.unset).append(name)
    # What a `partial` binds by keyword looks like a default, but is the user's own choice.
    passed = {*found.fixed, found.mask, found.memory, found.info, found.episode_start}
    passed.update(getattr(inspect.unwrap(function), "keywords", ()))
    optional = (each.name for each in parameters[1:] if each.default is not each.empty)
    found.defaults = [name for name in optional if name not in passed]
    return found
