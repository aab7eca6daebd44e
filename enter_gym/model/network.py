"""Many sites that share one fleet and one budget."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks, schema
from enter_gym.model.coverage import Coverage
from enter_gym.model.objective import Objective, Objectives
from enter_gym.model.rules import Floats
from enter_gym.model.scenario import (
    SLOT_SECONDS,
    Scenario,
    ScenarioLike,
    checked_beta,
    checked_fleet,
    load_scenario,
)
from enter_gym.model.scenario_file import NETWORKS, SCENARIOS
from enter_gym.model.site import HOURS, Site
from enter_gym.model.vehicles import VehicleType

MAX_SITES = 100_000

_COVERAGE = "Coverage: "
_NETWORK_KEYS = ("format", "name", "beta", "unit", "budget", "slot", "fleet", "sites")
_SITE_KEYS = ("name", "arrival", "weight", "hourly")


@dataclass(frozen=True)
class Network:
    """A fleet, its sites and their budget. The loss is the sum of the sites' losses.

    Attributes:
        fleet: The vehicle types. Their own arrivals hold at sites that give none.
        sites: The sites.
        beta: The weight of freshness, in (0, 1].
        unit: Money per squared slot of age, at a site of weight 1.
        budget: Expected money per slot, over all sites; None is no limit.
        name: What reports call it, in place of its file's name.
        slot: For vehicle logs, the seconds per slot at which the arrivals were measured.
        coverage: The time that those logs cover, as `fit` found it.
    """

    fleet: Sequence[VehicleType]
    sites: Sequence[Site]
    beta: float
    unit: float = 1.0
    budget: float | None = None
    name: str | None = field(default=None, compare=False)
    slot: float | None = field(default=None, compare=False)
    coverage: Coverage | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "fleet": checked_fleet(self.fleet),
            "sites": _checked_sites(self.sites),
            "beta": checked_beta(self.beta),
            "unit": checks.number("unit", self.unit, checks.SMALLEST, checks.LARGEST),
            "budget": _checked_budget(self.budget),
            "name": None if self.name is None else checks.text("name", self.name),
            "slot": None if self.slot is None else checks.number("slot", self.slot, *SLOT_SECONDS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        checks.distinct("the types' names", self.type_names)
        checks.distinct("the sites' names", self.site_names)
        if any(np.ndim(kind.arrival) for kind in self.fleet):
            raise ValueError("a network has no regimes, so a type's arrival is one probability")
        for name, site in zip(self.site_names, self.sites, strict=True):
            if site.arrival is not None and len(site.arrival) != len(self.fleet):
                raise ValueError(
                    f"the site {checks.show(name)} has {len(site.arrival)} arrivals, but the "
                    f"fleet has {len(self.fleet)} types; give one for each"
                )
            if site.hourly is not None:
                self._check_hourly(name, site.hourly)
        hopeless = (self.means[:, :, 0] * self.means[:, :, 1] < checks.SMALLEST).all(axis=1)
        if hopeless.any():
            raise ValueError(
                f"the site {checks.show(self.site_names[hopeless.argmax()])} can never be updated: "
                "at least one type needs an arrival there and a sensing above 0"
            )

    def _check_hourly(self, name: str, hourly: Sequence[Sequence[float]]) -> None:
        site = f"the site {checks.show(name)}"
        if len(hourly) != len(self.fleet):
            raise ValueError(
                f"{site} has hourly arrivals for {len(hourly)} types, but the fleet has "
                f"{len(self.fleet)}; give {HOURS} for each type"
            )
        if self.slot is None or self.slot > 3600:
            raise ValueError(
                f"{site} has hourly arrivals, which need a slot of 3600 seconds or less"
            )
        rates = (max(row) * kind.mean_sensing for row, kind in zip(hourly, self.fleet, strict=True))
        if max(rates) < HOURS * checks.SMALLEST:
            raise ValueError(f"{site} can never be updated by its hourly arrivals")

    @property
    def is_daily(self) -> bool:
        """Whether some site has hourly arrivals."""
        return any(site.hourly for site in self.sites)

    @property
    def type_names(self) -> tuple[str, ...]:
        """Each type's name, or its position from 1 where it has none."""
        return tuple(kind.name or f"type {n}" for n, kind in enumerate(self.fleet, 1))

    @cached_property
    def site_names(self) -> tuple[str, ...]:
        """Each site's name, or its position from 1 where it has none."""
        return tuple(site.name or f"site {n}" for n, site in enumerate(self.sites, 1))

    @cached_property
    def means(self) -> Floats:
        """`means[site, type]` is arrival, mean sensing and mean cost."""
        usual = [(kind.arrival, kind.mean_sensing, kind.mean_cost) for kind in self.fleet]
        means = np.tile(np.array(usual, dtype=float), (len(self.sites), 1, 1))
        shared = means[0, :, 0].tolist()
        means[:, :, 0] = [site.arrival or shared for site in self.sites]
        means.flags.writeable = False
        return means

    @cached_property
    def units(self) -> Floats:
        """Each site's money per squared slot of age."""
        units: Floats = self.unit * np.array([site.weight for site in self.sites])
        units.flags.writeable = False
        return units

    @property
    def objective(self) -> Objective:
        """`beta`, `unit` and the penalty on the age, at a site of weight 1."""
        return Objective(self.beta, self.unit)

    @property
    def site_objectives(self) -> Objectives:
        """Each site's own objective."""
        return Objectives.repeated(self.objective, len(self.sites))._replace(unit=self.units.copy())

    @property
    def slot_limit(self) -> float:
        """The most that one slot may spend where the budget binds in each, with rounding."""
        return math.inf if self.budget is None else self.budget * (1 + 1e-9)

    def scenario(self, site: int) -> Scenario:
        """The site at that position, on its own and with no budget."""
        site = checks.integer("site", site, 0, len(self.sites) - 1)
        arrivals = zip(self.fleet, self.means[site, :, 0].tolist(), strict=True)
        fleet = [replace(kind, arrival=arrival) for kind, arrival in arrivals]
        unit = float(self.units[site])
        return Scenario(fleet, self.beta, unit, name=self.site_names[site], slot=self.slot)

    @staticmethod
    def load(source: "NetworkLike") -> "Network":
        """A network from a built-in name, a path or a mapping in the file's schema."""
        if isinstance(source, Network):
            return source
        if isinstance(source, Mapping):
            return _from_mapping(source)
        if isinstance(source, str | os.PathLike):
            return _with_coverage(NETWORKS.read(source, _from_mapping), source)
        raise ValueError(
            "network must be a built-in name, a path, a Network or a mapping, "
            f"not {checks.show(source)}"
        )

    def save(self, path: StrPath) -> None:
        """Write a network file, atomically."""
        write_network(self, path)

    def to_mapping(self) -> schema.JsonObject:
        """The network as plain JSON values, which `load` reads back equal."""
        head = {key: getattr(self, key) for key in ("name", "beta", "unit", "budget", "slot")}
        return {
            "format": schema.DAILY_FORMAT if self.is_daily else schema.NETWORK_FORMAT,
            **{key: value for key, value in head.items() if value is not None},
            "fleet": schema.plain_fleet(self.fleet),
            "sites": list(map(_plain_site, self.sites)),
        }


