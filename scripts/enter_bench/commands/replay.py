"""`replay`."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from enter_agents.catalogue import fixed_agents
from enter_bench.commands.shared import flags, reading_flags
from enter_bench.commands.shared import plan_words as words
from enter_bench.env_config import EnvConfig, resolve
from enter_bench.players import find_player
from enter_bench.terminal import Ticker, print_json, print_table, say
from enter_gym import Network, PlanReplay
from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.problem import load_problem, penalty_in_words
from enter_gym.model.schema import JsonObject
from enter_gym.planning.evaluation import evaluate_behaviours
from enter_gym.scoring.replaying import Replayer
from enter_gym.traffic.options import Counting, Reading

if TYPE_CHECKING:
    from enter_gym import Allocation

_DAYS_SHOWN = 62


def replay(
    context: Context,
    logs: reading_flags.Logs,
    source: Annotated[
        str, Argument(metavar="SCENARIO", help="A scenario or a network, built in or a file.")
    ],
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            metavar="NAME",
            help="An agent, named as for the score command. By default all that do not learn.",
        ),
    ] = None,
    slot: Annotated[
        float | None,
        Option(
            metavar="SECONDS", help="The length of a slot; by default the scenario's, or else 1."
        ),
    ] = None,
    budget: flags.Budget = None,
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
    rules: Annotated[
        Path | None,
        Option(metavar="FILE", dir_okay=False, help="Play the rules in this file, as written."),
    ] = None,
    deadline: flags.Deadline = None,
    target: flags.Target = None,
    margin: flags.Margin = None,
) -> None:
    """Play a plan, or some agents, on recorded traffic.

    Without --rules it makes the plan as allocate does. With them, --target only judges the result.
    """
    reading_flags.check_outputs(logs, plot)
    problem = load_problem(source, beta, penalty)
    options = Reading.of(reading_flags.options(context))
    counting = Counting(**reading_flags.counting(context))
    replayer = Replayer(logs, problem, slot, site, counting, options)
    if not replayer.plays_a_plan(bool(budget or plot or rules or target or margin), bool(agents)):
        env_config = resolve(source, None, {"beta": beta, "penalty": penalty})
        names = agents or fixed_agents(env_config.entry.traits)
        _replay_agents(replayer, env_config, names, replayer.in_slots(deadline), as_json)
        return
    from enter_gym.planning.sites.allocator import Allocator, Goal  # loads Numba

    if rules and (budget or margin):
        raise ValueError("--rules are played as written, so leave out --budget and --margin")
    network, ticker = replayer.network, Ticker()
    goal, allocator = Goal.of(network, budget, deadline, target, margin), Allocator(network, ticker)
    _, remarks = replayer.observed  # so that a bad log is refused before the planning
    plan = replayer.plan_in(rules, deadline, ticker) if rules else allocator.meet(goal)
    if rules and goal.target:
        plan = allocator.against(plan, goal.target)
    for text in plan.warnings:
        remarks.warn(text)
    result = replayer.of_plan(plan, ticker)
    if plot:
        with needs_extra("train", "--plot"):
            from enter_bench.traffic_plot import plot_day
        plot_day(result, network.slot or 1.0, plan.target, plot)
    if as_json:
        print_json(_fields(result, network, plan))
        return
    _print_plan(result, network, plan, bool(rules))
    if replayer.counting:
        say("Within each interval the vehicles are taken to come at random.")
    say(f"Read with {'; '.join(result.notes)}.")
    if plot:
        say(f"Wrote {plot}")


def _fields(result: PlanReplay, network: Network, plan: "Allocation") -> JsonObject:
    judged = {
        "target": plan.target,
        "unreachable": plan.unreachable,
        "missed": _missed(result, plan),
    }
    return {
        **vars(result),
        **{
            name: {key: row._asdict() | vars(row) for key, row in vars(result)[name].items()}
            for name in ("sites", "days", "hours")
        },
        "coverage": vars(result.coverage),
        "budget": plan.budget,
        "model": plan.model,
        "penalty": penalty_in_words(network),
        "slot": network.slot,
        **(judged if plan.target else {}),
    }


def _missed(result: PlanReplay, plan: "Allocation") -> list[str]:
    """The sites that were late more often than the target allows."""
    return [
        name for name, row in result.sites.items() if (row.late_share or 0) > 1 - (plan.target or 0)
    ]


def _print_plan(result: PlanReplay, network: Network, plan: "Allocation", of_rules: bool) -> None:
    slot = network.slot or 1.0
    _print_lateness(result, plan, slot)
    say(
        f"It spends {words.money(result.mean_cost, slot)}, where the plan predicts "
        f"{words.money(result.predicted_mean_cost, slot)}"
        + (" for the sites that were replayed." if len(result.sites) < len(network.sites) else ".")
    )
    if plan.budget is not None:
        excess, budget = result.mean_cost / plan.budget - 1, wording.spend(plan.budget, slot)
        say(f"That is {f'{excess:.1%} over' if excess > 0 else 'within'} the budget of {budget}.")
    elif not (of_rules or plan.target):
        say("There is no budget. --budget sets one.")
    age, predicted = (wording.age(a, slot) for a in (result.mean_age, result.predicted_mean_age))
    error = result.mean_age / result.predicted_mean_age - 1
    say(f"Replayed, the mean age is {age}, where the plan predicts {predicted} ({error:+.0%}).")
    say()
    under = wording.under(penalty_in_words(network)) * (not (of_rules or plan.target))
    for what, group in (("site", result.sites), ("day", result.days)):
        rows = (
            [
                name,
                *(wording.age(each, slot) for each in (row.mean_age, row.predicted_mean_age)),
                *(wording.a_day(each, slot) for each in (row.mean_cost, row.predicted_mean_cost)),
                *map(words.late, vars(row).values()),
            ]
            for name, row in islice(group.items(), _DAYS_SHOWN if what == "day" else None)
        )
        header = [what, "mean age", "predicted", "spend a day", "predicted"]
        header += ["late", "predicted"][: 1 + (what == "site")] * bool(result.deadline)
        print_table(f"By {what}{under}", header, rows)
    if len(result.days) > _DAYS_SHOWN:
        say(f"Those are the first {_DAYS_SHOWN} of {len(result.days):,} days. --json has them all.")
    say(words.assumption(network))
    say(f"The replay covers {result.coverage}. Time that was not observed is skipped.")


def _print_lateness(result: PlanReplay, plan: "Allocation", slot: float) -> None:
    if result.deadline and not plan.target:
        shares = [row.late_share or 0.0 for row in result.sites.values()]
        say(words.late_range(list(result.sites), shares, result.deadline, slot))
    if not plan.target:
        return
    missed, count = _missed(result, plan), len(result.sites)
    say(f"{count - len(missed):,} of {count:,} sites met the target: {words.goal(plan, slot)}.")
    if plan.unreachable and (reach := result.sites.keys() - set(plan.unreachable)):
        say(
            f"The network puts {len(reach):,} in reach, "
            f"and {len(reach - set(missed)):,} of those met it."
        )
    for hopeless, why in (
        (False, "Missed, though in reach"),
        (True, "Missed, as predicted for any plan"),
    ):
        if names := [name for name in missed if (name in plan.unreachable) == hopeless]:
            say(f"{why} ({len(names):,}): {', '.join(names)}.")


def _replay_agents(
    replayer: Replayer, env_config: EnvConfig, names: list[str], deadline: int | None, as_json: bool
) -> None:
    scenario = (recording := replayer.recording).scenario
    with redirect_stdout(sys.stderr):
        played = {
            name: replayer.behaviours_of(tuple(find_player(name, env_config))) for name in names
        }
    replayed = {name: recording.evaluate(each, deadline) for name, each in played.items()}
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
                "penalty": env_config.penalty,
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
            *([words.late(vars(replayed[name])["late_share"])] if deadline else []),
        ]
        for name in sorted(played, key=lambda name: -replayed[name].payoff)
    )
    title = f"Replayed on {len(recording.rows):,} slots{wording.under(env_config.penalty)}"
    print_table(title, ["agent", *header, *["late"] * bool(deadline)], rows)
    say(f"Read with {'; '.join(recording.remarks.notes)}.")
