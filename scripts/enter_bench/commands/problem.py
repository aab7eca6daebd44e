"""`list` and `solve`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

import enter_gym
from enter_agents.catalogue import DESCRIPTIONS
from enter_bench import wording
from enter_bench.commands.flags import Beta, Json, Penalty, Plot, ScenarioName
from enter_bench.commands.hidden import show_hidden
from enter_bench.env_config import DRAWN, name_of
from enter_bench.terminal import print_json, print_table, say
from enter_gym import HiddenSolution, Scenario
from enter_gym._extras import needs_extra
from enter_gym.envs.registration import ENVIRONMENTS
from enter_gym.model.policy import Policy, by_regime
from enter_gym.model.scenario import load_scenario
from enter_gym.model.scenario_file import NETWORKS, SCENARIOS
from enter_gym.planning.solving import EXACT, METHODS


def list_names(as_json: Json = False) -> None:
    """List the built-in scenarios, networks and agents."""
    scenarios, networks = (
        {name: kind.purpose(name) for name in kind.built_in_names()}
        for kind in (SCENARIOS, NETWORKS)
    )
    if as_json:
        names = {"scenarios": scenarios, "networks": networks, "agents": DESCRIPTIONS}
        print_json({**names, "environments": [*ENVIRONMENTS]})
        return
    for name, entry in DRAWN.items():
        scenarios[name] = f"Not a file: {entry.env_id} draws its own for each episode."
    print_table("Scenarios", ["name", "what it tests"], scenarios.items())
    print_table("Networks", ["name", "what it tests"], networks.items())
    print_table("Agents", ["name", "what it does"], DESCRIPTIONS.items())
    say(f"Environments: {', '.join(ENVIRONMENTS)}")


def solve(
    source: ScenarioName,
    method: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = EXACT,
    beta: Beta = None,
    truncation: Annotated[
        str | None,
        Option(
            metavar="STATES",
            help="For relative value iteration (the rvi methods): the number of ages to keep, or "
            '"theorem-2" for the paper\'s rule. By default it grows as needed.',
        ),
    ] = None,
    tolerance: Annotated[
        float,
        Option(
            metavar="SPAN",
            help="For the rvi methods: stop when the span of a sweep's changes is this small.",
        ),
    ] = 1e-10,
    plot: Plot = None,
    as_json: Json = False,
    penalty: Penalty = None,
    hidden: Annotated[
        bool | None,
        Option(
            "--hidden/--seen",
            help="Whether the traffic regime is hidden from the agent; by default as the file "
            "says.",
        ),
    ] = None,
) -> None:
    """Find the optimal policy."""
    scenario = load_scenario(source, beta=beta, penalty=penalty)
    states = int(truncation) if truncation and truncation.isdecimal() else truncation
    hidden = bool(scenario.traffic and scenario.traffic.hidden) if hidden is None else hidden
    if hidden and plot:
        raise ValueError("--plot draws a policy of the age, so it needs --seen here")
    best = enter_gym.solve(scenario, method, truncation=states, tolerance=tolerance, hidden=hidden)
    if isinstance(best, HiddenSolution):
        show_hidden(name_of(source, scenario), scenario, best, as_json)
        return
    policies = by_regime(best.policy, scenario.regime_count, len(scenario.fleet))
    if plot:
        _plot(plot, scenario, policies)
    if as_json:
        fields = {key: value for key, value in asdict(best).items() if key != "policy"}
        fields["penalty"] = str(scenario.penalty)
        print_json({**fields, "segments": best.policy.segments, "types": scenario.type_names})
        return
    for regime, policy in enumerate(policies):
        starts, bitmasks = zip(*policy.segments, strict=True)
        recruits = [wording.subset(bitmask, scenario.type_names) for bitmask in bitmasks]
        where = f", in {scenario.traffic.regimes[regime]}" if scenario.traffic else ""
        where += wording.under(str(scenario.penalty))
        print_table(
            f"The optimal policy for {name_of(source, scenario)}{where}",
            ["age", "recruit"],
            zip(wording.age_spans(starts), recruits, strict=True),
        )
    say(f"payoff {best.payoff:.8g}, mean age {best.mean_age:.5g}, mean cost {best.mean_cost:.5g}")
    structure = f"; structure {best.structure}" if best.structure else ""
    say(f"{best.method}, {best.iterations:,} iterations{structure}")


def _plot(path: Path, scenario: Scenario, policies: tuple[Policy, ...]) -> None:
    with needs_extra("train", "--plot"):
        from enter_bench import drawing
    strip = [policy.segments for policy in policies]
    oldest = round(1.2 * max(segments[-1][0] for segments in strip)) + 2
    with drawing.canvas(*drawing.strips_size(scenario, 2)) as figure:
        drawing.draw_strips(figure, scenario, {"optimal": strip}, oldest)
        drawing.save(figure, path)
