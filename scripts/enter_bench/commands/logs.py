"""`fit` and `replay`."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import enter_gym
from enter_agents.catalogue import fixed_agents
from enter_bench import wording
from enter_bench.commands import flags
from enter_bench.players import find_player
from enter_bench.setting import resolve
from enter_bench.terminal import print_json, print_table, say
from enter_gym import Fit, Scenario
from enter_gym._extras import needs_extra
from enter_gym.model.scenario_file import SCENARIOS
from enter_gym.planning.evaluation import evaluate_behaviours
from enter_gym.scoring.exact import examine
from enter_gym.traffic.levels import DEFAULT_WINDOW
from enter_gym.traffic.log import DATE_ORDERS, READING_OPTIONS, Reading, log_path
from enter_gym.traffic.replaying import record

Log = Annotated[str, Argument(help='One row per vehicle: text, Parquet or xlsx; or "simulated".')]
Time = Annotated[str | None, Option(metavar="COLUMNS", help="The time's columns, with commas.")]
Class = Annotated[str | None, Option("--class", metavar="COLUMN", help='The class, or "none".')]
Where = Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such vehicles.")]
DateOrder = Annotated[str | None, Option(help=f"One of {', '.join(DATE_ORDERS)}.")]
Timezone = Annotated[str | None, Option(help="The zone of local times, such as Europe/Helsinki.")]
Encoding = Annotated[str | None, Option(help="The text's encoding, such as cp1250.")]
Sheet = Annotated[str | None, Option(help="The workbook's sheet.")]
MaxGap = Annotated[float, Option(metavar="HOURS", help="A longer silence is time not observed.")]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Leave out unreadable rows.")]
AllowMissing = Annotated[
    bool, Option("--allow-missing-classes", help="Accept classes that never appear.")
]


def _reading(context: Context) -> dict[str, Any]:
    return {name: context.params[name] for name in READING_OPTIONS}


def fit(
    context: Context,
    log: Log,
    fleet: Annotated[str | None, Option(metavar="FILE", help="All but the arrivals.")] = None,
    slot: Annotated[float, Option(metavar="SECONDS", help="The length of a slot.")] = 1.0,
    beta: flags.Beta = None,
    regimes: Annotated[int | None, Option(help="Fit this many traffic levels.")] = None,
    window: Annotated[int, Option(help="Past slots that set the level.")] = DEFAULT_WINDOW,
    out: Annotated[Path | None, Option(dir_okay=False, help="The scenario file to write.")] = None,
    plot: flags.Plot = None,
    time: Time = None,
    class_: Class = None,
    where: Where = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    max_gap: MaxGap = 6.0,
    skip_bad_rows: SkipBadRows = False,
    allow_missing_classes: AllowMissing = False,
    as_json: flags.Json = False,
) -> None:
    """Estimate a scenario's arrival probabilities from a vehicle log."""
    for path in filter(None, (out, plot)):
        flags.check_writable(path)
        if path.exists() and path.samefile(log_path(log)):
            raise ValueError(f"{path} is the log itself, which would be lost; write elsewhere")
    result = enter_gym.fit(
        log, fleet, slot=slot, beta=beta, regimes=regimes, window=window, **_reading(context)
    )
    summary = _summary(result)
    if plot:
        with needs_extra("train", "--plot"):
            from enter_bench.traffic_plot import plot_fit
        plot_fit(result, plot)
    if out:
        SCENARIOS.write(
            result.scenario.to_mapping(), out, (f"Fitted to the log {Path(log).name!r}.", *summary)
        )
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
    lines = [
        f"Read {result.rows_read:,} rows, skipped {result.rows_skipped:,}, and kept "
        f"{result.vehicles:,} vehicles: {'; '.join(result.notes)}.",
        f"Observed {result.seconds / 3600:.4g} hours: {result.slots:,} slots of "
        f"{result.scenario.slot:g} s, in {result.stretches} unbroken "
        f"{'stretch' if result.stretches == 1 else 'stretches'}.",
    ]
    if result.placeholders:
        lines.append(
            f"These values are placeholders, not measurements: {', '.join(result.placeholders)}. "
            "Edit them, or give --fleet."
        )
    return lines


def _type_row(kind: Any) -> list[str]:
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
    log: Log,
    source: flags.ScenarioName,
    agents: Annotated[
        list[str] | None,
        Option("--agent", help="As for score. By default those that do not learn."),
    ] = None,
    slot: Annotated[
        float | None, Option(metavar="SECONDS", help="By default the scenario's, or else 1.")
    ] = None,
    time: Time = None,
    class_: Class = None,
    where: Where = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    max_gap: MaxGap = 6.0,
    skip_bad_rows: SkipBadRows = False,
    allow_missing_classes: AllowMissing = False,
    as_json: flags.Json = False,
) -> None:
    """Compute what each agent would have earned on recorded traffic, beside the prediction."""
    scenario, setting = Scenario.load(source), resolve(source, None, {})
    names = agents or fixed_agents(setting.declaration.traits)
    recording = record(log, scenario, slot, Reading.of(_reading(context)))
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
