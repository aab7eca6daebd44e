"""What Gymnasium's users expect of a vector environment, in every environment and mode."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from enter_gym import record_regret
from enter_gym.envs.engine.comparators import OptimalValues
from support.environments import column, each_env, each_mode, play, recruiting, same, some_actions

each_autoreset = pytest.mark.parametrize("mode", AutoresetMode)


def structure(value):
    if isinstance(value, dict):
        return {key: structure(each) for key, each in value.items()}
    return value.dtype, value.shape


@each_mode
def test_results_are_seeded_in_their_spaces_and_stay_the_callers(env_id, options):
    env = gym.make_vec(env_id, 3, max_episode_steps=7, **options)
    single, actions = gym.make(env_id, **options), some_actions(env, 40)
    assert env.single_observation_space == single.observation_space
    assert env.single_action_space == single.action_space
    kept = play(env, actions, seed=0)
    pristine = copy.deepcopy(kept)
    assert all(result[0] in env.observation_space for result in kept)
    assert all(structure(result[-1]) == structure(kept[0][-1]) for result in kept)
    play(env, actions[:10], seed=0)
    for twin in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        assert same(play(twin, actions[10:]), pristine[11:])
    assert same(kept, pristine)


@each_env
@each_autoreset
def test_episodes_end_and_restart_as_in_gymnasiums_own_vector(env_id, mode):
    """With nobody recruited the ages are certain, so the two must agree step by step."""
    native = gym.make_vec(env_id, 3, max_episode_steps=4, autoreset_mode=mode)
    makers = [lambda: gym.make(env_id, max_episode_steps=4)] * 3
    theirs = gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)
    traces = []
    for env in (native, theirs):
        env.reset(seed=0)
        trace = []
        for step in range(14):
            observations, rewards, terminated, truncated, info = env.step(recruiting(native, 0))
            trace += [observations[:, 0], rewards == 0, terminated, truncated, structure(info)]
            trace += [info["age"], info.get("_final_obs"), info.get("final_info", {}).get("age")]
            trace += [each[0] for each in info.get("final_obs", ()) if each is not None]
            mask = truncated | [step == 1, False, False]
            if mode is AutoresetMode.DISABLED and mask.any():
                observations, info = env.reset(options={"reset_mask": mask})
                trace += [observations[:, 0], info["age"], info["_age"]]
        traces.append(trace)
    np.testing.assert_equal(*traces)


@each_env
def test_autoreset_is_next_step_by_default_and_per_instance(env_id):
    default = gym.make_vec(env_id, 2)
    others = [gym.make_vec(env_id, 2, autoreset_mode=name) for name in ("SameStep", "disabled")]
    assert [env.metadata["autoreset_mode"] for env in (default, *others)] == list(AutoresetMode)


@each_env
@pytest.mark.parametrize("limit, ends", [({}, [999]), ({"max_episode_steps": -1}, [])])
def test_it_counts_its_own_steps(env_id, limit, ends):
    env = gym.make_vec(env_id, 2, **limit)
    steps = play(env, [recruiting(env, 0)] * 1005, seed=0)[1:]
    assert [n for n, step in enumerate(steps) if step[3].any()] == ends


@each_env
def test_reset_leaves_the_callers_options_alone(env_id):
    env = gym.make_vec(env_id, 2, autoreset_mode="Disabled", max_episode_steps=1)
    play(env, [recruiting(env, 0)], seed=0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(recruiting(env, 0))
    ages = (recruiting(env, 0).T + np.array([4, 9])).T.tolist()
    options = {"reset_mask": np.array([True, True]), "age": ages}
    assert env.reset(options=options)[1]["age"].tolist() == ages
    assert list(options) == ["reset_mask", "age"]


def counts_cartpole_right(mode):
    makers = [lambda: gym.make("CartPole-v1", max_episode_steps=5)]
    env = RecordEpisodeStatistics(gym.vector.SyncVectorEnv(makers, autoreset_mode=mode))
    infos = [info for *_, info in play(env, some_actions(env, 12), seed=0)[1:]]
    return [info["episode"]["l"][0] for info in infos if "episode" in info] == [5, 5]


@each_env
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_episode_statistics_are_right(env_id, mode):
    if not counts_cartpole_right(mode):
        pytest.skip("this Gymnasium's wrapper miscounts its own environments too")
    env = RecordEpisodeStatistics(gym.make_vec(env_id, 3, max_episode_steps=5, autoreset_mode=mode))
    total, episodes = 0, 0
    for _, rewards, _, truncated, info in play(env, some_actions(env, 18), seed=0)[1:]:
        total = total + rewards
        if truncated.all():
            assert info["episode"]["l"].tolist() == [5] * 3
            assert info["episode"]["r"] == pytest.approx(total)
            total, episodes = 0, episodes + 1
    assert episodes == 3


@each_env
def test_neighbouring_seeds_share_no_stream(env_id):
    env = gym.make_vec(env_id, 4)
    actions = [recruiting(env, -1)] * 900
    lanes = [column(play(env, actions, seed), "age").swapaxes(0, 1) for seed in (0, 1)]
    assert len({lane.tobytes() for lane in np.concatenate(lanes)}) == 8


@each_env
def test_two_policies_under_one_seed_meet_the_same_traffic(env_id):
    env = gym.make_vec(env_id, 4)
    full = play(env, [recruiting(env, -1)] * 300, seed=0)
    first_only = play(env, [recruiting(env, 1)] * 300, seed=0)
    for key in ("responded", "qualified", "paid"):
        part, whole = (column(each, key).reshape(301, 4, -1)[..., 0] for each in (first_only, full))
        assert part.any()
        assert np.array_equal(part, whole)


@each_env
@pytest.mark.parametrize("bad", [[0], [0, -1], [0, 99], [0.5, 1], [[0, 1]], [[0, 9]] * 2, None])
def test_bad_actions_are_refused_and_change_nothing(env_id, bad):
    env = gym.make_vec(env_id, 2)
    actions = some_actions(env, 9)
    expected = play(env, actions, seed=0)[1:]
    env.reset(seed=0)
    with pytest.raises(ValueError, match="actions must be"):
        env.step(bad)
    assert same(play(env, actions), expected)


@each_env
def test_it_renders_every_lane(env_id):
    env = gym.make_vec(env_id, 2, render_mode="ansi")
    play(env, [recruiting(env, 0)] * 3, seed=0)
    assert [line.removeprefix("mean ")[:5] for line in env.render()] == ["age 4"] * 2
    env = gym.make_vec(env_id, 2, render_mode="rgb_array")
    play(env, [(recruiting(env, 3).T * [0, 1]).T] * 3, seed=0)
    assert np.not_equal(*env.render()).any()


@each_env
def test_too_many_lanes_are_refused_at_once(env_id):
    with pytest.raises(ValueError, match="num_envs=1,000,000,000 is past the limit"):
        gym.make_vec(env_id, 10**9)


@each_env
def test_gymnasiums_vectors_work_in_one_process_and_under_spawn(env_id):
    """The workers are given the id alone, and import nothing of ours by themselves."""
    name = f"enter_gym:{env_id}"
    local = gym.make_vec(name, 2, "sync", wrappers=[gym.wrappers.RecordEpisodeStatistics])
    remote = gym.vector.AsyncVectorEnv([lambda: gym.make(name)] * 2, context="spawn")
    actions = some_actions(local, 30)
    assert same(play(remote, actions, seed=0), play(local, actions, seed=0))
    remote.close()


@pytest.mark.parametrize("scenario", ["paper", "highway", "deadline"])
@pytest.mark.parametrize("reward_mode", ["expected", "realised"])
def test_the_quick_step_and_the_quick_meter_are_the_plain_ones(scenario, reward_mode, monkeypatch):
    def run():
        options = {"scenario": scenario, "reward_mode": reward_mode, "max_episode_steps": -1}
        env = record_regret(gym.make_vec("HDMapRecruit-v0", 130, **options))
        env.reset(seed=0, options={"age": np.arange(1, 131)})
        return play(env, some_actions(env, 40)), env.regret, env.unwrapped._steady

    quick, quick_regret, conditions = run()
    monkeypatch.setattr(OptimalValues, "add_regrets", lambda *_: False)
    plain, plain_regret, _ = run()  # a meter that needs the decisions takes the general step
    assert conditions is not None and same(quick, plain)
    assert quick_regret == pytest.approx(plain_regret, rel=1e-12)
