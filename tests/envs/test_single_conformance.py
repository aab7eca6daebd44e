"""What Gymnasium's users expect of one environment, in every environment and mode."""

import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

from enter_gym import Scenario
from support.environments import (
    column,
    each_encoding,
    each_env,
    each_mode,
    each_one_site,
    each_one_site_encoding,
    play,
    recruiting,
    same,
    some_actions,
)


@each_mode
@pytest.mark.filterwarnings("error")
def test_both_libraries_checks_pass_without_a_warning(env_id, options):
    env = gym.make(env_id, **options).unwrapped
    check_env(env, skip_render_check=True)
    env_checker.check_env(env)
    assert not any(
        np.any(getattr(s, "start", 0)) for s in (env.action_space, env.observation_space)
    )


@each_env
@pytest.mark.filterwarnings("error")
def test_gymnasiums_check_of_the_render_modes_passes(env_id):
    check_env(gym.make(env_id).unwrapped)


@each_mode
def test_a_seed_fixes_the_trajectory_and_copies_continue_it(env_id, options):
    env = gym.make(env_id, **options)
    actions = some_actions(env, 400)
    whole = play(env, actions, seed=3)
    assert same(play(env, actions[:50], seed=3), whole[:51])
    for twin in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        assert same(play(twin, actions[50:]), whole[51:])
    assert not same(play(env, actions, seed=4), whole)


@each_mode
def test_results_are_in_their_spaces_and_stay_the_callers(env_id, options):
    env = gym.make(env_id, **options)
    actions = some_actions(env, 60)
    kept = play(env, actions, seed=0)
    pristine = copy.deepcopy(kept)
    play(env, actions, seed=1)
    assert same(kept, pristine)
    for observation, *_, info in kept:
        assert observation in env.observation_space
        kinds = [getattr(info[key], "dtype", type(info[key])) for key in ("age", "updated")]
        assert kinds == [int, bool]
        assert isinstance(info["age"], np.ndarray) == (info["paid"].ndim == 2)
        assert [info[k].dtype for k in ("responded", "qualified", "paid")] == [bool, bool, float]
        assert info.keys() == kept[0][-1].keys()
        for array in (observation, *info.values()):
            if isinstance(array, np.ndarray):
                array[...] = 1
    assert same(play(env, actions, seed=0), pristine)


@each_one_site_encoding
def test_each_step_follows_the_rules(env_id, options):
    env = gym.make(env_id, **{**options, "reward_mode": "realised"})
    core, age = env.unwrapped, env.reset(seed=0)[1]["age"]
    beta, types = core.scenario.beta, np.arange(len(core.scenario.fleet))
    for action in some_actions(env, 300):
        observation, reward, _, _, info = env.step(action)
        recruited = core.bitmask(action) >> types & 1
        assert (info["qualified"] <= info["responded"]).all()
        assert (info["responded"] <= recruited).all()
        assert ((info["paid"] > 0) == info["responded"]).all()
        assert info["updated"] == info["qualified"].any()
        assert info["age"] == (age := 1 if info["updated"] else age + 1)
        assert reward == pytest.approx(-((1 - beta) * info["paid"].sum() + beta * age**2))
        assert np.array_equal(observation, core.observation(age))


@each_one_site
def test_two_policies_under_one_seed_meet_the_same_traffic(env_id):
    env = gym.make(env_id)
    everyone, actions = env.action_space.n - 1, some_actions(env, 900)
    full, part = play(env, [everyone] * 900, seed=5)[1:], play(env, actions, seed=5)[1:]
    recruited = np.array(actions)[:, None] >> np.arange(int(everyone).bit_length()) & 1
    for key in ("responded", "qualified", "paid"):
        assert column(part, key).any()
        assert np.array_equal(column(part, key), column(full, key) * recruited)


@each_env
def test_the_time_limit_truncates_and_never_terminates(env_id):
    env = gym.make(env_id)
    steps = play(env, [recruiting(env, 0)] * 1000, seed=0)[1:]
    assert env.spec.max_episode_steps == 1000
    assert [step[2:4] for step in steps] == [(False, False)] * 999 + [(False, True)]
    assert np.all(steps[-1][-1]["age"] == 1001)


@each_env
@pytest.mark.parametrize("seed", [np.int64(7), np.uint64(2**64 - 1), 2**64 - 1])
def test_numpy_and_wide_seeds_are_accepted(env_id, seed):
    for env in (gym.make(env_id), gym.make_vec(env_id, 2)):
        actions = some_actions(env, 30)
        assert same(play(env, actions, seed), play(env, actions, int(seed)))


@each_env
@pytest.mark.parametrize("form", [np.array, np.int8, np.uint8, np.int32, np.uint64])
def test_any_integer_type_is_an_action(env_id, form):
    env = gym.make(env_id)
    action = recruiting(env, 3)
    assert same(play(env, [form(action)] * 30, seed=0), play(env, [action.tolist()] * 30, seed=0))


