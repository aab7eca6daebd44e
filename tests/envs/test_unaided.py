"""An unaided environment gives observations and realised rewards, and nothing else."""

import pickle

import gymnasium as gym
import jax
import numpy as np
import pytest

import enter_gym
from enter_agents import Random, SB3VecEnv
from enter_gym import Scenario, functional
from enter_gym.envs.registration import BASE, FLEETS, HIDDEN, REGIMES, REPLAY, SITES
from support.environments import each_env, play, same, some_actions

each_form = pytest.mark.parametrize(
    "make",
    [gym.make, lambda *given, **options: gym.make_vec(*given, 128, **options)],
    ids=["single", "vector"],
)


@each_env
@each_form
def test_it_is_the_realised_environment_without_its_info(env_id, make):
    """Through a time limit, and whatever `reward_mode` says."""
    unaided = make(env_id, unaided=True, reward_mode="expected", max_episode_steps=20)
    aided = make(env_id, reward_mode="realised", max_episode_steps=20)
    actions = some_actions(aided, 50)
    results, expected = (play(env, actions, seed=0) for env in (unaided, aided))
    assert same([each[:-1] for each in results], [each[:-1] for each in expected])
    assert all(each[-1] == {} for each in results)
    core = unaided.unwrapped
    assert (core.unaided, core.reward_mode) == (True, "realised")
    assert core.max_age == aided.unwrapped.max_age
    assert unaided.observation_space == aided.observation_space


def test_a_reset_in_the_same_step_still_gives_the_last_observation():
    options = {"unaided": True, "max_episode_steps": 2}
    native = gym.make_vec(BASE, 2, autoreset_mode="SameStep", **options)
    same_step = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    synchronous = gym.make_vec(BASE, 2, "sync", same_step, **options)
    ours, theirs = (play(each, [[0, 0]] * 2, seed=0)[-1][-1] for each in (native, synchronous))
    assert (ours.keys(), ours["final_info"]) == (theirs.keys(), {})
    assert np.array_equal(list(ours["final_obs"]), list(theirs["final_obs"]))


@each_form
@pytest.mark.parametrize(
    "env_id, option",
    [*((i, "age") for i in (BASE, FLEETS, SITES)), (HIDDEN, "regime"), (REPLAY, "start")],
)
def test_a_chosen_start_is_refused(make, env_id, option):
    with pytest.raises(ValueError, match=f"unaided.*{option}"):
        make(env_id, unaided=True).reset(options={option: 1})


@each_form
def test_the_frontier_is_refused(make):
    with pytest.raises(ValueError, match=r"unaided.*frontier"):
        make(REGIMES, unaided=True, action_mode="frontier")


def test_a_held_action_is_refused():
    envs = gym.make_vec(BASE, 2, unaided=True)
    envs.reset(seed=0)
    for hold in (lambda: envs.hold([0, 0], 5), lambda: enter_gym.HoldActions(envs)):
        with pytest.raises(ValueError, match=r"unaided.*held"):
            hold()


@pytest.mark.parametrize("value", ["false", 1, None])
def test_unaided_is_true_or_false(value):
    with pytest.raises(ValueError, match="True or False"):
        gym.make(BASE, unaided=value)


@each_env
def test_every_copy_is_unaided(env_id):
    env = gym.make(env_id, unaided=True)
    stored = gym.envs.registration.EnvSpec.from_json(env.spec.to_json())
    vector = gym.make_vec(env.spec, 2, max_episode_steps=-1)
    for copy in (gym.make(stored), vector, pickle.loads(pickle.dumps(env))):
        assert play(copy, some_actions(copy, 1), seed=0)[-1][-1] == {}


@each_env
@pytest.mark.filterwarnings("ignore:the run holds too few")
def test_scores_are_those_of_the_aided_environment(env_id):
    found = []
    for options in ({"unaided": True}, {"reward_mode": "realised"}):
        env = gym.make(env_id, **options)
        simulated = enter_gym.simulate(env, Random(env, seed=0), 300)
        found.append((simulated, enter_gym.score(env, Random(env))))
    assert found[0] == found[1]


def test_the_scorer_shows_wrappers_no_info():
    class Watching(gym.Wrapper):
        def step(self, action):
            *_, info = result = self.env.step(action)
            assert info == {}
            return result

    found = enter_gym.score(Watching(gym.make(BASE, unaided=True)), lambda o: int(o[0] > 0.25))
    assert found == enter_gym.score(gym.make(BASE), lambda o: int(o[0] > 0.25))
    with pytest.raises(AssertionError):
        enter_gym.score(Watching(gym.make(BASE)), lambda o: 1)


@each_form
def test_regret_is_that_of_the_aided_environment(make):
    envs = [enter_gym.record_regret(make(BASE, unaided=each)) for each in (True, False)]
    for env in envs:
        play(env, some_actions(env, 50), seed=0)
    assert np.array_equal(envs[0].regret, envs[1].regret)
    assert np.all(envs[0].regret > 0)


def test_stable_baselines_gets_only_the_time_limit():
    envs = SB3VecEnv(gym.make_vec(BASE, 2, unaided=True, max_episode_steps=1))
    envs.reset()
    *_, infos = envs.step(np.ones(2, int))
    assert infos[0].keys() == {"TimeLimit.truncated", "terminal_observation"}


def test_the_jax_form():
    key, rewards, step = jax.random.key(0), [], jax.jit(functional.step)
    for options in ({"reward_mode": "realised"}, {}, {"unaided": True}):
        params = functional.make_params("paper", **options)
        *_, reward, info = step(key, functional.reset(key, params)[1], 3, params)
        rewards.append(float(reward))
    assert (info, rewards[0]) == ({}, rewards[2])
    assert rewards[1] != rewards[2]
    with pytest.raises(ValueError, match=r"unaided.*frontier"):
        functional.make_params("paper", unaided=True, action_mode="frontier")


def test_random_fleets_never_change():
    payoffs = [enter_gym.solve(f"random-{number}").payoff for number in (0, 9, 1000)]
    assert payoffs == pytest.approx(
        [-1.8334516668439604, -0.3767437671777222, -1.860240176809762], rel=1e-12
    )
    env = gym.make(BASE, scenario="random-17")
    assert env.spec.kwargs["scenario"] == env.unwrapped.scenario.name == "random-17"


@pytest.mark.parametrize("name", ["random-", "random-01", "random--1", "random-" + "9" * 30])
def test_other_names_are_no_random_fleets(name):
    with pytest.raises(ValueError, match="neither a file nor a built-in name"):
        Scenario.load(name)


def test_a_file_with_the_name_of_a_random_fleet_is_read():
    Scenario.load("paper").save("random-3")
    assert Scenario.load("random-3").fleet == Scenario.load("paper").fleet
