"""From a vehicle log, or a table of counts, to a scenario or a network."""

from dataclasses import dataclass, field, replace
from typing import Any, overload

import numpy as np

from enter_gym.model import checks
from enter_gym.model.network import Network
from enter_gym.model.penalty import Penalty, PenaltyLike
from enter_gym.model.regimes import MAX_REGIMES
from enter_gym.model.scenario import MAX_TYPES, Scenario, ScenarioLike, load_scenario
from enter_gym.model.site import HOURS
from enter_gym.model.vehicles import VehicleType
from enter_gym.model.week import WEEKEND, Days, checked_weekend
from enter_gym.traffic.diagnostics import TypeFit, diagnose, diagnose_counts
from enter_gym.traffic.levels import DEFAULT_WINDOW, fit_regimes
from enter_gym.traffic.log import CountTable, LogSources, VehicleLog
from enter_gym.traffic.observed import Tallied, observe
from enter_gym.traffic.opening import read_traffic
from enter_gym.traffic.options import Columns, Counting, Reading, option
from enter_gym.traffic.sites import fit_sites
from enter_gym.traffic.slots import sightings, whole_timeline

_PLACEHOLDERS = {"cost": 2.0, "sensing": 0.7, "beta": 0.001}


@dataclass(frozen=True)
class Fit:
    """The scenario that `fit` estimated for one site, with a report on the data behind it.

    Attributes:
        scenario: The fitted `Scenario`, ready for `solve` or an environment.
        vehicles: The number of vehicles counted, after the filter `where`. If a `vehicle` column
            was named, several rows of one passing vehicle count once.
        rows_read: The number of rows in the log that have a readable time.
        rows_skipped: The number of other rows, apart from titles and blank ones.
        slots: The number of slots in which the counter was running.
        seconds: The same time in seconds.
        stretches: The number of unbroken periods into which the counter's outages split that time.
        types: A report for each vehicle type. It has the type's counts, its `arrival` probability
            and the 95% `interval` of that. `bursty` says whether its vehicles bunch more than
            independent arrivals would, and `varies_by_hour` whether the time of day matters.
        placeholders: The names of the scenario's fields, such as "cost", whose values are made up
            because no `fleet` was given. Replace them before you trust a plan.
        notes: The choices that were made in reading the log, as sentences.
        warnings: Doubts about the data, as sentences. Each is also issued as a Python warning.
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
        """Each type's arrival probability per slot over the whole log, by the type's name."""
        return {kind.name: kind.arrival for kind in self.types}


@dataclass(frozen=True)
class NetworkFit:
    """The network that `fit` estimated from several counters, with a report on their data.

    Each site is fitted over the time in which its own counter ran. `rows_read`, `rows_skipped`,
    `placeholders`, `notes` and `warnings` are as in `Fit`.

    Attributes:
        network: The fitted `Network`. Its sites are in the order of their names, and it has no
            budget.
        vehicles: The number of vehicles counted at each site, by the site's name.
        slots: The number of slots observed at each site, by the site's name.
        treated: The sites that needed special treatment. Each key describes one treatment, such as
            "counted nobody, and left out", and its value lists the sites that got it.
    """

    network: Network
    vehicles: dict[str, int]
    slots: dict[str, int]
    rows_read: int
    rows_skipped: int
    placeholders: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    treated: dict[str, list[str]] | None = field(default=None, kw_only=True)

    @property
    def sites(self) -> dict[str, dict[str, float]]:
        """The arrival probabilities per slot, as `sites[site name][type name]`."""
        types, arrivals = self.network.type_names, self.network.means[:, :, 0].tolist()
        by_type = (dict(zip(types, row, strict=True)) for row in arrivals)
        return dict(zip(self.network.site_names, by_type, strict=True))


@overload
def fit(
    log: LogSources, fleet: ScenarioLike | None = None, *, site: Columns, **options: Any
) -> NetworkFit: ...


@overload
def fit(
    log: LogSources, fleet: ScenarioLike | None = None, *, site: None = None, **options: Any
) -> Fit: ...


def fit(
    log: LogSources,
    fleet: ScenarioLike | None = None,
    *,
    slot: float = 1.0,
    beta: float | None = None,
    penalty: PenaltyLike | None = None,
    regimes: int | None = None,
    window: int = DEFAULT_WINDOW,
    site: Columns | None = None,
    count: Columns | None = None,
    day_counts: str | None = None,
    interval: float | None = None,
    absent: str | None = None,
    zeros: str | None = None,
    per_hour: bool = False,
    weekend: Days | None = None,
    **reading: Any,
) -> Fit | NetworkFit:
    """Build a scenario or a network from traffic data, by estimating its arrival probabilities.

    The data is either a log with one row for each passing vehicle, or a table of traffic counts
    with one row for each interval or day. Name a column by its header, or by its position from 1.

    Args:
        log: A file, a list of files, a folder or a pandas DataFrame. It may also name a sample in
            this package: "simulated", "simulated-sites" with several counters, or
            "simulated-counts".
        fleet: A scenario that gives what traffic data cannot, such as each type's classes, cost and
            sensing. It may leave out the arrivals. Without one, each vehicle class in the data
            becomes a type with placeholder values.
        slot: The length of a slot, in seconds.
        beta: The weight of freshness, in place of the one in `fleet`.
        penalty: The penalty on the age, in place of the one in `fleet`.
        regimes: Fit a Markov chain with this many levels of traffic, from light to heavy. This
            needs a single site, and a row for each vehicle.
        window: With `regimes`, the number of past slots over which the level is measured.
        site: Fit a network, with each site's daily cycle. Give the column or columns that name each
            row's counter, "file" to use each file's name, "columns" if each column of `count` is
            a site, or "none" for a single site.
        count: For counts with one row for each interval, the columns that count its vehicles, with
            one column for each class. The row's time is the start of the interval.
        day_counts: For counts with one row for each day, the range of columns "FIRST:LAST" that
            count the day's intervals in order.
        interval: The length of a counting interval in seconds, if the times do not show it.
        absent: What an interval with no row is: "zero" or "missing". By default it is missing,
            unless it lies among low counts in a table that never writes a zero.
        zeros: "real" believes every run of zeros. By default, one in which the site's other days
            bring 20 vehicles or more is taken for a dead counter's, and left out.
        per_hour: The counts are vehicles an hour, whatever the length of an interval.
        weekend: With `site`, the days that get a cycle of their own, such as "fri,sat". The default
            is Saturday and Sunday.
        **reading: How to read the data, where that cannot be guessed. `time` names the column or
            columns of the time, and `time_unit`, `time_format`, `date_order` and `timezone` say how
            it is written. `class_` names the column of the vehicle class. `vehicle` names a column
            of ids, so that each passing vehicle counts once. `where` keeps only some vehicles, as
            in `{"direction": "north"}`. `encoding` is a text file's encoding, and `sheet` a
            workbook's sheet. After `max_gap` hours without a record (6 by default), the counter is
            taken to have been off. `skip_bad_rows` leaves out unreadable rows, and
            `allow_missing_classes` accepts a class of the fleet that never appears. `start` and
            `end` keep only the days between two dates, both included, and `days` only those of the
            week, as in "mon-fri".

    Returns:
        A `Fit`, whose `scenario` has the fitted arrivals. With `site` it is a `NetworkFit`, whose
        `network` has them.

    Example::

        fitted = enter_gym.fit("simulated", fleet="highway")
        print(fitted.arrival)  # 0.048 for "lorry", and so on
        best = enter_gym.solve(fitted.scenario)
    """
    options, counting = (
        Reading.of(reading),
        Counting(count, day_counts, interval, absent, zeros, per_hour),
    )
    penalty = None if penalty is None else Penalty.load(penalty)  # before a long log is read
    given = None if fleet is None else load_scenario(fleet, beta=beta, unfitted=True)
    if weekend is not None and site is None:
        raise ValueError(
            f"only a network has a weekend; give {option('site')}, or none there for one site"
        )
    weekend = checked_weekend(WEEKEND if weekend is None else weekend)
    if regimes is not None:
        regimes = checks.integer("regimes", regimes, 1, MAX_REGIMES)
        window = checks.integer("window", window, 1, 2**40)
        if site is not None:
            raise ValueError(f"a network has no regimes; leave out {option('regimes')}")
        if counting:
            raise ValueError(f"regimes need a row for each vehicle; leave out {option('regimes')}")
    vehicles = read_traffic(log, options, counting, site)
    template = load_scenario(given or _template(vehicles, beta), penalty=penalty)
    made_up = () if given else tuple(n for n in _PLACEHOLDERS if n != "beta" or beta is None)
    if vehicles.sites is not None:
        observed = observe(vehicles, template.fleet, slot, options)
        network, counts, slots, treated = fit_sites(
            observed, template, slot, weekend, vehicles.remarks
        )
        remarks = tuple(vehicles.remarks.notes), tuple(vehicles.remarks.warnings)
        rows = vehicles.rows_read, vehicles.rows_skipped
        return NetworkFit(network, counts, slots, *rows, made_up, *remarks, treated=treated)
    if isinstance(vehicles, CountTable):
        return _fit_counts(vehicles, template, slot, options, made_up)
    line = whole_timeline(vehicles, slot, options)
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
        rows_read=vehicles.rows_read,
        rows_skipped=vehicles.rows_skipped,
        slots=line.slots,
        seconds=line.slots * slot,
        stretches=len(line.firsts),
        types=types,
        placeholders=made_up,
        notes=tuple(vehicles.remarks.notes),
        warnings=tuple(vehicles.remarks.warnings),
    )


def _fit_counts(
    table: CountTable, template: Scenario, slot: float, reading: Reading, made_up: tuple[str, ...]
) -> Fit:
    (site,) = observe(table, template.fleet, slot, reading)
    assert isinstance(site, Tallied)
    _, slots, presence = site.by_hour.summed(site.by_hour.hours % HOURS, HOURS)
    if not slots.any(axis=1).all():
        name = template.type_names[slots.any(axis=1).argmin()]
        raise ValueError(
            f"the type {name!r} has a blank count in every row; check {option('count')}"
        )
    by_type = template.type_names, np.nansum(site.counts, axis=0), presence, slots
    types = tuple(diagnose_counts(*each) for each in zip(*by_type, strict=True))
    fleet = [
        replace(k, arrival=each.arrival) for k, each in zip(template.fleet, types, strict=True)
    ]
    counted = ~np.isnan(site.counts).all(axis=1)
    return Fit(
        replace(template, fleet=fleet, traffic=None, slot=slot),
        vehicles=site.vehicles,
        rows_read=table.rows_read,
        rows_skipped=table.rows_skipped,
        slots=site.slots,
        seconds=site.slots * slot,
        stretches=1 + int((np.diff(site.times[counted]) > site.lengths[counted][:-1]).sum()),
        types=types,
        placeholders=made_up,
        notes=tuple(table.remarks.notes),
        warnings=tuple(table.remarks.warnings),
    )


def _template(log: VehicleLog | CountTable, beta: float | None) -> Scenario:
    labels = list(log.labels_seen)
    if isinstance(log, VehicleLog):  # columns of counts keep their order
        labels.sort(key=lambda n: (n.zfill(30), n) if n.isdecimal() else ("~", n.casefold()))
    if len(labels) > MAX_TYPES:
        raise ValueError(
            f"the class column has {len(labels):,} values, past the limit of {MAX_TYPES} types; "
            f"choose another with {option('class_')}, or group them in a {option('fleet')}"
        )
    kind = VehicleType(1.0, _PLACEHOLDERS["cost"], _PLACEHOLDERS["sensing"], "all")
    fleet = [replace(kind, name=label, classes=[label]) for label in labels] or [kind]
    return Scenario(fleet, _PLACEHOLDERS["beta"] if beta is None else beta)
