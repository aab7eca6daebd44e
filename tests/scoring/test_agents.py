"""The score of each kind of agent, against the reference answers and brute force."""

import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO

from enter_agents import Auction, Averaged, Draim, Oracle, Random, ZeroWait
from enter_gym import Policy, Scenario, VehicleType, evaluate, score, simulate, solve
from enter_gym.envs import fleet_sets
from enter_gym.envs.registration import BASE, FLEETS, HIDDEN, REGIMES, REPLAY
from enter_gym.scoring.interfaces import Agent
from support import brute_force
from support.answers import REFERENCE, assert_within, scenario_of
from support.environments import each_one_site_encoding, through_predict

WITH_BASELINES = [entry for entry in REFERENCE["optima"] if "baseline_payoffs" in entry]


class InBatches(Agent):
    _act = None


def exact(env, probabilities):
    """The brute-force payoff of a table over ages and bitmasks, whose last row holds on."""
    table = np.pad(probabilities, ((0, 400), (0, 0)), mode="edge")
    return brute_force.averages(env.unwrapped.scenario, table[:, None])[0]


def all_observations(env):
    return np.array([env.unwrapped.observation(a + 1) for a in range(env.unwrapped.max_age)])


@pytest.mark.parametrize("entry", WITH_BASELINES, ids=lambda entry: entry["name"])
def test_the_baselines_have_the_reference_payoffs(entry):
    env = gym.make(BASE, scenario=scenario_of(entry))
    kinds = {"zero-wait": ZeroWait, "draim": Draim, "auction": Auction, "random": Random}
    for name, payoff in entry["baseline_payoffs"].items():
        result = score(env, kinds[name](env))
        assert result.payoff == pytest.approx(payoff, rel=1e-9)
        assert result.gap == pytest.approx(payoff / entry["payoff"] - 1, abs=1e-9)
        assert result.efficiency == pytest.approx(entry["payoff"] / payoff)


@each_one_site_encoding
def test_the_oracle_is_optimal_through_predict_alone(env_id, options):
    if env_id == HIDDEN:
        pytest.skip("that oracle has memory, and is tested with its environment")
    env = gym.make(env_id, **options)
    oracle = Oracle(env)
    # The held-out fleets have 65,536 states, which one call each would make slow.
    in_batches = InBatches(env.unwrapped.task)
    in_batches._act = oracle._act
    result = score(env, in_batches if env_id == FLEETS else through_predict(oracle))
    assert result.payoff == pytest.approx(score(env, oracle).payoff, rel=1e-9)
    assert result.gap < 1e-9 or env_id == REPLAY  # whose optimum has hindsight
    if env_id == FLEETS:
        assert (result.outside.gap < 1e-9, result.stalled_share) == (True, 0)


@pytest.mark.parametrize("scenario", ["four-types", "highway", "many-types"])
@pytest.mark.parametrize("action_mode", ["subset", "binary", "frontier"])
@pytest.mark.parametrize("observation_mode", ["scaled", "index", "features"])
def test_so_it_is_on_other_scenarios(scenario, action_mode, observation_mode):
    env = gym.make(
        BASE, scenario=scenario, action_mode=action_mode, observation_mode=observation_mode
    )
    assert score(env, through_predict(Oracle(env))).gap < 1e-9


def test_predict_says_where_it_cannot_play_the_policy():
    env = gym.make(BASE, scenario="highway")
    assert Auction(env).policy.segments[-1][0] == 1016
    with pytest.warns(UserWarning, match="max_age=32"):
        Auction(env).predict(env.reset()[0])
    useless = [VehicleType(0.5, 1, 0.5), VehicleType(0.5, 1, 0)]
    env = gym.make(BASE, scenario=Scenario(useless, 0.1), action_mode="frontier")
    with pytest.raises(ValueError, match="frontier"):
        ZeroWait(env).predict(env.reset()[0])


@pytest.mark.parametrize("scenario", ["bursts", "traffic-light"])
def test_ignoring_the_regime_costs_five_percent(scenario):
    env = gym.make(REGIMES, scenario=scenario)
    assert score(env, Averaged(env)).gap >= 0.05
    with pytest.raises(ValueError, match="only to a scenario with regimes"):
        Averaged(gym.make(BASE))


def test_a_table_a_function_and_a_policy_score_alike():
    env = gym.make(BASE, observation_mode="index")
    policy = Policy([(1, 0), (20, 2), (50, 3)])
    table = np.eye(4)[[policy.action(age + 1) for age in range(128)]]
    for agent in (policy, table, table.tolist(), lambda index: policy.action(index + 1)):
        assert score(env, agent).payoff == pytest.approx(exact(env, table), rel=1e-9)


