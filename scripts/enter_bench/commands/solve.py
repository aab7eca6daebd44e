"""`solve`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

import enter_gym
from enter_bench.commands.shared.flags import Beta, Json, Penalty, Plot, ScenarioName
from enter_bench.env_config import name_of
from enter_bench.terminal import print_json, print_table, say
from enter_gym import HiddenSolution, Scenario
from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.policy import Policy, by_regime
from enter_gym.model.scenario import load_scenario
from enter_gym.planning.age_only import age_only_policy
from enter_gym.planning.solving import EXACT, METHODS

_BELIEFS = (0.02, 0.25, 0.5, 0.75, 0.98)  # as shares of the range that the belief can take
_CYCLES = 4  # the table covers so many mean cycles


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
        _show_hidden(name_of(source, scenario), scenario, best, as_json)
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
        from enter_gym.display import drawing
    strip = [policy.segments for policy in policies]
    oldest = round(1.2 * max(segments[-1][0] for segments in strip)) + 2
    with drawing.canvas(*drawing.strips_size(scenario, 2)) as figure:
        drawing.draw_strips(figure, scenario, {"optimal": strip}, oldest)
        drawing.save(figure, path)


def _show_hidden(name: str, scenario: Scenario, best: HiddenSolution, as_json: bool) -> None:
    """The optimum's bounds and its policy, beside what memory and sight of the regime are worth."""
    assert scenario.traffic is not None
    seen, blind = (
        enter_gym.solve(scenario, hidden=False).payoff,
        enter_gym.evaluate(scenario, age_only_policy(scenario)).payoff,
    )
    if as_json:
        fields = {key: value for key, value in vars(best).items() if key != "policy"}
        others = {"payoff_if_seen": seen, "payoff_of_age_alone": blind}
        names = {"penalty": str(scenario.penalty), "types": scenario.type_names}
        print_json({**fields, "hidden": True, **others, **names})
        return
    low, high = sorted(scenario.traffic.matrix[:, 1].tolist())
    ages, rows = range(1, int(_CYCLES * (best.peak_age or 1)) + 2), []
    for belief in dict.fromkeys(low + share * (high - low) for share in _BELIEFS):
        rule = Policy((age, best.policy.action(age, belief)) for age in ages)
        segments = rule.segments[rule.action(1) == 0 :]
        steps = (f"from age {a}: {wording.subset(m, scenario.type_names)}" for a, m in segments)
        rows.append([wording.percent(belief), "; ".join(steps)])
    print_table(
        f"The optimal policy for {name} up to age {ages[-1]}, with the regime hidden"
        + wording.under(str(scenario.penalty)),
        [f"belief in {scenario.traffic.regimes[1]}", "recruit"],
        rows,
    )
    say("The optimal payoff lies between {:.8g} and {:.8g}.".format(*best.payoff_bounds))
    say(f"Its mean age is {best.mean_age:.5g}, and its mean cost {best.mean_cost:.5g}.")
    say(f"The best rule of the age alone that a search finds earns {blind:.6g}.")
    say(f"With the regime in view the optimum is {seen:.6g}; --seen shows that policy.")
