"""What the agents and the commands need to know of an environment before they make one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Flag, auto

from enter_gym.envs.engine.task import Modes
from enter_gym.model.schema import JsonObject


class Trait(Flag):
    """What holds in an environment. An agent lists those that it needs."""

    NONE = 0
    ONE_SITE = auto()  # there is one map, with one age
    MANY_SITES = auto()  # a network of sites shares a budget
    ONE_FLEET = auto()  # the fleet never changes
    ONE_REGIME = auto()  # nothing but the age is observed
    MODELLED = auto()  # the traffic follows the scenario's own law
    REGIMES = auto()  # the traffic moves between regimes, which are observed
    HIDDEN = auto()  # the traffic moves between regimes, which are not observed
    OBSERVED = auto()  # nothing is hidden, so no agent needs a memory; it is set unless HIDDEN is


@dataclass(frozen=True)
class CatalogueEntry:
    """One environment's entry in `envs/catalogue.py`.

    Attributes:
        env_id: The id that `gym.make` takes.
        traits: What holds there, and so which agents apply.
        examples: The problems that a benchmark runs unless it is told others.
        keyword: The keyword that takes the problem. None where the environment draws its own,
            and its only example is then a name that selects it.
        home_of: The traits of the problems that go here unless an environment is named.
        baseline_options: The modes in which agents that do not learn are scored.
        stand_in: An environment with the same encodings that needs no outside file.
        note: What a report must say about its scores.
    """

    env_id: str
    traits: Trait
    examples: tuple[str, ...]
    keyword: str | None = "scenario"
    home_of: Trait = Trait.NONE
    baseline_options: Mapping[str, str] = field(default_factory=dict)
    stand_in: str | None = None
    note: str = ""

    def __post_init__(self) -> None:
        if Trait.HIDDEN not in self.traits:
            object.__setattr__(self, "traits", self.traits | Trait.OBSERVED)

    def self_contained(self, options: Mapping[str, object]) -> tuple[str, JsonObject]:
        """An id and keywords that give the encodings of `options` without any outside file."""
        if self.stand_in is None or self.keyword is None:
            return self.env_id, dict(options)
        kept = (self.keyword, *Modes._fields)
        return self.stand_in, {name: options[name] for name in kept if name in options}
