"""What `solve` prints where the regime is hidden."""

from enter_bench import wording
from enter_bench.terminal import print_json, print_table, say
from enter_gym import HiddenSolution, Policy, Scenario, evaluate, solve
from enter_gym.planning.age_only import age_only_policy

_BELIEFS = (0.02, 0.25, 0.5, 0.75, 0.98)  # as shares of the range that the belief can take
_CYCLES = 4  # the table covers so many mean cycles


def show_hidden(name: str, scenario: Scenario, best: HiddenSolution, as_json: bool) -> None:
    """The optimum's bounds and its policy, beside what memory and sight of the regime are worth."""
    assert scenario.traffic is not None
    seen, blind = solve(scenario).payoff, evaluate(scenario, age_only_policy(scenario)).payoff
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
