"""The one interface behind which every kind of agent is played."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from enter_gym.envs.engine.core import Info
from enter_gym.model.arrays import Array
from enter_gym.scoring.env.driver import Driver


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
    """One reading of an agent, ready to be asked.

    Attributes:
        name: What messages call the agent.
        how: What `Score.how` says of this reading.
        batched: Whether `decide` is a library's code, which takes a batch and reads nothing else.
        probabilities: Takes a batch and its masks, and gives a row for each observation.
        samples: Whether `decide` draws by those probabilities when asked to. If not, we draw.
        no_probabilities: Why it has none.
        obeys_masks: Whether it is given the action masks, where there are any.
        needs_info: Whether it is given `info`.
        expression: What a user would pass to ask for this reading and no other.
        as_written: Where we have switched its exploration off, what to pass for its own defaults.
        is_variant: Whether it is the reading before it, with the observation in another form.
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


def name_of(agent: object) -> str:
    """What messages call an agent."""
    return f"the agent {getattr(agent, '__name__', type(agent).__name__)}"


def how_played(agent: str, obeys_masks: bool, driver: Driver, ending: str = "") -> str:
    """The line `how` of a result. `ending` says what else became of the episodes."""
    names = ", ".join(dict.fromkeys(type(each).__name__ for each in driver.active))
    masks = "action masks obeyed" if obeys_masks else "action masks not given to the agent"
    parts = [
        agent,
        f"through {names}" if names else "no wrappers applied",
        masks if driver.mask else "no action masks",
        "time limit ignored" + ending,
    ]
    return "; ".join(parts)
