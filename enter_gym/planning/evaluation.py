"""Exact evaluation of a policy, in steady or Markov traffic."""

from collections.abc import Sequence

import numpy as np

from enter_gym.model.actions import outcome
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.cycle import Evaluation, evaluate_cycle
from enter_gym.planning.regime_cycle import evaluate_regimes


def evaluate(scenario: ScenarioLike, policy: AnyPolicy) -> Evaluation:
    """The exact long-run payoff, mean age and mean cost of `policy`, without truncation.

    In Markov traffic a plain `Policy` is played in every regime.
    """
    scenario = Scenario.load(scenario)
    types = len(scenario.fleet)
    policies = by_regime(policy, scenario.regime_count, types)
    if scenario.traffic:
        return evaluate_regimes(scenario, [Behaviour.of(each, types) for each in policies])
    means, segments = scenario.means(), policies[0].segments
    outcomes = [outcome(means, bitmask) for _, bitmask in segments]
    return evaluate_cycle(scenario.beta, scenario.unit, [age for age, _ in segments], outcomes)


def evaluate_behaviours(scenario: Scenario, behaviours: Sequence[Behaviour]) -> Evaluation:
    """`evaluate` for one possibly stochastic behaviour per regime."""
    if scenario.traffic:
        return evaluate_regimes(scenario, behaviours)
    (behaviour,) = behaviours
    outcomes = np.transpose(behaviour.outcomes(scenario.means())).tolist()
    return evaluate_cycle(scenario.beta, scenario.unit, behaviour.starts, outcomes)