@each_env
def test_flags_may_be_floats_and_mean_the_same_as_a_bitmask(env_id):
    flagged, numbered = gym.make(env_id, action_mode="binary"), gym.make(env_id)
    actions = some_actions(numbered, 50)
    flags = np.array(actions)[..., None] >> np.arange(len(flagged.unwrapped.scenario.fleet)) & 1
    flags = flags.reshape(50, -1).astype("float32")
    assert same(play(flagged, flags, seed=0), play(numbered, actions, seed=0))


@each_encoding
def test_a_bad_action_is_refused_and_changes_nothing(env_id, options):
    env = gym.make(env_id, **options).unwrapped
    size, actions = getattr(env.action_space, "n", env.action_space.shape), some_actions(env, 20)
    expected = play(env, actions, seed=0)[1:]
    env.reset(seed=0)
    values = {"bids": (1.5, -2), "subset": (0.5, -1, 99)}.get(options["action_mode"], (0.5, 2))
    flags = [*(np.full(size, each) for each in (np.nan, *values)), np.ones(np.add(size, 1))]
    for bad in (-1, np.max(size), 0.5, np.nan, None, "1", *flags):
        with pytest.raises(ValueError, match="action must be"):
            env.step(bad)
    assert same(play(env, actions), expected)


@each_env
def test_reset_takes_an_age_and_ignores_unknown_options(env_id):
    env, options = gym.make(env_id), {"age": 7, "minari_autoseed": False}
    assert np.all(env.reset(options=options)[1]["age"] == 7)
    assert options == {"age": 7, "minari_autoseed": False}
    with pytest.raises(ValueError, match="age"):
        env.reset(options={"age": 0})


@each_env
@pytest.mark.parametrize("reward_mode", ["expected", "realised"])
@pytest.mark.parametrize("age", [2**31, 2**40])
def test_huge_ages_do_not_overflow_the_reward(env_id, reward_mode, age):
    single = gym.make(env_id, reward_mode=reward_mode)
    for env in (single, gym.make_vec(env_id, 1, reward_mode=reward_mode)):
        env.reset(seed=0, options={"age": age})
        _, reward, _, _, info = env.step(recruiting(env, 0))
        weight = env.unwrapped.network.units.sum() if hasattr(env.unwrapped, "network") else 1
        assert np.all(info["age"] == age + 1)
        assert reward == pytest.approx(-env.unwrapped.scenario.beta * weight * (age + 1) ** 2)


def assert_spec_survives_json(env):
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    actions = some_actions(env, 30)
    assert same(play(again, actions, seed=0), play(env, actions, seed=0))


@each_encoding
def test_the_spec_survives_json(env_id, options):
    assert_spec_survives_json(gym.make(env_id, **options))


@pytest.mark.parametrize("source", ["four-types", Path("mine.toml"), Scenario.load("highway")])
def test_the_spec_survives_json_for_any_form_of_scenario(source):
    Scenario.load("near-ties").save("mine.toml")
    env = gym.make("HDMapRecruit-v0", scenario=source, beta=np.float64(0.02))
    Path("mine.toml").unlink()
    assert_spec_survives_json(env)


@each_env
def test_frames_are_fresh_even_sized_and_show_the_history(env_id):
    env = gym.make(env_id, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    play(env, some_actions(env, 120))
    later = env.render()
    assert (first.dtype, first.shape) == (later.dtype, later.shape) == (np.uint8, (400, 848, 3))
    assert (first != later).any()
    assert not np.shares_memory(later, env.render())


@each_env
def test_the_text_modes_tell_the_last_slot(env_id, capsys):
    text, human = (gym.make(env_id, render_mode=mode) for mode in ("ansi", "human"))
    actions = [recruiting(text, 3)] * 9
    info = play(text, actions, seed=0)[-1][-1]
    play(human, actions, seed=0)
    assert text.render().removeprefix("mean ").startswith(f"age {np.mean(info['age']):g} |")
    assert text.render().endswith(f"paid {info['paid'].sum():.2f}")
    assert capsys.readouterr().out.splitlines()[-1].endswith(text.render())


@each_env
def test_a_reseeded_copy_has_a_future_of_its_own_at_once(env_id):
    env = gym.make(env_id, reward_mode="realised")
    actions = [recruiting(env, -1)] * 200
    play(env, actions[:3], seed=0)
    copies = [copy.deepcopy(env) for _ in range(3)]
    for twin, seed in zip(copies, (1, 1, 2), strict=True):
        twin.np_random = np.random.default_rng(seed)
    first, again, other, own = (play(each, actions) for each in (*copies, env))
    assert same(first, again)
    assert not same(first, other)
    assert not same(first, own)


@each_env
@pytest.mark.parametrize("name", ["beta", "unit", "reward_mode", "action_mode", "max_age"])
def test_an_option_cannot_be_set_afterwards(env_id, name):
    for env in (gym.make(env_id), gym.make_vec(env_id, 2)):
        with pytest.raises(AttributeError):
            setattr(env.unwrapped, name, getattr(env.unwrapped, name))


@each_env
def test_libraries_can_probe_it(env_id):
    """TorchRL tries a keyword and reads the error, and skrl looks at direct bases only."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        gym.make(env_id, frameskip=1)
    assert isinstance(caught.value, ValueError)
    assert gym.vector.VectorEnv in type(gym.make_vec(env_id, 2)).__bases__
