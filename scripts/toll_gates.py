"""Fit a plan to every other day of the toll gates' log, and replay it on the days between.

    python scripts/toll_gates.py "volume(table 6)_training2.csv"

The log is from the KDD Cup 2017. This prints the table in docs/roads.md.
"""

import argparse
from dataclasses import replace

import pandas as pd

from enter_gym import Scenario, VehicleType, allocate, fit, replay

FLEET = Scenario(
    [
        VehicleType(1, 0.05, 0.6, "car", ["1"], share=0.1),
        VehicleType(1, 0.1, 0.9, "heavy", ["2", "3", "4", "5"], share=0.3),
    ],
    beta=1,
)
BUDGETS = ("43.20/day", "8.64/day")


def main() -> None:
    """Print a row for each half of the days and each budget."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("log")
    log = pd.read_csv(parser.parse_args().log, parse_dates=["time"])
    is_even = log["time"].dt.day % 2 == 0
    for name, days in (("18, 20, 22, 24", is_even), ("19, 21, 23", ~is_even)):
        daily = fit(log[days], FLEET, site="tollgate_id", class_="vehicle_model").network
        steady = replace(daily, sites=[replace(site, hourly=None) for site in daily.sites])
        for budget in BUDGETS:
            plan = allocate(daily, budget)
            found = replay(log[~days], daily, plan, site="tollgate_id", class_="vehicle_model")
            ages = allocate(steady, budget).mean_age, plan.mean_age, found.mean_age
            errors = plan.mean_age / found.mean_age - 1, plan.mean_cost / found.mean_cost - 1
            cells = name, budget, *(f"{a:,.0f} s" for a in ages), *(f"{e:+.1%}" for e in errors)
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
