"""Why a stored run's agent loses. A record holds its policy, so nothing is trained again."""

from enter_bench.benchmark.records import Record
from enter_gym import Explanation, Policy, Scenario
from enter_gym.envs.engine.scenario_task import SolvedScenario
from enter_gym.envs.registration import BASE
from enter_gym.model.behaviour import Behaviour


def explanation_of(record: Record) -> Explanation | None:
    """None unless its agent is deterministic, on one site in steady traffic."""
    if record.run.env != BASE or not record.policy:
        return None
    scenario = Scenario.load(record.run.options["scenario"])
    policy = Policy((age, bitmask) for age, bitmask in record.policy[0])
    behaviour = Behaviour.of(policy, len(scenario.fleet))
    return Explanation(scenario, behaviour, SolvedScenario(scenario).judge([behaviour]))
