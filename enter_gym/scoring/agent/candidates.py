"""All the ways in which an object could be played as an agent."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from inspect import getattr_static
from types import FunctionType, MethodType

from gymnasium import spaces

from enter_gym.model import checks
from enter_gym.scoring.agent import sb3, torch_modules
from enter_gym.scoring.agent.callables import Call
from enter_gym.scoring.agent.kinds import AgentInput, Candidate, name_of
from enter_gym.scoring.agent.signatures import Keywords, Role, keywords_for
from enter_gym.scoring.agent.tabular import is_table, table_candidate
from enter_gym.scoring.agent.unused import Unused, other_methods
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import OWN_LOOP, Request, warn_user
from enter_gym.scoring.interfaces import is_unmodified_builtin
from enter_gym.scoring.libraries import OURS, is_module, is_users, is_written_in, to_numpy

# The names that libraries and tutorials give to the method that acts.
_ACTS = re.compile(
    r"act(_(greedy|greedily|deterministic|inference|eval))?"
    r"|(get|select|choose|take|pick|compute|sample|draw|predict)_((best|greedy|single)_)?action(_and_value)?"
    r"|(best|greedy)_action"
)
# These mean other things too, so one that cannot be called as an agent is passed over.
_MAY_ACT = re.compile(r"action|policy|greedy|decide|choose|exploit|step")
_CODE = FunctionType, MethodType, staticmethod, classmethod


@dataclass
class Candidates:
    """The candidates of one agent.

    Attributes:
        found: Those that give actions. If they all agree, the first is played.
        unasked: For each method that is named as if it acts but cannot be called, why not.
        leads: Whether the first is the agent's stated way to play, such as its `predict`. A method
            that draws its actions is then taken for its way to explore, and is no rival.
    """

    found: list[Candidate] = field(default_factory=list)
    unasked: dict[str, ValueError] = field(default_factory=dict)
    leads: bool = False


def acting_methods(agent: object) -> list[str]:
    """The names of a user's own methods by which `agent` may act, the surest first."""
    if isinstance(agent, FunctionType | MethodType | partial | type):
        return []
    names = [name for name in dir(agent) if _ACTS.fullmatch(name) or _MAY_ACT.fullmatch(name)]
    found = {name: getattr_static(agent, name, None) for name in names}
    own = [n for n, each in found.items() if isinstance(each, _CODE) and is_users(each)]
    return sorted(own, key=lambda name: not _ACTS.fullmatch(name))


def has_one_candidate(agent: object) -> bool:
    """Whether `agent` is ours, a library's or a table, so that no code of a user's is tried."""
    return is_unmodified_builtin(agent) or sb3.is_model(agent) or is_table(agent)


def only_candidate(agent: object, driver: Driver, request: Request) -> Candidate:
    """The candidate of an agent for which `has_one_candidate` holds."""
    if is_table(agent):
        return table_candidate(agent, driver, request)
    predict: Callable[..., tuple[object, object]] = getattr(agent, "predict")  # noqa: B009
    keywords = replace(_keywords(predict, Role.PREDICT, request), episode_start=None)

    def decide(view: AgentInput) -> tuple[object, object]:
        answer = predict(view.observation, **keywords.of(view))
        return answer if isinstance(answer, tuple) else (answer, None)

    how, own = f"its predict({keywords.text})", getattr(agent, "action_probabilities", None)
    obeys_masks = keywords.mask is not None
    candidate = Candidate(name_of(agent), how, decide, samples=True, obeys_masks=obeys_masks)
    if not sb3.is_model(agent):
        batched = own is None or is_written_in(own, OURS)
        return _with_own_probabilities(agent, replace(candidate, batched=batched), request)
    candidate = replace(candidate, batched=sb3.is_unaltered(agent))
    if sb3.explores_only_in_training(agent) and not request.deterministic:
        warn_user(
            "the model explores by gSDE or by action_noise, which its predict does not draw anew, "
            f"so this is not the play of its training. {OWN_LOOP}"
        )
    if own:
        return _with_own_probabilities(agent, candidate, request)
    if lacking := sb3.why_no_probabilities(agent):
        return replace(candidate, no_probabilities=lacking)
    return replace(candidate, probabilities=partial(sb3.probabilities, agent))


def _keywords(function: Callable[..., object], role: Role, request: Request) -> Keywords:
    found = keywords_for(function, role, request.deterministic)
    return replace(found, mask=found.mask or "action_masks") if sb3.is_maskable(function) else found


