"""What the agents here share beyond the scorer's interfaces: saying where they apply."""

from enter_gym.envs.catalogue import CATALOGUE
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.task import Task
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack


class NotApplicableError(ValueError):
    """An agent is not defined for an environment."""


def check_applies(agent: str, needs: Trait, entry: CatalogueEntry) -> None:
    """Refuse an agent whose `needs` the environment does not meet, and name those that do."""
    if needs not in entry.traits:
        usable = ", ".join(name for name, each in CATALOGUE.items() if needs in each.traits)
        raise NotApplicableError(f"{agent} does not apply to {entry.env_id}, only to {usable}")


def traits_of(env: EnvLike) -> Trait:
    """What holds in the environment beneath `env`'s wrappers."""
    return WrapperStack.of(env).lanes[0].core.entry.traits


def task_for(agent: object, env: EnvLike, needs: Trait = Trait.NONE) -> Task:
    """The task beneath `env`, which must have the traits that `agent` needs."""
    core = WrapperStack.of(env).lanes[0].core
    check_applies(type(agent).__name__, needs, core.entry)
    return core.task


def check_encodings(own: Task, other: Task) -> None:
    """Refuse `other` for an agent that was made for `own`, if their encodings differ."""
    if difference := own.difference_from(other):
        raise ValueError(f"this agent was made with {difference}; make it for that environment")
