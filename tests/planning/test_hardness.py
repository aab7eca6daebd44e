"""The measures in the table of scenarios, against a plain loop and brute force."""

import numpy as np
import pytest

from enter_agents import Oracle
from enter_gym import Scenario, VehicleType, hardness, values
from enter_gym.envs.registration import BASE, REGIMES
from support.loops import endless


@pytest.mark.parametrize("env_id, name", [(BASE, "four-types"), (REGIMES, "traffic-light")])
def test_the_mean_cycle_is_what_the_oracle_plays(env_id, name):
    env = endless(env_id, scenario=name)
    agent, (seen, _), updates = Oracle(env), env.reset(seed=0), 0
    for _ in range(10_000):
        seen, *_, info = env.step(agent.predict(seen)[0])
        updates += info["updated"]
    assert hardness(name).cycle == pytest.approx(10_000 / updates, rel=0.03)


def test_a_cycle_without_chance():
    scenario = Scenario([VehicleType(1, 5, 1)], 0.01)
    exact, found = values(scenario), hardness(scenario)
    ages = np.arange(1, exact.policy.segments[-1][0] + 1)
    gaps = -exact.advantage(ages[:, None], [0, 1]).min(axis=1)
    expected = len(ages), exact.relative(ages[-1]) / exact.payoff, gaps.min() / -exact.payoff
    assert (found.cycle, found.span, found.action_gap) == pytest.approx(expected)


@pytest.mark.parametrize("fleet", [[VehicleType(0.5, 1, 0.5)] * 25, [VehicleType(1e-7, 1, 0.5)]])
def test_a_scenario_past_a_limit_is_refused(fleet):
    with pytest.raises(ValueError, match="limit"):
        hardness(Scenario(fleet, 0.1))
