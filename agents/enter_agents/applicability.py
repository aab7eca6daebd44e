"""What the agents here share beyond the scorer's interfaces: saying where they apply."""

from enter_gym.envs.catalogue import DECLARATIONS
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.task import Task
from enter_gym.scoring.layers import AnyEnv, Layers


class NotApplicableError(ValueError):
    """An agent is not defined for an environment."""


def check_applies(agent: str, needs: Trait, declared: Declaration) -> None:
    if needs not in declared.traits:
        usable = ", ".join(name for name, each in DECLARATIONS.items() if needs in each.traits)
        raise NotApplicableError(f"{agent} does not apply to {declared.env_id}, only to {usable}")


def traits_of(env: AnyEnv) -> Trait:
    return Layers.of(env).lanes[0].core.declaration.traits


def task_for(agent: object, env: AnyEnv, needs: Trait = Trait.NONE) -> Task:
    """The task beneath `env`, which must have the traits that `agent` needs."""
    core = Layers.of(env).lanes[0].core
    check_applies(type(agent).__name__, needs, core.declaration)
    return core.task
