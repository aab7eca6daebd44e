"""`allocate`."""

import warnings
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Option

from enter_bench.commands.shared import flags, plan_tables
from enter_bench.commands.shared import plan_words as words
from enter_bench.env_config import name_of
from enter_bench.terminal import Ticker, print_json, say
from enter_gym._csv_files import write_csv
from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.problem import as_network, load_problem

if TYPE_CHECKING:
    from enter_gym import Allocation
    from enter_gym.planning.sites.allocator import Allocator

_NAMES_SHOWN = 40
_RAISE = 0.1  # of the budget, to show what more money buys


def allocate(
    source: Annotated[
        str, Argument(metavar="NETWORK", help="A network, or a scenario as one site.")
    ],
    budget: flags.Budget = None,
    beta: flags.Beta = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", dir_okay=False, help="Write each site's figures as CSV."),
    ] = None,
    plot: flags.Plot = None,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
    deadline: flags.Deadline = None,
    target: flags.Target = None,
    margin: flags.Margin = None,
    rules: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            dir_okay=False,
            help="Write the rules as a CSV file, which can be edited and replayed.",
        ),
    ] = None,
) -> None:
    """Price a freshness target, or share a budget."""
    from enter_gym.planning.sites.allocator import Allocator, Goal  # loads Numba

    flags.check_outputs(Path(source).expanduser(), "network", out, plot, rules)
    if out and rules and out.resolve() == rules.resolve():
        raise ValueError("--out and --rules name the same file; give each its own")
    problem = load_problem(source, beta, penalty)
    network = as_network(problem)
    goal, allocator = (
        Goal.of(network, budget, deadline, target, margin),
        Allocator(network, Ticker()),
    )
    if plot:
        with needs_extra("train", "--plot"):
            from enter_bench.plan_plots import plot_plan
            from enter_gym.display.drawing import image_format
        image_format(plot)
    plan = allocator.meet(goal)
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    if rules:
        plan.save_rules(rules)
    if out:
        write_csv(out, [plan_tables.site_row(network, plan, k) for k in range(len(network.sites))])
    if plot:
        plot_plan(allocator, plan, plot)
    if as_json:
        print_json(plan_tables.fields(network, plan))
        return
    if plan.target is None:
        _tell_of_a_budget(name_of(source, problem), allocator, plan)
    else:
        _tell_of_a_target(name_of(source, problem), allocator, plan)
    for line in (words.assumption(network), *words.data_in_words(network.coverage, False)):
        say(line)
    for path in filter(None, (rules, out, plot)):
        say(f"Wrote {path}")


def _tell_of_a_target(name: str, allocator: "Allocator", plan: "Allocation") -> None:
    network = allocator.network
    slot, count, missing = network.slot, len(network.sites), len(plan.unreachable)
    unreachable = np.isin(network.site_names, plan.unreachable)
    say(f"The plan costs {words.money(plan.mean_cost, slot)}.")
    say(f"{count - missing:,} of {count:,} sites meet the target: {words.goal(plan, slot)}.")
    if close := allocator.at_the_limit(plan):
        say(
            f"{len(close):,} of those can only just meet it. They are kept very near their best, "
            f"which is dear ({words.money(plan.site_costs[close].sum(), slot)}), and a quiet week "
            f"may still miss: {_some([network.site_names[site] for site in close])}"
        )
    cycles = (bool(site.hourly) + bool(site.hourly_weekend) for site in network.sites)
    if (hopeful := ~unreachable & ((known := np.fromiter(cycles, int)) < known.max())).any():
        say(
            f"The data of {hopeful.sum():,} of those lacks some hours or the weekend, so they "
            f"may well miss it: {_some(list(compress(network.site_names, hopeful)))}"
        )
    if missing:
        part = words.money(plan.site_costs[unreachable].sum(), slot)
        say(
            f"{missing:,} cannot meet it at any price, as too few vehicles pass. Bringing those "
            f"within one point of their best takes {part} of that cost."
        )
        say()
        plan_tables.print_unreachable(network, plan)
    else:
        say()
    plan_tables.print_sites(name, network, plan)
    say(f"The mean age is {wording.age(plan.mean_age, slot)}.")
    if plan.margin:
        say(
            f"The rules allow for {plan.margin:.0%} less traffic where that is possible "
            "(--margin). The figures are for the traffic in the network."
        )
    else:
        say("The rules have no margin for lighter traffic, so real days will often miss.")
    if network.budget is not None:
        say("The file's budget is not used, since a target finds its own cost.")


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", ..." if names[_NAMES_SHOWN:] else ".")


def _tell_of_a_budget(name: str, allocator: "Allocator", plan: "Allocation") -> None:
    network, slot = allocator.network, allocator.network.slot
    say(
        f"The mean age is {wording.age(plan.mean_age, slot)}, and the plan spends "
        f"{wording.spend(plan.mean_cost, slot)}. Payoff {plan.payoff:.8g}."
    )
    if plan.deadline and plan.late_shares is not None:
        say(words.late_range(network.site_names, plan.late_shares.tolist(), plan.deadline, slot))
    say()
    plan_tables.print_sites(name, network, plan)
    if plan.budget is None:
        say("There is no budget, so each site has its own optimum. --budget sets one.")
    elif not plan.price:
        given = wording.spend(plan.budget, slot)
        say(f"The budget of {given} does not bind: the plan needs less, and more buys nothing.")
    elif plan.model == "steady":
        richer = allocator.plan(plan.budget * (1 + _RAISE))
        say(f"The budget binds. At the margin, one more unit buys {plan.price:.5g} of payoff.")
        say(
            f"With {_RAISE:.0%} more, the payoff would be {richer.payoff:.8g} and the mean age "
            f"{wording.age(richer.mean_age, slot)}."
        )
    else:
        age = allocator.plan(plan.budget * (1 + _RAISE), rough=True).mean_age
        used = plan.mean_cost / plan.budget
        why = ", since a rule's ages are whole slots" * (used < 0.99)
        say(
            f"The budget of {wording.spend(plan.budget, slot)} binds. "
            f"The plan uses {used:.1%} of it{why}."
        )
        say(f"With {_RAISE:.0%} more, the mean age would be about {wording.age(age, slot)}.")
    if plan.budget is not None:
        say("The budget limits the long-run mean of spending, and not each slot's.")
    say(words.aim(network))