def test_an_agent_that_can_stop_recruiting_stalls():
    result = score(gym.make(BASE, observation_mode="index"), lambda index: 3 if index < 100 else 0)
    assert (result.payoff, result.gap, result.efficiency) == (-math.inf, math.inf, 0)
    assert result.stalls_from == 101


@pytest.mark.parametrize("action_mode", ["subset", "binary"])
def test_an_untrained_ppo_by_its_probabilities(action_mode):
    env = gym.make(BASE, scenario="four-types", action_mode=action_mode)
    model = PPO("MlpPolicy", env, seed=0)
    model.policy.action_net.weight.data *= 300
    bitmasks = torch.arange(16)
    actions = bitmasks if action_mode == "subset" else (bitmasks[:, None] >> torch.arange(4) & 1)
    seen = torch.tensor(all_observations(env))
    with torch.no_grad():
        rows = [model.policy.evaluate_actions(o.repeat(16, 1), actions * 1.0)[1] for o in seen]
    table = torch.stack(rows).double().softmax(1).numpy()
    assert score(env, model, deterministic=False).payoff == pytest.approx(exact(env, table), 1e-6)


def test_dqn_is_greedy_or_epsilon_greedy():
    env = gym.make(BASE, scenario="four-types")
    model = DQN("MlpPolicy", env, seed=1, buffer_size=1)
    model.exploration_rate = 0.3
    greedy = np.eye(16)[model.predict(all_observations(env), deterministic=True)[0]]
    assert score(env, model).payoff == pytest.approx(exact(env, greedy))
    assert score(env, model, False).payoff == pytest.approx(exact(env, 0.7 * greedy + 0.3 / 16))


@pytest.mark.parametrize("action_mode", ["subset", "binary", "frontier"])
def test_random_earns_its_score_when_it_plays(action_mode):
    env = gym.make(BASE, scenario="four-types", action_mode=action_mode)
    agent = Random(env, seed=0)
    assert_within(score(env, agent).payoff, simulate(env, through_predict(agent), 20_000).interval)


class Recurrent:
    def predict(self, observation, state=None):
        return 3 if state == 9 else 0, (state or 0) % 9 + 1


@pytest.mark.parametrize(
    "agent",
    [
        Recurrent(),
        lambda _, rng=np.random.default_rng(0): 3 * (rng.random() > 0.01),  # noqa: B008
        lambda _, turns=itertools.count(): next(turns) % 2 + 1,  # noqa: B008
    ],
    ids=["recurrent", "random", "counting"],
)
@pytest.mark.filterwarnings("ignore:.*left unused")
def test_memory_and_chance_are_refused_and_can_be_simulated(agent):
    with pytest.raises(ValueError, match=r"cannot score exactly.*simulate"):
        score(gym.make(BASE), agent)
    assert -3 < simulate(gym.make(BASE), agent, steps=12_000).payoff < solve("paper").payoff


@pytest.mark.parametrize(
    "agent, deterministic, message",
    [
        (lambda _: 4, True, "from 0 to 3"),
        (lambda _: 0.5, True, "whole numbers"),
        (lambda _: None, True, "action must be"),
        (lambda _: 3, False, "needs action probabilities"),
        (np.zeros((128, 4)), True, 'observation_mode="index"'),
        ("oracle", True, "agent must be"),
    ],
)
def test_what_is_no_agent_is_named(agent, deterministic, message):
    with pytest.raises(ValueError, match=message):
        score(gym.make(BASE), agent, deterministic)


def test_a_model_for_other_spaces_or_a_foreign_environment_is_refused():
    model = PPO("MlpPolicy", gym.make(BASE))
    with pytest.raises(ValueError, match="trained with the spaces"):
        score(gym.make(BASE, scenario="four-types"), model)
    with pytest.raises(ValueError, match="one of enter-gym's"):
        score(gym.make("CartPole-v1"), model)


def test_the_fleet_score_is_the_mean_of_each_fleets_own():
    """The agent waits for five slots, and gives up on fleets whose first type is common."""
    result = score(gym.make(FLEETS), lambda seen: 7 * (seen[0] > 5 / 128 and seen[1] < 0.7))
    for part, cues in zip(
        (result, result.outside), np.split(fleet_sets.held_out(), 2), strict=True
    ):
        scenarios = [fleet_sets.to_scenario(cue) for cue in cues if cue[0] < 0.7]
        ratios = [solve(s).payoff / evaluate(s, Policy([(1, 0), (6, 7)])).payoff for s in scenarios]
        assert part.efficiency == pytest.approx(sum(ratios) / 256)
        assert 0 < part.stalled_share == 1 - len(ratios) / 256
