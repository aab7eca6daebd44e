"""`fit` and `replay`."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Context, Option

import enter_gym
from enter_agents.catalogue import fixed_agents
from enter_bench import wording
from enter_bench.commands import flags, reading
from enter_bench.players import find_player
from enter_bench.setting import resolve
from enter_bench.terminal import print_json, print_table, say
from enter_gym import Fit, NetworkFit, Scenario
from enter_gym._extras import needs_extra
from enter_gym.model.scenario_file import NETWORKS, SCENARIOS
from enter_gym.planning.evaluation import evaluate_behaviours
from enter_gym.scoring.exact import examine
from enter_gym.traffic.diagnostics import TypeFit
from enter_gym.traffic.levels import DEFAULT_WINDOW
from enter_gym.traffic.log import Reading, log_path
from enter_gym.traffic.replaying import record

_SITES_SHOWN = 20


def fit(
    context: Context,
    log: reading.Log,
    fleet: Annotated[str | None, Option(metavar="FILE", help="All but the arrivals.")] = None,
    slot: Annotated[float, Option(metavar="SECONDS", help="The length of a slot.")] = 1.0,
    beta: flags.Beta = None,
    site: Annotated[
        str | None, Option(metavar="COLUMN", help="Fit a network, with a site for each value.")
    ] = None,
    regimes: Annotated[
        int | None, Option(metavar="COUNT", help="Fit so many traffic levels.")
    ] = None,
    window: Annotated[
        int, Option(metavar="SLOTS", help="The past slots that set the level.")
    ] = DEFAULT_WINDOW,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", dir_okay=False, help="The scenario or network file to write."),
    ] = None,
    plot: flags.Plot = None,
    time: reading.Time = None,
    time_unit: reading.TimeUnit = None,
    time_format: reading.TimeFormat = None,
    class_: reading.Class = None,
    vehicle: reading.Vehicle = None,
    where: reading.Where = None,
    date_order: reading.DateOrder = None,
    timezone: reading.Timezone = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    max_gap: reading.MaxGap = 6.0,
    skip_bad_rows: reading.SkipBadRows = False,
    allow_missing_classes: reading.AllowMissing = False,
    as_json: flags.Json = False,
) -> None:
    """Estimate arrival probabilities from a vehicle log."""
    flags.check_outputs(log_path(log), "log", out, plot)
    options = {"slot": slot, "beta": beta, "regimes": regimes, "window": window}
    origin, options = f"Fitted to the log {Path(log).name!r}.", options | reading.options(context)
    if site is None:
        _show_scenario(enter_gym.fit(log, fleet, site=None, **options), origin, out, plot, as_json)
    elif plot:
        raise ValueError(f"--plot draws one site; give --where {site}=NAME in place of --site")
    else:
        _show_network(enter_gym.fit(log, fleet, site=site, **options), origin, out, as_json)


def _show_network(result: NetworkFit, origin: str, out: Path | None, as_json: bool) -> None:
    network, sites = result.network, result.sites
    summary = [
        _what_was_read(result, sum(result.vehicles.values())),
        f"Each of the {len(sites):,} sites is fitted over its own time, in slots of "
        f"{network.slot:g} s.",
        *_placeholders(result),
    ]
    if out:
        NETWORKS.write(network.to_mapping(), out, (origin, *summary))
    if as_json:
        print_json({**vars(result), "network": network.to_mapping(), "sites": sites})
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
        SCENARIOS.write(result.scenario.to_mapping(), out, (origin, *summary))
    if as_json:
        print_json(
            {**asdict(result), "scenario": result.scenario.to_mapping(), "arrival": result.arrival}
        )
        return
    header = ["type", "vehicles", "arrival", "95% interval", "burstier than the model", "by hour"]
    print_table("Arrival probabilities per slot", header, map(_type_row, result.types))
    _print_regimes(result.scenario)
    for line in (*summary, f"Wrote {out}" if out else "Add --out FILE to save the scenario."):
        say(line)


def _summary(result: Fit) -> list[str]:
    return [
        _what_was_read(result, result.vehicles),
        f"Observed {result.seconds / 3600:.4g} hours: {result.slots:,} slots of "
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


def replay(
    context: Context,
    log: reading.Log,
    source: flags.ScenarioName,
    agents: Annotated[
        list[str] | None,
        Option("--agent", metavar="NAME", help="As for score. By default those that do not learn."),
    ] = None,
    slot: Annotated[
        float | None, Option(metavar="SECONDS", help="By default the scenario's, or else 1.")
    ] = None,
    time: reading.Time = None,
    time_unit: reading.TimeUnit = None,
    time_format: reading.TimeFormat = None,
    class_: reading.Class = None,
    vehicle: reading.Vehicle = None,
    where: reading.Where = None,
    date_order: reading.DateOrder = None,
    timezone: reading.Timezone = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    max_gap: reading.MaxGap = 6.0,
    skip_bad_rows: reading.SkipBadRows = False,
    allow_missing_classes: reading.AllowMissing = False,
    as_json: flags.Json = False,
) -> None:
    """Compute what agents would earn on recorded traffic."""
    scenario, setting = Scenario.load(source), resolve(source, None, {})
    names = agents or fixed_agents(setting.entry.traits)
    recording = record(log, scenario, slot, Reading.of(reading.options(context)))
    with redirect_stdout(sys.stderr):
        played = {
            name: examine(*find_player(name, setting), frozen=True).behaviours for name in names
        }
    replayed = {name: recording.evaluate(each) for name, each in played.items()}
    predicted = {name: evaluate_behaviours(scenario, each) for name, each in played.items()}
    if as_json:
        print_json(
            {
                "payoffs": {name: each.payoff for name, each in replayed.items()},
                "predicted": {name: each.payoff for name, each in predicted.items()},
                "agents": {
                    name: {"replayed": asdict(replayed[name]), "predicted": asdict(predicted[name])}
                    for name in played
                },
                "slots": len(recording.rows),
                **asdict(recording.remarks),
            }
        )
        return
    measures = ("payoff", "mean_age", "mean_cost")
    header = [word for m in measures for word in (m.replace("_", " "), "predicted")]
    rows = (
        [
            name,
            *(wording.number(getattr(e[name], m)) for m in measures for e in (replayed, predicted)),
        ]
        for name in sorted(played, key=lambda name: -replayed[name].payoff)
    )
    print_table(f"Replayed on {len(recording.rows):,} slots", ["agent", *header], rows)
    say(f"Read with {'; '.join(recording.remarks.notes)}.")
