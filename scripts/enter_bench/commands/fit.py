"""`fit`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Context, Option

import enter_gym
from enter_bench.commands.shared import flags, reading_flags
from enter_bench.commands.shared.plan_words import data_in_words
from enter_bench.terminal import print_json, print_table, say
from enter_gym import Fit, NetworkFit, Scenario
from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.fitted import shares_comment
from enter_gym.model.network import write_network
from enter_gym.model.scenario_file import SCENARIOS
from enter_gym.model.schema import JsonObject
from enter_gym.traffic.diagnostics import TypeFit
from enter_gym.traffic.levels import DEFAULT_WINDOW

_SITES_SHOWN = 20


def fit(
    context: Context,
    logs: reading_flags.Logs,
    fleet: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A scenario that gives all but the arrivals, such as the types' classes, costs "
            "and sensing. Without one, placeholder values are used.",
        ),
    ] = None,
    slot: Annotated[float, Option(metavar="SECONDS", help="The length of a slot.")] = 1.0,
    beta: flags.Beta = None,
    site: reading_flags.Site = None,
    count: reading_flags.Count = None,
    day_counts: reading_flags.DayCounts = None,
    interval: reading_flags.Interval = None,
    absent: reading_flags.Absent = None,
    zeros: reading_flags.Zeros = None,
    per_hour: reading_flags.PerHour = False,
    start: reading_flags.From = None,
    end: reading_flags.To = None,
    days: reading_flags.Days = None,
    weekend: Annotated[
        str | None,
        Option(metavar="DAYS", help="With --site, the days of the weekend; by default sat,sun."),
    ] = None,
    regimes: Annotated[
        int | None,
        Option(metavar="COUNT", help="Fit a Markov chain with this many levels of traffic."),
    ] = None,
    window: Annotated[
        int,
        Option(
            metavar="SLOTS",
            help="With --regimes, the number of past slots over which the level is measured.",
        ),
    ] = DEFAULT_WINDOW,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", dir_okay=False, help="The scenario or network file to write."),
    ] = None,
    plot: flags.Plot = None,
    time: reading_flags.Time = None,
    time_unit: reading_flags.TimeUnit = None,
    time_format: reading_flags.TimeFormat = None,
    class_: reading_flags.Class = None,
    vehicle: reading_flags.Vehicle = None,
    where: reading_flags.Where = None,
    date_order: reading_flags.DateOrder = None,
    timezone: reading_flags.Timezone = None,
    encoding: reading_flags.Encoding = None,
    sheet: reading_flags.Sheet = None,
    max_gap: reading_flags.MaxGap = 6.0,
    skip_bad_rows: reading_flags.SkipBadRows = False,
    allow_missing_classes: reading_flags.AllowMissing = False,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
) -> None:
    """Estimate arrivals from a vehicle log or from counts.

    With --site it fits a network, with the daily cycle.
    """
    reading_flags.check_outputs(logs, out, plot)
    options: JsonObject = {"slot": slot, "beta": beta, "regimes": regimes, "window": window}
    options |= {"penalty": penalty, "weekend": weekend} | reading_flags.counting(context)
    options |= reading_flags.options(context)
    origin = f"Fitted to the log {Path(logs[0]).name!r}" + ", and others" * bool(logs[1:]) + "."
    if site is None:
        _show_scenario(enter_gym.fit(logs, fleet, site=None, **options), origin, out, plot, as_json)
    elif plot:
        raise ValueError(f"--plot draws one site; give --where {site}=NAME in place of --site")
    else:
        _show_network(enter_gym.fit(logs, fleet, site=site, **options), origin, out, as_json)


def _show_network(result: NetworkFit, origin: str, out: Path | None, as_json: bool) -> None:
    network, sites = result.network, result.sites
    summary = [
        _what_was_read(result, sum(result.vehicles.values())),
        f"Each site is fitted over its own time, in slots of {network.slot:g} s. Sites with a "
        f"daily cycle: {sum(bool(site.hourly) for site in network.sites):,} of {len(sites):,}. "
        "With another for the weekend: "
        f"{sum(bool(site.hourly_weekend) for site in network.sites):,}.",
        *data_in_words(network.coverage),
        *_placeholders(result),
    ]
    if out:
        write_network(network, out, (origin, *summary, *result.warnings))
    if as_json:
        covered = {"coverage": network.coverage and vars(network.coverage), "sites": sites}
        print_json({**vars(result), "network": network.to_mapping(), **covered})
        return
    rows = (
        [
            name,
            f"{result.vehicles[name]:,}",
            f"{result.slots[name]:,}",
            *(wording.number(arrival, 4) for arrival in sites[name].values()),
        ]
        for name in network.site_names[:_SITES_SHOWN]
    )
    title = "Arrival probabilities per slot" + ", at the first sites" * (len(sites) > _SITES_SHOWN)
    print_table(title, ["site", "vehicles", "slots", *network.type_names], rows)
    for line in (*summary, f"Wrote {out}" if out else "Add --out FILE to save the network."):
        say(line)


def _show_scenario(
    result: Fit, origin: str, out: Path | None, plot: Path | None, as_json: bool
) -> None:
    summary = _summary(result)
    if plot:
        with needs_extra("train", "--plot"):
            from enter_bench.traffic_plot import plot_fit
        plot_fit(result, plot)
    if out:
        SCENARIOS.write(
            result.scenario.to_mapping(),
            out,
            (origin, *summary, shares_comment(result.scenario.fleet)),
        )
    if as_json:
        print_json(
            {**asdict(result), "scenario": result.scenario.to_mapping(), "arrival": result.arrival}
        )
        return
    header = ["type", "vehicles", "arrival", "95% interval", "burstier than the model", "by hour"]
    print_table("Arrival probabilities per slot", header, map(_type_row, result.types))
    _print_regimes(result.scenario)
    if any(kind.varies_by_hour for kind in result.types):
        say(
            "A scenario has steady traffic. --site none makes a network, which has the daily cycle."
        )
    for line in (*summary, f"Wrote {out}" if out else "Add --out FILE to save the scenario."):
        say(line)


def _summary(result: Fit) -> list[str]:
    return [
        _what_was_read(result, result.vehicles),
        f"Observed {wording.number(result.seconds / 3600, 4)} hours: {result.slots:,} slots of "
        f"{result.scenario.slot:g} s, in {result.stretches} unbroken "
        f"{'stretch' if result.stretches == 1 else 'stretches'}.",
        *_placeholders(result),
    ]


def _what_was_read(result: Fit | NetworkFit, vehicles: int) -> str:
    return (
        f"Read {result.rows_read:,} rows, skipped {result.rows_skipped:,}, and kept "
        f"{vehicles:,} vehicles: {'; '.join(result.notes)}."
    )


def _placeholders(result: Fit | NetworkFit) -> list[str]:
    if not result.placeholders:
        return []
    return [
        f"These values are placeholders, not measurements: {', '.join(result.placeholders)}. "
        "Edit them, or give --fleet."
    ]


def _type_row(kind: TypeFit) -> list[str]:
    answers = {True: "yes", False: "not shown", None: "too little data"}
    burstiness = "" if kind.burstiness is None else f" ({kind.burstiness:.2f} times the variance)"
    low, high = min(kind.by_hour.values()), max(kind.by_hour.values())
    verdicts = {True: f"varies, {low:.3g} to {high:.3g}", False: "steady", None: "too little data"}
    return [
        kind.name,
        f"{kind.vehicles:,}",
        wording.number(kind.arrival, 4),
        "{:.4g} to {:.4g}".format(*kind.interval),
        answers[kind.bursty] + burstiness,
        verdicts[kind.varies_by_hour],
    ]


def _print_regimes(scenario: Scenario) -> None:
    if scenario.traffic:
        shares = zip(scenario.traffic.regimes, scenario.traffic.stationary, strict=True)
        rows = (
            [name, f"{share:.0%}", *(wording.number(p, 4) for p, _, _ in scenario.means(k))]
            for k, (name, share) in enumerate(shares)
        )
        print_table("By regime", ["regime", "share of slots", *scenario.type_names], rows)
