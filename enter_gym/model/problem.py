"""A scenario or a network, for code that takes either."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from enter_gym.model import checks, schema
from enter_gym.model.network import Network, with_coverage
from enter_gym.model.penalty import Penalty, PenaltyLike
from enter_gym.model.random_fleets import fleet_number
from enter_gym.model.scenario import Scenario, ScenarioLike, load_scenario
from enter_gym.model.scenario_file import NETWORKS, SCENARIOS
from enter_gym.model.site import Site

Problem = Scenario | Network
ProblemLike = ScenarioLike | Network


def as_network(problem: Problem) -> Network:
    """A scenario in steady traffic is a network of one site."""
    if isinstance(problem, Network):
        return problem
    problem.require_steady("a budget", "use its averaged()")
    site = Site(name=problem.name)
    return Network(
        problem.fleet,
        [site],
        problem.beta,
        problem.unit,
        slot=problem.slot,
        penalty=problem.penalty,
    )


def penalties_of(problem: Problem) -> tuple[Penalty, ...]:
    """The penalty of a scenario, or the different ones of a network's sites."""
    if isinstance(problem, Scenario):
        return (Penalty.load(problem.penalty),)
    # Most sites share one object, and a long list of fines is slow to hash.
    return tuple(dict.fromkeys({id(each): each for each in problem.penalties}.values()))


def penalty_in_words(problem: Problem) -> str:
    """Such as "square", "linear" or "age + 400 past age 20"; or "by site" where those differ."""
    first, *others = penalties_of(problem)
    return "by site" if others else str(first)


def is_built_in(source: object) -> bool:
    """Whether `source` names a scenario or a network of this package."""
    return _names_a_scenario(source) or source in NETWORKS.built_in_names()


def _names_a_scenario(source: object) -> bool:
    return source in SCENARIOS.built_in_names() or fleet_number(source) is not None


def load_problem(
    source: ProblemLike, beta: float | None = None, penalty: PenaltyLike | None = None
) -> Problem:
    """A scenario or a network, whichever `source` is, with any `beta` and `penalty` given."""
    problem = _load_either(source)
    if beta is not None:
        problem = replace(problem, beta=beta)
    if penalty is not None:
        problem = replace(problem, penalty=penalty)
        if penalties_of(problem) != (problem.penalty,):
            raise ValueError(
                "some sites have a penalty of their own, so one for the whole network could "
                "replace theirs or leave them. Edit the file's penalties, or in Python use\n"
                "    dataclasses.replace(network, penalty=...)  # theirs stay\n"
                "    dataclasses.replace(network, sites=[dataclasses.replace(site, penalty=...) "
                "for site in network.sites])"
            )
    return problem


def _load_either(source: ProblemLike) -> Problem:
    if isinstance(source, Network) or (isinstance(source, Mapping) and "sites" in source):
        return Network.load(source)
    if not isinstance(source, str | os.PathLike) or _names_a_scenario(source):
        return load_scenario(source)
    path = Path(source).expanduser()
    if not (is_built_in(source) or path.exists()):
        names = [*SCENARIOS.built_in_names(), *NETWORKS.built_in_names()]
        raise ValueError(
            f"scenario {os.fspath(source)!r} is neither a file nor a built-in name"
            + checks.suggestion(source, names)
        )

    def build(mapping: schema.JsonObject) -> Problem:
        if "sites" not in mapping:
            SCENARIOS.check_size(path.stat().st_size, "is")
        return _load_either(mapping)

    problem = NETWORKS.read(source, build)
    if isinstance(problem, Network):
        return with_coverage(problem, source)
    SCENARIOS.check_shares(source, problem.fleet)
    return problem
