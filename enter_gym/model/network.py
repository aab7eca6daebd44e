"""Many sites that share one fleet and one budget."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks, schema
from enter_gym.model.arrays import Floats
from enter_gym.model.coverage import Coverage
from enter_gym.model.fines import tabulate
from enter_gym.model.fitted import shares_comment
from enter_gym.model.objective import Objective, Objectives
from enter_gym.model.penalty import SQUARE, Penalty, PenaltyLike
from enter_gym.model.scenario import (
    SLOT_SECONDS,
    Scenario,
    checked_beta,
    checked_fleet,
)
from enter_gym.model.scenario_file import NETWORKS
from enter_gym.model.site import CYCLES, HOURS, Site
from enter_gym.model.sources import SEND, sites_of_sources
from enter_gym.model.vehicles import VehicleType
from enter_gym.model.week import WEEKEND, Days, checked_weekend

MAX_SITES = 100_000

_COVERAGE = "Coverage: "
_NETWORK_KEYS = (
    "format",
    "name",
    "beta",
    "unit",
    "penalty",
    "budget",
    "slot",
    "weekend",
    "fleet",
    "sites",
)
_SITE_KEYS = ("name", "arrival", "weight", *CYCLES, "penalty", "sensing")


@dataclass(frozen=True)
class Network:
    """The problem at many sites, which share the same vehicle types and one budget.

    Each site has a map with its own age, and a loss as in a `Scenario`. The network's loss is the
    sum of the sites' losses. `allocate` keeps to the budget on average in the long run, and
    `SitesEnv` keeps to it in every slot.

    Attributes:
        fleet: The vehicle types, as a list of `VehicleType`. Their arrival probabilities hold at
            every site that gives none of its own.
        sites: The sites, as a list of `Site`.
        beta: The weight of freshness in the loss, in (0, 1]. Money has the weight `1 - beta`.
        unit: The money that one unit of the penalty is worth, at a site of weight 1.
        budget: The limit on the expected payment per slot, summed over the sites. None is no limit.
        name: What reports call the network, in place of its file's name.
        slot: The length of a slot in seconds, if the arrivals were measured from traffic data.
        coverage: The dates and the hours which that data covers, as `fit` found them.
        penalty: The penalty on the age at the sites that have none of their own, in any form that a
            `Scenario` takes.
        weekend: The days on which a site's `hourly_weekend` holds, such as `["fri", "sat"]`.

    Example::

        bus = enter_gym.VehicleType(arrival=0.2, cost=2.0, sensing=0.9)
        sites = [enter_gym.Site(weight=2), enter_gym.Site(arrival=[0.05])]
        network = enter_gym.Network([bus], sites, beta=0.01, budget=0.4)
    """

    fleet: Sequence[VehicleType]
    sites: Sequence[Site]
    beta: float
    unit: float = 1.0
    budget: float | None = None
    name: str | None = field(default=None, compare=False)
    slot: float | None = field(default=None, compare=False)
    coverage: Coverage | None = field(default=None, compare=False, repr=False)
    penalty: PenaltyLike = SQUARE
    weekend: Days = field(default=WEEKEND, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        checked = {
            "fleet": checked_fleet(self.fleet),
            "sites": _checked_sites(self.sites),
            "beta": checked_beta(self.beta),
            "unit": checks.number("unit", self.unit, checks.SMALLEST, checks.LARGEST),
            "penalty": Penalty.load(self.penalty),
            "budget": _checked_budget(self.budget),
            "name": None if self.name is None else checks.text("name", self.name),
            "slot": None if self.slot is None else checks.number("slot", self.slot, *SLOT_SECONDS),
            "weekend": checked_weekend(self.weekend),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        checks.distinct("the types' names", self.type_names)
        checks.distinct("the sites' names", self.site_names)
        if any(np.ndim(kind.arrival) or np.ndim(kind.mean_sensing) for kind in self.fleet):
            raise ValueError(
                "a network has no regimes, so a type's arrival and sensing are single values"
            )
        for name, site in zip(self.site_names, self.sites, strict=True):
            if site.arrival is not None and len(site.arrival) != len(self.fleet):
                raise ValueError(
                    f"the site {checks.show(name)} has {len(site.arrival)} arrivals, but the "
                    f"fleet has {len(self.fleet)} types; give one for each"
                )
            if site.sensing is not None and len(site.sensing) != len(self.fleet):
                raise ValueError(
                    f"the site {checks.show(name)} has {len(site.sensing)} values of sensing, but "
                    f"the fleet has {len(self.fleet)} types; give one for each"
                )
            if site.hourly is not None:
                self._check_hourly(name, site)
        hopeless = (self.means[:, :, 0] * self.means[:, :, 1] < checks.SMALLEST).all(axis=1)
        if hopeless.any():
            raise ValueError(
                f"the site {checks.show(self.site_names[hopeless.argmax()])} can never be updated: "
                "at least one type needs an arrival there and a sensing above 0"
            )

    def _check_hourly(self, name: str, given: Site) -> None:
        site, cycles = f"the site {checks.show(name)}", [getattr(given, each) for each in CYCLES]
        for hourly in cycles:
            if hourly is not None and len(hourly) != len(self.fleet):
                raise ValueError(
                    f"{site} has hourly arrivals for {len(hourly)} types, but the fleet has "
                    f"{len(self.fleet)}; give {HOURS} for each type"
                )
        if self.slot is None or self.slot > 3600:
            raise ValueError(
                f"{site} has hourly arrivals, which need a slot of 3600 seconds or less"
            )
        sensing = given.sensing or [kind.mean_sensing for kind in self.fleet]
        busiest = np.max(cycles[1:] if given.hourly_weekend else cycles[:1], axis=(0, 2))
        if (busiest * sensing).max() < HOURS * checks.SMALLEST:
            raise ValueError(f"{site} can never be updated by its hourly arrivals")

    @property
    def is_daily(self) -> bool:
        """Whether some site has `hourly` arrivals, which give the traffic a daily cycle."""
        return any(site.hourly for site in self.sites)

    @property
    def has_own_sensing(self) -> bool:
        """Whether some site replaces the fleet's sensing probabilities with its own."""
        return any(site.sensing for site in self.sites)

    @cached_property
    def penalties(self) -> tuple[Penalty, ...]:
        """The penalty at each site, which is the network's unless the site has its own."""
        return tuple(Penalty.load(site.penalty or self.penalty) for site in self.sites)

    @property
    def type_names(self) -> tuple[str, ...]:
        """The types' names. Those without one are called "type 1", "type 2" and so on."""
        return tuple(kind.name or f"type {n}" for n, kind in enumerate(self.fleet, 1))

    @cached_property
    def site_names(self) -> tuple[str, ...]:
        """The sites' names. Those without one are called "site 1", "site 2" and so on."""
        return tuple(site.name or f"site {n}" for n, site in enumerate(self.sites, 1))

    @cached_property
    def means(self) -> Floats:
        """An array in which `means[site, type]` is `(arrival, mean sensing, mean cost)`."""
        usual = [(kind.arrival, kind.mean_sensing, kind.mean_cost) for kind in self.fleet]
        means = np.tile(np.array(usual, dtype=float), (len(self.sites), 1, 1))
        shared = means[0, :, 0].tolist()
        means[:, :, 0] = [site.arrival or shared for site in self.sites]
        if self.has_own_sensing:
            shared = means[0, :, 1].tolist()
            means[:, :, 1] = [site.sensing or shared for site in self.sites]
        means.flags.writeable = False
        return means

    @cached_property
    def units(self) -> Floats:
        """The money that one unit of the penalty is worth at each site."""
        units: Floats = self.unit * np.array([site.weight for site in self.sites])
        units.flags.writeable = False
        return units

    @property
    def objective(self) -> Objective:
        """The loss function of a site of weight 1, made of `beta`, `unit` and the penalty."""
        return Penalty.load(self.penalty).weighted(self.beta, self.unit)

    @property
    def site_objectives(self) -> Objectives:
        """The loss functions of all sites, as arrays with one entry for each site.

        The arrays `beta` and `unit` are new copies, which the caller may change.
        """
        shared = self._site_objectives
        return shared._replace(beta=shared.beta.copy(), unit=self.units.copy())

    @cached_property
    def _site_objectives(self) -> Objectives:
        shared = Objectives.repeated(self.objective, len(self.sites))
        if any(site.penalty for site in self.sites):
            square, linear = np.array([(each.square, each.linear) for each in self.penalties]).T
            fines = tabulate([each.fines for each in self.penalties])
            shared = shared._replace(square=square.copy(), linear=linear.copy(), fines=fines)
        return shared

    @property
    def slot_limit(self) -> float:
        """The highest expected payment that one slot may have, if the budget limits every slot.

        It is the budget plus one part in a billion for rounding, or infinity without a budget.
        """
        return math.inf if self.budget is None else self.budget * (1 + 1e-9)

    def scenario(self, site: int) -> Scenario:
        """Return the site at position `site`, counted from 0, as a `Scenario` with no budget."""
        site = checks.integer("site", site, 0, len(self.sites) - 1)
        arrivals = zip(self.fleet, self.means[site, :, 0].tolist(), strict=True)
        fleet = [replace(kind, arrival=arrival) for kind, arrival in arrivals]
        if sensing := self.sites[site].sensing:
            fleet = [replace(kind, sensing=each) for kind, each in zip(fleet, sensing, strict=True)]
        unit, name = float(self.units[site]), self.site_names[site]
        return Scenario(fleet, self.beta, unit, None, name, self.slot, self.penalties[site])

    @staticmethod
    def sources(
        reliability: Sequence[float],
        weights: Sequence[float] | None = None,
        channels: int = 1,
        penalty: PenaltyLike | Sequence[PenaltyLike] = "linear",
    ) -> "Network":
        """Make the classic age-of-information problem, where sources share unreliable channels.

        In each slot at most `channels` of the sources may send, and a source's age returns to 1 if
        what it sends gets through. The payoff is minus the weighted sum of their penalties.

        Args:
            reliability: For each source, the probability that what it sends gets through.
            weights: What each source's penalty is multiplied by. The default is 1.
            channels: How many sources may send in one slot.
            penalty: One penalty for all sources, or a list with one for each. The default is the
                age itself.

        Returns:
            A `Network` in which each source is a site, with one vehicle type that is always there.
            Sending takes one unit of the budget. It adds nothing to the loss, since `beta` is 1, so
            the `mean_cost` of a result is the mean number of channels in use.

        Example::

            network = enter_gym.Network.sources([0.9, 0.5], weights=[1, 2])
            env = gym.make("HDMapRecruitSites-v0", network=network)
        """
        by_source = checks.is_list(penalty)
        return Network(
            [SEND],
            sites_of_sources(reliability, weights, penalty if by_source else None),
            beta=1.0,
            budget=checks.integer("channels", channels, 1, MAX_SITES),
            penalty="linear" if by_source else cast(PenaltyLike, penalty),
        )

    @staticmethod
    def load(source: "NetworkLike") -> "Network":
        """Read a network from a built-in name such as "ten-sites", a file's path or a mapping.

        A mapping has the same keys as a network file. A `Network` is returned as it is.
        """
        if isinstance(source, Network):
            return source
        if isinstance(source, Mapping):
            return _from_mapping(source)
        if isinstance(source, str | os.PathLike):
            return with_coverage(NETWORKS.read(source, _from_mapping), source)
        raise ValueError(
            "network must be a built-in name, a path, a Network or a mapping, "
            f"not {checks.show(source)}"
        )

    def save(self, path: StrPath) -> None:
        """Write the network to a file that `load` reads. The file is replaced atomically."""
        write_network(self, path)

    def to_mapping(self) -> schema.JsonObject:
        """Return the network as a dict of JSON values, from which `load` makes an equal one."""
        head = {key: getattr(self, key) for key in ("name", "beta", "unit", "budget", "slot")}
        if self.penalty != SQUARE:
            head["penalty"] = Penalty.load(self.penalty).to_plain()
        newer = "penalty" in head or any(s.hourly or s.penalty or s.sensing for s in self.sites)
        version = schema.PENALTY_FORMAT if newer else schema.NETWORK_FORMAT
        if self.weekend != WEEKEND or any(site.hourly_weekend for site in self.sites):
            version, head["weekend"] = schema.WEEK_FORMAT, list(self.weekend)
        return {
            "format": version,
            **{key: value for key, value in head.items() if value is not None},
            "fleet": schema.plain_fleet(self.fleet),
            "sites": list(map(_plain_site, self.sites)),
        }


