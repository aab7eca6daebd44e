"""`allocate`."""

import warnings
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from enter_bench.commands.shared import flags
from enter_bench.commands.shared.plan_words import aim, assumption, data_in_words
from enter_bench.env_config import name_of
from enter_bench.terminal import Ticker, print_json, print_table, say
from enter_gym import Network, Policy
from enter_gym._csv_files import write_csv
from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.budgets import PERIODS
from enter_gym.model.problem import as_network, load_problem, penalty_in_words
from enter_gym.model.schema import JsonObject

if TYPE_CHECKING:
    from enter_gym import Allocation

_SITES_SHOWN = 20
_RAISE = 0.1  # of the budget, to show what more money buys


def allocate(
    source: Annotated[
        str, Argument(metavar="NETWORK", help="A network, or a scenario as one site.")
    ],
    budget: flags.Budget = None,
    beta: flags.Beta = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", dir_okay=False, help="Write each site's plan as CSV.")
    ] = None,
    plot: flags.Plot = None,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
) -> None:
    """Share a budget among sites."""
    from enter_gym.planning.sites.allocation import with_budget  # loads Numba
    from enter_gym.planning.sites.allocator import Allocator

    flags.check_outputs(Path(source).expanduser(), "network", out, plot)
    problem = load_problem(source, beta, penalty)
    network = with_budget(as_network(problem), budget)
    allocator, slot = Allocator(network, Ticker()), network.slot
    plan = allocator.plan(network.budget)
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    if plot:
        with needs_extra("train", "--plot"):
            from enter_bench.budget_plot import plot_budgets
        plot_budgets(allocator, plan, plot)
    if out:
        write_csv(out, [_site_row(network, plan, site) for site in range(len(network.sites))])
    if as_json:
        print_json(_fields(network, plan))
        return
    _print_sites(name_of(source, problem), network, plan)
    say(
        f"The mean age is {wording.age(plan.mean_age, slot)}, and the plan spends "
        f"{wording.spend(plan.mean_cost, slot)}. Payoff {plan.payoff:.8g}."
    )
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
        say(f"The budget of {wording.spend(plan.budget, slot)} binds: it is used up.")
        say(f"With {_RAISE:.0%} more, the mean age would be about {wording.age(age, slot)}.")
    data = data_in_words(network.coverage, with_cautions=False)
    if plan.budget is not None:
        say("The budget limits the long-run mean of spending, and not each slot's.")
    for line in (aim(network), assumption(network), *data):
        say(line)
    for path in filter(None, (out, plot)):
        say(f"Wrote {path}")


def _in_words(policy: Policy, network: Network, slot: float | None = None) -> str:
    """With the seconds of a `slot`, ages are times."""
    return "; ".join(
        f"from age {wording.threshold(age, slot)}: " + wording.subset(bitmask, network.type_names)
        for age, bitmask in policy.segments
        if bitmask
    )


def _site_row(network: Network, plan: "Allocation", site: int) -> JsonObject:
    policy, mixes = plan.policies[site], plan.mix is not None and plan.mix[0] == site
    row = {
        "site": network.site_names[site],
        "weight": network.sites[site].weight,
        "mean_cost": float(plan.site_costs[site]),
        "mean_age": float(plan.site_ages[site]),
        "recruits_from": next(age for age, bitmask in policy.segments if bitmask),
        "thresholds": _in_words(policy, network),
        "other_thresholds": _in_words(plan.mix[1], network) if plan.mix and mixes else None,
        "other_probability": plan.mix[2] if plan.mix and mixes else None,
    }
    if network.slot is None:
        return row
    return row | {
        "mean_age_seconds": float(plan.site_ages[site] * network.slot),
        "cost_per_day": float(plan.site_costs[site] * PERIODS["day"] / network.slot),
        "model": "daily" if network.sites[site].hourly else "steady",
    }


def _fields(network: Network, plan: "Allocation") -> JsonObject:
    totals = ("payoff", "mean_cost", "mean_age", "price", "budget", "model", "warnings")
    columns = plan.policies, plan.site_costs.tolist(), plan.site_ages.tolist()
    return {
        **{name: getattr(plan, name) for name in totals},
        "binds": plan.price > 0,
        "penalty": penalty_in_words(network),
        "slot": network.slot,
        "coverage": network.coverage and vars(network.coverage),
        "types": network.type_names,
        "sites": {
            name: {"segments": policy.segments, "mean_cost": cost, "mean_age": age}
            for name, policy, cost, age in zip(network.site_names, *columns, strict=True)
        },
        "mix": plan.mix
        and {
            "site": network.site_names[plan.mix[0]],
            "segments": plan.mix[1].segments,
            "probability": plan.mix[2],
        },
    }


def _print_sites(name: str, network: Network, plan: "Allocation") -> None:
    count, slot = len(network.sites), network.slot
    columns = network.site_names, plan.policies, plan.site_costs, plan.site_ages
    rows = (
        [
            site,
            _in_words(policy, network, slot),
            wording.a_day(cost, slot) if slot else wording.number(cost, 4),
            wording.age(age, slot),
        ]
        for site, policy, cost, age in islice(zip(*columns, strict=True), _SITES_SHOWN)
    )
    header = ["site", "recruit", f"spend a {'day' if slot else 'slot'}", "mean age"]
    title = f"The {'best ' * (plan.model == 'steady')}plan for {name}"
    print_table(title + wording.under(penalty_in_words(network)), header, rows)
    if count > _SITES_SHOWN:
        say(f"Those are the first {_SITES_SHOWN} of {count:,} sites. --out FILE writes them all.")
    if plan.mix:
        site, other, chance = plan.mix
        say(
            f"To use up the budget, {network.site_names[site]} draws again after each "
            f"update. With probability {chance:.4g} it recruits {_in_words(other, network, slot)}."
        )
