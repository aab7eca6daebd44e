"""Fit plans to some days of two public data sets, and replay them on the days after.

    python scripts/real_roads.py mq_hr_2024_01.csv.gz "volume(table 6)_training2.csv"

The first file has Berlin's hourly counts, and the second is a log of three toll gates from the
KDD Cup 2017. This prints the tables in docs/roads.md.
"""

import argparse
import warnings
from dataclasses import dataclass, replace

from enter_gym import Allocation, Network, PlanReplay, Scenario, VehicleType, allocate, fit, replay
from enter_gym.model.schema import JsonObject

TARGET = 0.95


@dataclass(frozen=True)
class Roads:
    """A data set: how it is read, its days of fitting and of proof, and the goals to plan for."""

    name: str
    classes: tuple[list[str], list[str]]
    reading: JsonObject
    fitted: JsonObject
    proof: JsonObject
    budget: str
    deadlines: tuple[str, ...]


BERLIN = Roads(
    "Berlin",
    (["q_pkw_mq_hr"], ["q_lkw_mq_hr"]),
    {"count": "q_pkw_mq_hr,q_lkw_mq_hr", "site": "mq_name"},
    {"start": "2024-01-08", "end": "2024-01-21"},
    {"start": "2024-01-22"},
    "2000/day",
    ("15min",),
)
GATES = Roads(
    "Toll gates",
    (["1"], ["2", "3", "4", "5"]),
    {"class_": "vehicle_model", "site": "tollgate_id"},
    {"end": "2016-10-22"},
    {"start": "2016-10-23"},
    "43.20/day",
    ("15min", "1h"),
)


def rows(roads: Roads, path: str) -> tuple[list[str], list[str]]:
    """The cells of the budget's row, and a line for each target."""
    cars, heavy = roads.classes
    kinds = (
        VehicleType(1, 0.05, 0.6, "car", cars, 0.1),
        VehicleType(1, 0.1, 0.9, "heavy", heavy, 0.3),
    )
    network: Network = fit(path, Scenario(kinds, 1), **roads.reading, **roads.fitted).network

    def played(plan: Allocation, days: JsonObject) -> PlanReplay:
        return replay(path, network, plan, **roads.reading, **days)

    plan = allocate(network, roads.budget)
    plain = (replace(s, hourly=None) for s in network.sites)
    steady = allocate(replace(network, sites=list(plain)), roads.budget)
    own, later = played(plan, roads.fitted), played(plan, roads.proof)
    budget = [roads.name, roads.budget, f"{steady.mean_age:,.0f} s", f"{plan.mean_age:,.0f} s"]
    budget += [f"{each.predicted_mean_age / each.mean_age - 1:+.1%}" for each in (own, later)]
    budget.append(f"{later.predicted_mean_cost / later.mean_cost - 1:+.1%}")
    weekly = {str(site.name) for site in network.sites if site.hourly_weekend}
    targets = []
    for deadline in roads.deadlines:
        plan = allocate(network, deadline=deadline, target=TARGET)
        late = {
            name: each.late_share or 0.0 for name, each in played(plan, roads.proof).sites.items()
        }
        cells = [roads.name, deadline, f"{plan.mean_cost * 86_400:,.0f}", str(len(late))]
        for sites in (late.keys() & weekly, late.keys() - weekly):
            can = sites - set(plan.unreachable)
            cells.append(f"{sum(late[name] <= 1 - TARGET for name in can)} of {len(can)}")
        targets.append(" | ".join(cells))
    return budget, targets


def main() -> None:
    """Print the table of the budgets, and then that of the targets."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("berlin")
    parser.add_argument("gates")
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    found = rows(BERLIN, given.berlin), rows(GATES, given.gates)
    for budget, _ in found:
        print(f"| {' | '.join(budget)} |")
    print()
    for line in (line for _, targets in found for line in targets):
        print(f"| {line} |")


if __name__ == "__main__":
    main()