NetworkLike = Network | StrPath | Mapping[str, Any]
Problem = Scenario | Network
ProblemLike = ScenarioLike | Network


def as_network(problem: Problem) -> Network:
    """A scenario in steady traffic is a network of one site."""
    if isinstance(problem, Network):
        return problem
    problem.require_steady("a budget", "use its averaged()")
    site = Site(name=problem.name)
    return Network(problem.fleet, [site], problem.beta, problem.unit, slot=problem.slot)


def is_built_in(source: object) -> bool:
    """Whether `source` names a scenario or a network of this package."""
    names = (*SCENARIOS.built_in_names(), *NETWORKS.built_in_names())
    return isinstance(source, str) and source in names


def load_problem(source: ProblemLike, **changes: float | None) -> Problem:
    """A scenario or a network, whichever `source` is, with the `changes` that are not None."""
    problem = _load_either(source)
    given: schema.JsonObject = {name: value for name, value in changes.items() if value is not None}
    return replace(problem, **given) if given else problem


def _load_either(source: ProblemLike) -> Problem:
    if isinstance(source, Network) or (isinstance(source, Mapping) and "sites" in source):
        return Network.load(source)
    if not isinstance(source, str | os.PathLike) or source in SCENARIOS.built_in_names():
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
    return _with_coverage(problem, source) if isinstance(problem, Network) else problem


def write_network(network: Network, path: StrPath, comments: Sequence[str] = ()) -> None:
    """The coverage goes into a comment. It changes no plan, so it needs no newer format."""
    if network.coverage:
        comments = [*comments, _COVERAGE + json.dumps(vars(network.coverage))]
    NETWORKS.write(network.to_mapping(), path, comments)


def _with_coverage(network: Network, source: StrPath) -> Network:
    if comment := NETWORKS.comment(source, _COVERAGE):
        with suppress(ValueError, TypeError):  # a comment that was edited is only a comment
            return replace(network, coverage=Coverage(**json.loads(comment)))
    return network


def _from_mapping(mapping: Mapping[str, object]) -> Network:
    schema.check_format(mapping, schema.DAILY_FORMAT, "network")
    fields = schema.table_fields("the network", mapping, _NETWORK_KEYS, ("beta", "fleet", "sites"))
    fields.pop("format", None)
    types = schema.tables("fleet", fields["fleet"])
    needed = () if all("arrival" in entry for entry in types) else ("arrival",)
    fields["fleet"] = [
        schema.vehicle_type(n, {"arrival": 1.0, **t}) for n, t in enumerate(types, 1)
    ]
    entries = schema.tables("sites", fields["sites"])
    _check_count(len(entries))
    fields["sites"] = [_site(n, entry, needed) for n, entry in enumerate(entries, 1)]
    return Network(**fields)


def _site(position: int, entry: Mapping[str, object], needed: tuple[str, ...]) -> Site:
    try:
        what = f"the site {checks.show(entry['name'])}" if "name" in entry else "it"
        needed = () if "hourly" in entry else needed
        return Site(**schema.table_fields(what, entry, _SITE_KEYS, needed))
    except ValueError as error:
        raise ValueError(f"sites, site {position}: {error}") from None


def _plain_site(site: Site) -> schema.JsonObject:
    arrival = None if site.arrival is None else list(site.arrival)
    hourly = site.hourly and list(map(list, site.hourly))
    values = {"name": site.name, "arrival": arrival, "weight": site.weight, "hourly": hourly}
    return {key: value for key, value in values.items() if value is not None}


def _checked_sites(given: object) -> tuple[Site, ...]:
    sites = checks.items("sites", given)
    _check_count(len(sites))
    for site in sites:
        if not isinstance(site, Site):
            raise ValueError(f"sites must hold Site values, not {checks.show(site)}")
    return sites


def _check_count(sites: int) -> None:
    checks.integer("the number of sites", sites, 1, MAX_SITES)


def _checked_budget(budget: object) -> float | None:
    if isinstance(budget, int | float) and budget <= 0:
        raise ValueError(
            f"budget must be above 0, not {budget}: with no money no site is ever updated. "
            "Leave it out for no limit"
        )
    if budget is None:
        return None
    return checks.number("budget", budget, checks.SMALLEST, checks.LARGEST)
