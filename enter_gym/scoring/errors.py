"""The errors and warnings of the scorer, and the lines of advice in them."""

import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple

OWN_LOOP = "To play it your own way, write the loop on record_regret(env), and read its summary()"


def warn_user(message: str) -> None:
    """Give a `UserWarning` that points to the user's own line, however deep the call is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("enter_gym."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class Request(NamedTuple):
    """What the user has called: `score` or `simulate`, with its `deterministic`."""

    verb: str = "score"
    deterministic: bool = True

    def line(self, agent: str, env: str = "env") -> str:
        """The same call for another agent, in the names `env` and `agent`."""
        return f"{self.verb}({env}, {agent}{'' if self.deterministic else ', deterministic=False'})"


class AmbiguousError(ValueError):
    """The agent can be played in several ways. Each comes with the line that asks for it."""

    def __init__(self, cause: str, choices: Iterable[tuple[str, str]] = ()) -> None:
        lines = "".join(f"\n{what}:\n    {line}" for what, line in choices)
        super().__init__(cause + lines)


def agent_error(name: str, doing: str, error: Exception) -> Exception:
    """A `ValueError` that names the agent. It is of the error's own class too, for its handlers."""
    message = f"{name} raised {type(error).__name__} {doing}: {error}"
    body = {
        "__init__": lambda self: None,
        "__str__": lambda self: message,
        "__reduce__": lambda self: (ValueError, (message,)),
    }
    bases = (type(error),) if isinstance(error, ValueError) else (ValueError, type(error))
    try:
        both: Exception = type("AgentError", bases, body)()
    except TypeError:  # the two classes cannot be joined
        return ValueError(message)
    vars(both).update(vars(error))
    both.args = (message,)
    return both


class InexactError(ValueError):
    """An exact score is refused, and `simulate` can estimate it."""

    deterministic = True  # as the user asked, which the advice must keep

    def __str__(self) -> str:
        flag = " with deterministic=False" * (not self.deterministic)
        estimates = f"enter_gym.simulate{flag} estimates the payoff instead"
        return f"cannot score exactly: {self.args[0]}. {estimates}. {OWN_LOOP}"


class WrapperActsError(InexactError):
    """What reached the core is not what the agent's action stood for."""


class AgentVariesError(InexactError):
    """The agent itself has answered differently in one state."""