def candidates_of(agent: object, driver: Driver, request: Request, view: AgentInput) -> Candidates:
    """Try each way to ask a user's `agent`, on `view`. Refuse what is no agent."""
    offered, ask = Candidates(), partial(_by_calling, agent, driver, request, view)
    owner = getattr(agent, "__self__", None)
    method = getattr(agent, "__name__", "") if isinstance(agent, MethodType) else ""
    if method == "forward" and is_module(owner):
        return Candidates([torch_modules.forward_candidate(owner, driver, request)])
    unreadable = None
    if hasattr(agent, "predict") and not isinstance(agent, type):
        offered.found, offered.leads = ask("predict", Role.PREDICT), True
        if offered.found[0].samples:  # Stable-Baselines3's protocol says all that there is to say
            first = _with_own_probabilities(agent, offered.found[0], request)
            return offered if first is offered.found[0] else Candidates([first])
    elif is_module(agent):
        try:
            offered.found = [torch_modules.forward_candidate(agent, driver, request)]
            offered.found[0].unused.methods = other_methods(agent, "forward")
        except torch_modules.UnreadableError as error:
            unreadable = error
    elif callable(agent) and not isinstance(agent, type):
        role = Role.PREDICT if method == "predict" else Role.GIVEN
        offered.found, offered.leads = ask("", role), True
    for name in acting_methods(agent):
        try:
            offered.found += ask(name, Role.FOUND)
        except ValueError as error:
            offered.unasked |= {name: error} if _ACTS.fullmatch(name) else {}
    own = hasattr(agent, "action_probabilities")
    if own and not request.deterministic:
        silent = Candidate(name_of(agent), "", lambda _: (None, None))  # which is never asked
        return Candidates([_with_own_probabilities(agent, [*offered.found, silent][0], request)])
    if offered.found:
        return offered
    advice = torch_modules.advice(agent)
    if offered.unasked and not advice:
        raise next(iter(offered.unasked.values()))
    raise unreadable or ValueError(
        "agent must be a Policy, an object with predict or act, a Q-table, a torch module or a "
        f"function from an observation to an action, not {checks.show(agent)}"
        + "; it has action_probabilities, so pass deterministic=False" * own
        + (advice or f". {OWN_LOOP}")
    )


def _by_calling(
    agent: object, driver: Driver, request: Request, view: AgentInput, method: str, role: Role
) -> list[Candidate]:
    """The candidates of one method, or of the agent itself: two, if `info` is optional."""
    function: Callable[..., object] = getattr(agent, method) if method else agent  # type: ignore[assignment]
    keywords = _keywords(function, role, request)
    is_optional = keywords.info and keywords.info not in keywords.required
    code, name = f"agent.{method}" if method else "agent", name_of(agent)
    title = f"its {method}" if method else f"by calling {name.removeprefix('the agent ')}"
    candidates, owner = [], getattr(function, "__self__", function)
    parts = [owner, *getattr(owner, "__dict__", {}).values()]
    is_in_training = any(map(torch_modules.is_in_training, parts))
    for each in [replace(keywords, info=None)] * bool(is_optional) + [keywords]:
        calls = Call(function, role, each, driver, request, name, code).settled(view)
        for call in calls:
            if not (role is Role.PREDICT and each.are_sb3s):
                call.unused.methods = other_methods(agent, method, "reset" * bool(call.reset))
            candidate = _candidate_of(call, role, title, driver, request)
            how = candidate.how + ", with layers in training mode" * is_in_training
            is_switched = role is Role.FOUND and each.fixed.keys() - each.required
            expression = code
            if is_switched or is_optional or calls[1:]:
                expression = each.as_lambda(code, call.form.text if calls[1:] else "o")
                how += " on a batch of one" * bool(calls[1:] and call.form.is_batch)
            candidate = replace(candidate, name=name, how=how, expression=expression)
            if role is Role.FOUND and each.fixed and request.deterministic:
                as_written = "" if each.fixed.keys() & each.required else code
                candidate = replace(candidate, as_written=as_written)
            candidates.append(replace(candidate, is_variant=call is not calls[0]))
    return candidates


def _candidate_of(
    call: Call, role: Role, title: str, driver: Driver, request: Request
) -> Candidate:
    keywords = call.keywords
    how = f"{title}({keywords.text})" + " with info" * bool(keywords.info)
    how += ", after one reset()" * bool(call.reset)
    if call.gives_distribution:
        verb = "the mode of" if request.deterministic else "drawn from"
        how = f"{verb} {how.removeprefix('by calling ')}"
    finite = call.gives_distribution and not isinstance(driver.action_space, spaces.Box)
    has_probabilities = finite and not (keywords.info or keywords.memory)
    return Candidate(
        title,
        how,
        call.decide,
        probabilities=call.probabilities if has_probabilities else None,
        samples=role is Role.PREDICT and "deterministic" in keywords.fixed and not finite,
        obeys_masks=keywords.mask is not None,
        needs_info=keywords.info is not None,
        unused=call.unused,
    )


def _with_own_probabilities(agent: object, candidate: Candidate, request: Request) -> Candidate:
    own = getattr(agent, "action_probabilities", None)
    if own is None or request.deterministic:
        return candidate
    mask = keywords_for(own, Role.GIVEN, False).mask

    return replace(
        candidate,
        how="drawn by its action_probabilities()",
        probabilities=lambda batch, masks: to_numpy(own(batch, **({mask: masks} if mask else {}))),
        obeys_masks=mask is not None,
        unused=Unused(candidate.unused.methods),
    )
