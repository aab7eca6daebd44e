"""How `train` and `score` print a result."""

from enter_bench.env_config import EnvConfig
from enter_bench.scores import fields_of
from enter_bench.terminal import print_json, print_table, say
from enter_gym import Explanation, FleetScore, Score, Simulation
from enter_gym.display import wording
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import BOUND


def _fields(result: Score | Simulation) -> JsonObject:
    fields = fields_of(result)
    if isinstance(result, FleetScore) and result.outside:
        fields["outside"] = _fields(result.outside)
    return fields


def show_score(
    agent: str,
    env_config: EnvConfig,
    result: Score | Simulation,
    as_json: bool,
    explanation: Explanation | None = None,
) -> None:
    """Print `result` as a table, or as one JSON object."""
    is_bound = result.against == BOUND
    if as_json:
        names = {"agent": agent, "scenario": env_config.name, "penalty": env_config.penalty}
        causes = {"causes": explanation.causes} if explanation else {}
        print_json({**names, **_fields(result), "against": result.against, **causes})
        return
    rows = [
        ("payoff", wording.number(result.payoff, 8)),
        (
            "bound on the payoff" if is_bound else "optimal payoff",
            wording.number(result.optimal_payoff, 8),
        ),
        ("gap to the bound" if is_bound else "gap", wording.percent(result.gap)),
        ("efficiency", wording.number(result.efficiency)),
        ("mean age", wording.number(result.mean_age)),
        ("peak age", wording.number(result.peak_age)),
        ("mean cost", wording.number(result.mean_cost)),
    ]
    if not result.exact and result.gap_interval:
        low, high = result.gap_interval
        rows.insert(3, ("its 95% interval", f"{wording.percent(low)} to {wording.percent(high)}"))
    if result.stalls_from is not None:
        rows.append(("stalls from age", str(result.stalls_from)))
    if result.slots_to_stall is not None:
        rows.append(("mean slots until it stalls", wording.number(result.slots_to_stall, 3)))
    if isinstance(result, FleetScore) and result.outside:
        rows += [
            ("fleets on which it stalls", wording.percent(result.stalled_share)),
            ("efficiency outside the ranges", wording.number(result.outside.efficiency)),
            ("stalls outside the ranges", wording.percent(result.outside.stalled_share)),
        ]
    print_table(
        f"{agent} on {env_config.name}{wording.under(env_config.penalty)}",
        ["measure", "exact value" if result.exact else "simulated value"],
        rows,
    )
    if is_bound:
        say(
            "The gap is estimated with less noise than the payoff, so the two need not quite agree."
        )
    say(f"Played: {result.how}")
    for line in ["", *str(explanation).splitlines()] if explanation else ():
        say(line)
