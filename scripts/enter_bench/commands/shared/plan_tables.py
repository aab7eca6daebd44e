"""A plan's sites as tables: for the terminal, for a CSV file and for JSON."""

import math
from typing import TYPE_CHECKING

from enter_bench.commands.shared.plan_words import late
from enter_bench.terminal import print_table, say
from enter_gym import Network, Policy
from enter_gym.display import wording
from enter_gym.model.budgets import PERIODS
from enter_gym.model.problem import penalty_in_words
from enter_gym.model.schedule import Schedule
from enter_gym.model.schema import JsonObject

if TYPE_CHECKING:
    from enter_gym import Allocation

_SITES_SHOWN, _UNREACHABLE_SHOWN = 20, 200


def _schedule(plan: "Allocation", site: int) -> Schedule:
    from enter_gym.planning.sites.allocation import schedules_of  # loads Numba

    return schedules_of(plan)[site]


def _in_words(policy: Policy, network: Network, slot: float | None = None) -> str:
    """With the seconds of a `slot`, ages are times."""
    return "; ".join(
        f"from age {wording.threshold(age, slot)}: " + wording.subset(bitmask, network.type_names)
        for age, bitmask in policy.segments
        if bitmask
    )


def _first_ages(schedule: Schedule) -> list[int]:
    return [next(age for age, who in policy.segments if who) for policy in schedule.policies]


def _rules(schedule: Schedule, network: Network, slot: float | None = None) -> str:
    if not schedule.policies[1:]:
        return _in_words(schedule.policies[0], network, slot)
    first, last = (wording.threshold(end(_first_ages(schedule)), slot) for end in (min, max))
    return (
        f"from age {first} to {last}, by the hour"
        if first != last
        else f"from age {first}, by the hour"
    )


def site_row(network: Network, plan: "Allocation", site: int) -> JsonObject:
    """One row of the CSV file. Columns that do not name a unit are in slots."""
    schedule, mixes = _schedule(plan, site), plan.mix is not None and plan.mix[0] == site
    row = {
        "site": network.site_names[site],
        "weight": network.sites[site].weight,
        "mean_cost": float(plan.site_costs[site]),
        "mean_age": float(plan.site_ages[site]),
        "recruits_from": min(_first_ages(schedule)),
        "thresholds": _rules(schedule, network),
        "other_thresholds": _in_words(plan.mix[1], network) if plan.mix and mixes else None,
        "other_probability": plan.mix[2] if plan.mix and mixes else None,
    }
    if network.slot is not None:
        row |= {
            "mean_age_seconds": float(plan.site_ages[site] * network.slot),
            "cost_per_day": float(plan.site_costs[site] * PERIODS["day"] / network.slot),
            "model": "daily" if network.sites[site].hourly else "steady",
            "recruits_from_seconds": min(_first_ages(schedule)) * network.slot,
            "rule": _rules(schedule, network, network.slot),
        }
    row |= _lateness(plan, site)
    if plan.shares_needed is not None:
        needed = plan.shares_needed.get(network.site_names[site])
        row["meets_target"] = network.site_names[site] not in plan.shares_needed
        row |= {f"share_needed_{name}": needed and needed[name] for name in network.type_names}
    return row


def _lateness(plan: "Allocation", site: int) -> JsonObject:
    if plan.late_shares is None or plan.best_late_shares is None:
        return {}
    shares = float(plan.late_shares[site]), float(plan.best_late_shares[site])
    return dict(zip(("late_share", "best_late_share"), shares, strict=True))


def fields(network: Network, plan: "Allocation") -> JsonObject:
    """What `--json` prints. A site whose rules change with the hour has no `segments`."""
    totals = ["payoff", "mean_cost", "mean_age", "price", "budget", "model", "warnings"]
    totals += ["deadline", "target", "margin", "unreachable", "shares_needed"] * bool(plan.deadline)
    return {
        **{name: getattr(plan, name) for name in totals},
        "binds": plan.price > 0,
        "penalty": penalty_in_words(network),
        "slot": network.slot,
        "coverage": network.coverage and vars(network.coverage),
        "types": network.type_names,
        "sites": {name: _site_fields(plan, site) for site, name in enumerate(network.site_names)},
        "mix": plan.mix
        and {
            "site": network.site_names[plan.mix[0]],
            "segments": plan.mix[1].segments,
            "probability": plan.mix[2],
        },
    }


def _site_fields(plan: "Allocation", site: int) -> JsonObject:
    policy, *others = _schedule(plan, site).policies
    return {
        "segments": None if others else policy.segments,
        "mean_cost": float(plan.site_costs[site]),
        "mean_age": float(plan.site_ages[site]),
        **_lateness(plan, site),
    }


def print_sites(name: str, network: Network, plan: "Allocation") -> None:
    """Print the first sites' rules and figures."""
    count, slot = len(network.sites), network.slot
    rows = (
        [
            network.site_names[site],
            _rules(_schedule(plan, site), network, slot),
            wording.a_day(plan.site_costs[site], slot)
            if slot
            else wording.number(plan.site_costs[site], 4),
            wording.age(plan.site_ages[site], slot),
            *map(late, _lateness(plan, site).values()),
        ]
        for site in range(min(count, _SITES_SHOWN))
    )
    header = ["site", "recruit", f"spend a {'day' if slot else 'slot'}", "mean age"]
    header += ["late", "at best"] * bool(plan.deadline)
    title = f"The {'best ' * (plan.model == 'steady' and not plan.target)}plan for {name}"
    print_table(title + wording.under(penalty_in_words(network)) * (not plan.target), header, rows)
    if count > _SITES_SHOWN:
        say(f"Those are the first {_SITES_SHOWN} of {count:,} sites. --out FILE writes them all.")
    if plan.mix:
        site, other, chance = plan.mix
        say(
            f"To use up the budget, {network.site_names[site]} draws again after each "
            f"update. With probability {chance:.4g} it recruits {_in_words(other, network, slot)}."
        )


def print_unreachable(network: Network, plan: "Allocation") -> None:
    """Print the sites that cannot meet the target, with what it would take."""
    assert plan.shares_needed and plan.best_late_shares is not None
    best = dict(zip(network.site_names, plan.best_late_shares.tolist(), strict=True))
    rows = [
        [name, late(best[name]), _shares(needed) if needed else "not enough even if all do"]
        for name, needed in plan.shares_needed.items()
    ]
    now = ", ".join(
        f"{name} {100 * kind.share:.3g}%"
        for name, kind in zip(network.type_names, network.fleet, strict=True)
    )
    header = ["site", "late at best", "vehicles that would have to take part"]
    print_table(
        f"The sites that cannot. Those that take part now: {now}", header, rows[:_UNREACHABLE_SHOWN]
    )
    say("Those shares would put a site just in reach, with no margin for lighter traffic.")
    if rows[_UNREACHABLE_SHOWN:]:
        say(f"Those are the first {_UNREACHABLE_SHOWN}. --out FILE writes them all.")
    say()


def _shares(needed: dict[str, float]) -> str:
    """Rounded up, so that they are enough."""
    return ", ".join(
        f"{name} {math.ceil(1000 * share - 1e-9) / 10:g}%" for name, share in needed.items()
    )
