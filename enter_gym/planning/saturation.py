"""What it costs that observations stop telling ages apart at `max_age`."""

from enter_gym.model.policy import AnyPolicy, Policy, RegimePolicy, by_regime
from enter_gym.model.scenario import Scenario
from enter_gym.planning.evaluation import evaluate
from enter_gym.planning.solving import solve

LARGEST_MAX_AGE = 2**24  # float32 tells ages apart up to here
NEGLIGIBLE_GAP = 1e-9

_CANDIDATES = 16


def saturate(scenario: Scenario, policy: AnyPolicy, max_age: int) -> tuple[RegimePolicy, float]:
    """The nearest policy that acts alike at all ages from `max_age`, and its relative difference.

    From `max_age` on it plays one of the actions that `policy` plays there or later: the one that
    keeps the payoff closest. A policy that does not stall is never given one that does.
    """
    policies = by_regime(policy, scenario.regime_count, len(scenario.fleet))
    later = sorted({age for each in policies for age, _ in each.segments if age > max_age})
    if not later:
        return RegimePolicy(policies), 0.0
    payoff = evaluate(scenario, policy).payoff
    candidates = []
    for source in dict.fromkeys([max_age, *later[:_CANDIDATES], later[-1]]):
        held = RegimePolicy(_hold(each, max_age, source) for each in policies)
        change = evaluate(scenario, held).payoff
        candidates.append((held, 0.0 if change == payoff else abs(change / payoff - 1)))
    return min(candidates, key=lambda candidate: candidate[1])


def _hold(policy: Policy, max_age: int, source: int) -> Policy:
    young = [segment for segment in policy.segments if segment[0] < max_age]
    return Policy([*young, (max_age, policy.action(source))])


def default_max_age(scenario: Scenario) -> int:
    """The smallest power of two, 16 or more, at which the optimum is still within reach."""
    policy = solve(scenario, hidden=False).policy
    max_age = 16
    while saturate(scenario, policy, max_age)[1] >= NEGLIGIBLE_GAP:
        max_age *= 2
        if max_age > LARGEST_MAX_AGE:
            raise ValueError(
                "this scenario's optimal policy tells ages apart beyond max_age's limit of 2**24; "
                "give max_age= to accept a gap, or use longer slots or a larger beta"
            )
    return max_age


def hidden_max_age(scenario: Scenario) -> int:
    """Enough for the optimum that sees the regime, and for that of the mean traffic."""
    return max(default_max_age(scenario), default_max_age(scenario.averaged()))
