"""Every environment's entry, and the choice of an environment for a problem."""

from importlib import import_module

from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.registration import BASE, ENVIRONMENTS
from enter_gym.model import checks
from enter_gym.model.network import Network
from enter_gym.model.problem import Problem, ProblemLike, load_problem

CATALOGUE: dict[str, CatalogueEntry] = {
    env_id: getattr(import_module(f"enter_gym.envs.{module}"), single).entry
    for env_id, (module, single, _) in ENVIRONMENTS.items()
}


def entry_for(env_id: str | None, problem: ProblemLike | None = None) -> CatalogueEntry:
    """The entry of `env_id`; or without one, of the environment that `problem` belongs to."""
    if env_id is not None:
        name = str(env_id).removeprefix("enter_gym:")
        return CATALOGUE[checks.one_of("environment", name, CATALOGUE)]
    if problem is None:
        return CATALOGUE[BASE]
    kind = _kind(load_problem(problem))
    return next(each for each in CATALOGUE.values() if each.home_of == kind)


def _kind(problem: Problem) -> Trait:
    if isinstance(problem, Network):
        return Trait.MANY_SITES
    if problem.traffic is None:
        return Trait.ONE_REGIME
    return Trait.HIDDEN if problem.traffic.hidden else Trait.REGIMES
