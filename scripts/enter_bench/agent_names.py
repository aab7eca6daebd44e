"""An agent's name with keywords, such as `ppo(entropy=0.01)`. Nothing in it is evaluated."""

import ast
import re

from enter_gym.model import checks

_LONGEST = 1000  # characters


def base_name(agent: str) -> str:
    """The name without its keywords, or a mark such as "(published)"."""
    return re.split(r"[\s(]", agent, maxsplit=1)[0]


def keywords_of(agent: str) -> dict[str, object]:
    """The keywords in the name's brackets, whose values must be literals."""
    written = agent.removeprefix(base_name(agent))
    if not written:
        return {}
    if len(agent) > _LONGEST:
        raise ValueError(f"the agent {checks.show(agent)} is past the limit of {_LONGEST} letters")
    try:
        call = ast.parse("agent" + written, mode="eval").body
    except (SyntaxError, ValueError, RecursionError) as error:
        raise _refusal(agent, "its brackets cannot be read") from error
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise _refusal(agent, "only one pair of brackets may follow its name")
    keywords: dict[str, object] = {}
    for keyword in (*call.args, *call.keywords):
        if not isinstance(keyword, ast.keyword) or keyword.arg is None:
            raise _refusal(agent, "every value needs a keyword")
        if keyword.arg in keywords:
            raise _refusal(agent, f"{keyword.arg} is given twice")
        try:
            keywords[keyword.arg] = ast.literal_eval(keyword.value)
        except (ValueError, TypeError) as error:
            cause = f"{keyword.arg} must be a number, quoted text, True, False, None or a list"
            raise _refusal(agent, cause) from error
    return keywords


def _refusal(agent: str, cause: str) -> ValueError:
    return ValueError(
        f"cannot read the agent {checks.show(agent)}: {cause}. Write it as in "
        "\"my_agent:learn(rate=0.1, rule='greedy')\""
    )
