"""What sets one registered environment apart, for the code that must work with all of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Flag, auto

from enter_gym.envs.engine.arrivals import World
from enter_gym.envs.engine.task import TASK_OPTIONS, Task
from enter_gym.model.schema import JsonObject


class Trait(Flag):
    """What holds in an environment. An agent lists those that it needs."""

    NONE = 0
    ONE_SITE = auto()
    MANY_SITES = auto()
    ONE_FLEET = auto()  # the fleet never changes
    ONE_REGIME = auto()  # nothing but the age is observed
    MODELLED = auto()  # the traffic follows the scenario's own law
    REGIMES = auto()


@dataclass(frozen=True)
class Declaration:
    """One environment.

    Attributes:
        make_world: Takes the environment's own keywords.
        examples: The problems that a benchmark runs unless it is told others.
        keyword: The keyword that takes the problem. None where the environment draws its own,
            and its only example is then a name that selects it.
        home_of: The traits of the problems that go here unless an environment is named.
        more_options: What `make_world` takes as `**keywords`.
        baseline_options: The modes in which agents that do not learn are scored.
        stand_in: An environment with the same encodings that needs no outside file.
        note: What a report must say about its scores.
    """

    env_id: str
    make_world: Callable[..., World]
    traits: Trait
    examples: tuple[str, ...]
    keyword: str | None = "scenario"
    home_of: Trait = Trait.NONE
    make_task: type[Task] = Task
    more_options: tuple[str, ...] = ()
    baseline_options: Mapping[str, str] = field(default_factory=dict)
    stand_in: str | None = None
    note: str = ""

    def self_contained(self, options: Mapping[str, object]) -> tuple[str, JsonObject]:
        """An id and keywords that give the encodings of `options` without any outside file."""
        if self.stand_in is None or self.keyword is None:
            return self.env_id, dict(options)
        return self.stand_in, {name: options[name] for name in (self.keyword, *TASK_OPTIONS)}
