"""From a vehicle log to a scenario."""

from dataclasses import dataclass, replace
from typing import Any, overload

from enter_gym.model import checks
from enter_gym.model.network import Network
from enter_gym.model.regimes import MAX_REGIMES
from enter_gym.model.scenario import MAX_TYPES, Scenario, ScenarioLike, load_scenario
from enter_gym.model.vehicles import VehicleType
from enter_gym.traffic.diagnostics import TypeFit, diagnose
from enter_gym.traffic.levels import DEFAULT_WINDOW, fit_regimes
from enter_gym.traffic.log import Column, LogSource, Reading, VehicleLog, option
from enter_gym.traffic.opening import read_log
from enter_gym.traffic.sites import fit_sites
from enter_gym.traffic.slots import check_slot, sightings, timeline

_PLACEHOLDERS = {"cost": 2.0, "sensing": 0.7, "beta": 0.001}


@dataclass(frozen=True)
class Fit:
    """A fitted scenario, and what the log says about it.

    Attributes:
        vehicles: The rows that `where` kept, with each passage once if `vehicle` is given.
        rows_read: The rows with a readable time.
        rows_skipped: The other rows, apart from titles and blank ones.
        slots: The slots observed.
        seconds: The time observed.
        stretches: The unbroken periods that it falls into.
        types: For each type its counts, `arrival`, `interval`, `bursty` and `varies_by_hour`.
        placeholders: The scenario's fields that are made up, because no fleet gave them.
        notes: What the reader chose.
        warnings: What it doubts. Each is also raised as a Python warning.
    """

    scenario: Scenario
    vehicles: int
    rows_read: int
    rows_skipped: int
    slots: int
    seconds: float
    stretches: int
    types: tuple[TypeFit, ...]
    placeholders: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def arrival(self) -> dict[str, float]:
        """Each type's probability per slot, over the whole log."""
        return {kind.name: kind.arrival for kind in self.types}


@dataclass(frozen=True)
class NetworkFit:
    """A fitted network. Each site is fitted over the time in which its own counter ran.

    Attributes:
        network: The sites, in the order of their names, with no budget.
        vehicles: The vehicles kept at each site, by its name.
        slots: The slots observed at each site.

    The other attributes are as in `Fit`.
    """

    network: Network
    vehicles: dict[str, int]
    slots: dict[str, int]
    rows_read: int
    rows_skipped: int
    placeholders: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def sites(self) -> dict[str, dict[str, float]]:
        """Each type's probability per slot at each site."""
        types, arrivals = self.network.type_names, self.network.means[:, :, 0].tolist()
        by_type = (dict(zip(types, row, strict=True)) for row in arrivals)
        return dict(zip(self.network.site_names, by_type, strict=True))


@overload
def fit(
    log: LogSource, fleet: ScenarioLike | None = None, *, site: Column, **options: Any
) -> NetworkFit: ...


@overload
def fit(
    log: LogSource, fleet: ScenarioLike | None = None, *, site: None = None, **options: Any
) -> Fit: ...


def fit(
    log: LogSource,
    fleet: ScenarioLike | None = None,
    *,
    slot: float = 1.0,
    beta: float | None = None,
    regimes: int | None = None,
    window: int = DEFAULT_WINDOW,
    site: Column | None = None,
    **reading: Any,
) -> Fit | NetworkFit:
    """Estimate arrival probabilities from a log with one row per vehicle.

    Args:
        log: A path, a pandas DataFrame, or a sample in this package: "simulated", or
            "simulated-sites" with several counters.
        fleet: A scenario that gives everything else, and may leave out the arrivals. Without one,
            each class becomes a type with placeholder values.
        slot: A slot's length in seconds.
        beta: Replaces the fleet's.
        regimes: Fit a Markov chain of this many traffic levels.
        window: The past slots over which that level is measured.
        site: The column that names each row's counter. The result is then a `NetworkFit`.
        **reading: `time`, `time_unit`, `time_format`, `class_`, `vehicle`, `where`, `date_order`,
            `timezone`, `encoding`, `sheet`, `max_gap`, `skip_bad_rows` and `allow_missing_classes`.
    """
    options = Reading.of(reading)
    given = None if fleet is None else load_scenario(fleet, beta=beta, unfitted=True)
    if regimes is not None:
        regimes = checks.integer("regimes", regimes, 1, MAX_REGIMES)
        window = checks.integer("window", window, 1, 2**40)
        if site is not None:
            raise ValueError(f"a network has no regimes; leave out {option('regimes')}")
    vehicles = read_log(log, options, site)
    template = given or _template(vehicles, beta)
    made_up = () if given else tuple(n for n in _PLACEHOLDERS if n != "beta" or beta is None)
    if vehicles.sites is not None:
        network, counts, slots = fit_sites(vehicles, template, slot, options)
        remarks = tuple(vehicles.remarks.notes), tuple(vehicles.remarks.warnings)
        rows = len(vehicles.times), vehicles.rows_skipped
        return NetworkFit(network, counts, slots, *rows, made_up, *remarks)
    check_slot(vehicles, slot)
    line = timeline(vehicles.times, slot, options)
    seen = sightings(vehicles, line, template.fleet, options)
    types = tuple(
        diagnose(n, each, line) for n, each in zip(template.type_names, seen, strict=True)
    )
    traffic = None
    arrivals: list[Any] = [kind.arrival for kind in types]
    if regimes is not None:
        traffic, arrivals = fit_regimes(seen, line.slots, regimes, window)
    fitted = [replace(kind, arrival=p) for kind, p in zip(template.fleet, arrivals, strict=True)]
    return Fit(
        replace(template, fleet=fitted, traffic=traffic, slot=slot),
        vehicles=int(vehicles.kept.sum()),
        rows_read=len(vehicles.times),
        rows_skipped=vehicles.rows_skipped,
        slots=line.slots,
        seconds=line.slots * slot,
        stretches=len(line.firsts),
        types=types,
        placeholders=made_up,
        notes=tuple(vehicles.remarks.notes),
        warnings=tuple(vehicles.remarks.warnings),
    )


def _template(log: VehicleLog, beta: float | None) -> Scenario:
    labels = sorted(
        log.labels_seen,
        key=lambda label: (
            (label.zfill(30), label) if label.isdecimal() else ("~", label.casefold())
        ),
    )
    if len(labels) > MAX_TYPES:
        raise ValueError(
            f"the class column has {len(labels):,} values, past the limit of {MAX_TYPES} types; "
            f"choose another with {option('class_')}, or group them in a {option('fleet')}"
        )
    kind = VehicleType(1.0, _PLACEHOLDERS["cost"], _PLACEHOLDERS["sensing"], "all")
    fleet = [replace(kind, name=label, classes=[label]) for label in labels] or [kind]
    return Scenario(fleet, _PLACEHOLDERS["beta"] if beta is None else beta)
