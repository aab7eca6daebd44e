"""The four ways in which a resolved agent plays, and the candidate behind two of them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.scenario_task import Planner
from enter_gym.model.arrays import Array
from enter_gym.scoring.agent.unused import Unused
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import OWN_LOOP, Request, warn_user


class AgentInput(NamedTuple):
    """All that an agent may be given for one decision.

    Attributes:
        memory: The state that it returned last, or None.
        is_first: Whether this is the first decision of a run.
    """

    observation: object
    mask: object = None
    info: Info | None = None
    memory: object = None
    is_first: bool = False


Decide = Callable[[AgentInput], tuple[object, object]]  # gives an action and the new memory


@dataclass(frozen=True)
class Candidate:
    """One way to ask an agent for an action, such as by its `act` or by its `forward`.

    Attributes:
        name: What messages call the agent.
        how: What `Score.how` says of it.
        batched: Whether `decide` is a library's code, which takes a batch and reads nothing else.
        probabilities: Takes a batch and its masks, and gives a row for each observation.
        samples: Whether `decide` draws by those probabilities when asked to. If not, we draw.
        no_probabilities: Why it has none.
        obeys_masks: Whether it is given the action masks, where there are any.
        needs_info: Whether it is given `info`.
        expression: What a user would pass to ask for it and no other.
        as_written: Where we have switched its exploration off, what to pass for its own defaults.
        is_variant: Whether it is the candidate before it, with the observation in another form.
        unused: What it leaves unused of the agent.
        is_tied: Of a table: whether some row, of a batch of observations, has several best actions.
    """

    name: str
    how: str
    decide: Decide
    batched: bool = False
    probabilities: Callable[[object, object], Array] | None = None
    samples: bool = False
    no_probabilities: str = "has none"
    obeys_masks: bool = False
    needs_info: bool = False
    expression: str = "agent"
    as_written: str | None = None
    is_variant: bool = False
    unused: Unused = field(default_factory=Unused)
    is_tied: Callable[[AgentInput], bool] | None = None


@dataclass(frozen=True)
class ResolvedAgent:
    """How an agent plays. `source` is the user's object, which is only watched from here on."""

    source: object
    _: KW_ONLY
    played: str  # what `how` says of it
    obeys_masks: bool = False
    unused: Unused = field(default_factory=Unused)

    def how(self, driver: Driver, ending: str = "") -> str:
        """The line `how` of a result. `ending` says what else became of the episodes."""
        names = ", ".join(dict.fromkeys(type(each).__name__ for each in driver.active))
        masks = "action masks " + ("obeyed" if self.obeys_masks else "not given to the agent")
        parts = [self.played, f"through {names}" if names else "no wrappers applied"]
        parts += [masks if driver.mask else "no action masks", f"time limit ignored{ending}"]
        return "; ".join(parts + [f"left unused: {self.unused}"] * bool(str(self.unused)))

    def warn_of_unused(self, verb: str) -> None:
        """Give one warning, after `score` or `simulate`, if anything was left unused."""
        if str(unused := self.unused):
            line = Request(verb, not isinstance(self, SampledAgent)).line(unused.explicit)
            warn_user(
                f"{name_of(self.source)} was played with some of it left unused: {unused}. If that "
                f"bears on its actions, this result is wrong. {OWN_LOOP}."
                + f" If not, this plays the same with no warning:\n    {line}"
                * bool(unused.explicit)
            )


@dataclass(frozen=True)
class AgePolicy(ResolvedAgent):
    """It has declared a policy on the true age, and need not be asked."""

    plan: Planner


class UniformPlay(ResolvedAgent):
    """It samples its action space."""


@dataclass(frozen=True)
class QueriedAgent(ResolvedAgent):
    """It is asked for an action, through `candidate`."""

    candidate: Candidate


class SampledAgent(QueriedAgent):
    """Its actions are drawn: by the probabilities of `candidate`, if that has any."""


def name_of(agent: object) -> str:
    """What messages call an agent."""
    return f"the agent {getattr(agent, '__name__', type(agent).__name__)}"
