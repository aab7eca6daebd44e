"""Every environment's declaration, and the choice of an environment for a problem."""

from importlib import import_module

from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.registration import BASE, ENVIRONMENTS
from enter_gym.model import checks
from enter_gym.model.network import Network, Problem, ProblemLike, load_problem

DECLARATIONS: dict[str, Declaration] = {
    env_id: import_module(f"enter_gym.envs.worlds.{module}").DECLARATION
    for env_id, module in ENVIRONMENTS.items()
}


def declaration_for(env_id: str | None, problem: ProblemLike | None = None) -> Declaration:
    """That of `env_id`; or without one, that of the environment which `problem` belongs to."""
    if env_id is not None:
        name = str(env_id).removeprefix("enter_gym:")
        return DECLARATIONS[checks.one_of("environment", name, DECLARATIONS)]
    if problem is None:
        return DECLARATIONS[BASE]
    kind = _kind(load_problem(problem))
    return next(each for each in DECLARATIONS.values() if each.home_of == kind)


def _kind(problem: Problem) -> Trait:
    if isinstance(problem, Network):
        return Trait.MANY_SITES
    return Trait.REGIMES if problem.traffic else Trait.ONE_REGIME