NetworkLike = Network | StrPath | Mapping[str, Any]


def write_network(network: Network, path: StrPath, comments: Sequence[str] = ()) -> None:
    """The coverage goes into a comment. It changes no plan, so it needs no newer format."""
    if network.coverage:
        comments = [
            *comments,
            shares_comment(network.fleet),
            _COVERAGE + json.dumps(vars(network.coverage)),
        ]
    NETWORKS.write(network.to_mapping(), path, comments)


def with_coverage(network: Network, source: StrPath) -> Network:
    """`network`, with any coverage that a comment in its file records."""
    NETWORKS.check_shares(source, network.fleet)
    if comment := NETWORKS.comment(source, _COVERAGE):
        with suppress(ValueError, TypeError):  # a comment that was edited is only a comment
            return replace(network, coverage=Coverage(**json.loads(comment)))
    return network


def _from_mapping(mapping: Mapping[str, object]) -> Network:
    schema.check_format(mapping, schema.WEEK_FORMAT, "network")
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
        needed = () if entry.keys() & CYCLES else needed
        return Site(**schema.table_fields(what, entry, _SITE_KEYS, needed))
    except ValueError as error:
        raise ValueError(f"sites, site {position}: {error}") from None


def _plain_site(site: Site) -> schema.JsonObject:
    arrival = None if site.arrival is None else list(site.arrival)
    cycles = {name: getattr(site, name) for name in CYCLES}
    values: schema.JsonObject = {
        "name": site.name,
        "arrival": arrival,
        "weight": site.weight,
        **{name: hourly and list(map(list, hourly)) for name, hourly in cycles.items()},
    }
    values["sensing"] = site.sensing and list(site.sensing)
    values["penalty"] = site.penalty and Penalty.load(site.penalty).to_plain()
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
