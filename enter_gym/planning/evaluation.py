"""Exact evaluation of a policy, in steady or Markov traffic."""

from collections.abc import Sequence

import numpy as np

from enter_gym.model.actions import outcome
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.cycle import Evaluation, evaluate_cycle
from enter_gym.planning.regime_cycle import evaluate_regimes

_UNDERFLOW = -800  # the logarithm of a probability that no double holds


def evaluate(scenario: ScenarioLike, policy: AnyPolicy) -> Evaluation:
    """Compute the exact long-run averages of a policy, without an environment.

    Nothing is simulated, and the age is not truncated. For an agent that acts on observations, use
    `score`.

    Args:
        scenario: A `Scenario`, a built-in name, a file's path or a mapping.
        policy: A `Policy` or a `RegimePolicy`. If the scenario has regimes, a plain `Policy` is
            played in every one of them.

    Returns:
        An `Evaluation`, with the policy's `payoff` (its average reward per slot), `mean_age` and
        `mean_cost`.

    Example::

        policy = enter_gym.Policy([(1, 0b00), (30, 0b11)])  # both types from age 30
        print(enter_gym.evaluate("paper", policy).payoff)
    """
    scenario = Scenario.load(scenario)
    types = len(scenario.fleet)
    policies = by_regime(policy, scenario.regime_count, types)
    if scenario.traffic:
        return evaluate_regimes(scenario, [Behaviour.of(each, types) for each in policies])
    means, segments = scenario.means(), policies[0].segments
    outcomes = [outcome(means, bitmask) for _, bitmask in segments]
    return evaluate_cycle(scenario.objective, [age for age, _ in segments], outcomes)


def evaluate_behaviours(scenario: Scenario, behaviours: Sequence[Behaviour]) -> Evaluation:
    """`evaluate` for one possibly stochastic behaviour per regime."""
    if scenario.traffic:
        return evaluate_regimes(scenario, behaviours)
    (behaviour,) = behaviours
    success, miss, spend = behaviour.outcomes(scenario.means())
    # Once the probability of getting further has underflowed, only a stall can still matter.
    with np.errstate(divide="ignore"):
        lost = np.flatnonzero(np.log(miss).cumsum() < _UNDERFLOW)
    end = lost[0] + 1 if len(lost) and success[-1] > 0 else len(miss)
    outcomes = np.transpose([success[:end], miss[:end], spend[:end]]).tolist()
    return evaluate_cycle(scenario.objective, behaviour.starts[:end], outcomes)


def slots_to_stall(scenario: Scenario, behaviour: Behaviour, stalls_from: int) -> float:
    """The mean slots from age 1 until that age is reached, in steady traffic.

    That is the mean length of a cycle that is cut off there, over the chance of getting there.
    """
    success, miss, _ = behaviour.outcomes(scenario.means())
    spans = np.diff(np.minimum([*behaviour.starts, stalls_from], stalls_from))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logs = np.where(
            spans > 0, spans * np.where(miss < 0.5, np.log(miss), np.log1p(-success)), 0
        )
        stays = np.where(success > 0, -np.expm1(logs) / success, spans)
        return float(np.exp(logs.cumsum() - logs) @ stays / np.exp(logs.sum()))
