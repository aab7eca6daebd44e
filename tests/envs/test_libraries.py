"""Every environment under Stable-Baselines3's helpers, video recording and Minari."""

from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest
from moviepy import VideoFileClip
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor, VecNormalize

from enter_agents import Oracle, SB3VecEnv
from enter_gym import score
from enter_gym.envs.engine import picture
from support.environments import column, each_encoding, each_env, play, recruiting, some_actions

SMALL = {"n_steps": 16, "batch_size": 32, "n_epochs": 1, "seed": 0}


@each_env
def test_make_vec_env_draws_nothing_and_evaluate_policy_runs_the_oracle(env_id, monkeypatch):
    monkeypatch.setattr(picture, "draw", None)
    envs, env = make_vec_env(env_id, seed=0), gym.make(env_id)
    oracle = Oracle(env)
    (found,), (length,) = evaluate_policy(oracle, envs, 1, return_episode_rewards=True)
    observation, state, total = env.reset(seed=0)[0], None, 0
    for _ in range(1000):
        action, state = oracle.predict(observation, state)
        observation, reward, *_ = env.step(action)
        total += reward
    assert (found, length) == (pytest.approx(total, abs=1e-5), 1000)


@pytest.mark.parametrize("env_id", ["HDMapRecruit-v0", "HDMapRecruitSites-v0"])
def test_a_model_trains_in_spawned_processes_and_is_scored_on_them(env_id):
    name, spawn = f"enter_gym:{env_id}", {"start_method": "spawn"}
    envs = make_vec_env(name, 2, seed=0, vec_env_cls=SubprocVecEnv, vec_env_kwargs=spawn)
    model = PPO("MlpPolicy", envs, **SMALL).learn(64)
    assert score(envs, model) == score(gym.make(env_id), model)
    envs.close()


@each_encoding
def test_ppo_trains_on_the_adapter_under_vecnormalize_and_evalcallback(env_id, options):
    def normalized():
        native = gym.make_vec(env_id, 2, max_episode_steps=10, **options)
        scaled = options["observation_mode"] != "index"
        return VecNormalize(VecMonitor(SB3VecEnv(native)), norm_obs=scaled)

    callback = EvalCallback(normalized(), eval_freq=16, n_eval_episodes=2, verbose=0)
    model = PPO("MlpPolicy", normalized(), **SMALL).learn(32, callback)
    assert -np.inf < callback.last_mean_reward < 0
    assert [episode["l"] for episode in model.ep_info_buffer] == [10, 10]


@each_env
def test_the_adapter_resets_in_the_same_step(env_id):
    envs = SB3VecEnv(gym.make_vec(env_id, 2, max_episode_steps=3))
    envs.reset()
    steps = [envs.step(recruiting(envs.native, 0)) for _ in range(4)]
    assert [dones.all() for _, _, dones, _ in steps] == [False, False, True, False]
    assert [infos[0]["TimeLimit.truncated"] for *_, infos in steps] == [False, False, True, False]
    max_age = envs.get_attr("max_age")[0]
    assert [observations[0, 0] * max_age for observations, *_ in steps] == [2, 3, 1, 2]
    assert steps[2][3][1]["terminal_observation"][0] * max_age == 4
    assert steps[0][1][0] > steps[1][1][0]  # the reward arrays are not reused
    with pytest.raises(AttributeError):
        envs.get_attr("absent")


@each_env
def test_the_adapter_uses_seeds_and_options_once(env_id):
    envs = SB3VecEnv(gym.make_vec(env_id, 2))
    everyone = recruiting(envs.native, 3)

    def ages():
        envs.reset()
        return np.array([[i["age"] for i in envs.step(everyone)[3]] for _ in range(200)]).tolist()

    envs.seed(1)
    first, second = ages(), ages()
    envs.seed(1)
    assert ages() == first != second
    envs.set_options({"age": 9})
    for expected in (9, 1):
        envs.reset()
        assert [np.max(info["age"]) for info in envs.reset_infos] == [expected] * 2


@each_env
def test_a_video_is_recorded_without_a_display(env_id):
    env = gym.wrappers.RecordVideo(gym.make(env_id, render_mode="rgb_array"), "videos")
    play(env, some_actions(env, 9), seed=0)
    env.close()
    with VideoFileClip(next(Path("videos").glob("*.mp4"))) as clip:
        assert (clip.fps, clip.size, clip.duration) == (10, [848, 400], pytest.approx(1, abs=0.15))


@each_env
@pytest.mark.filterwarnings("ignore:`\\w+` is set to None")
def test_minari_records_infos_and_recovers_the_environment(env_id, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(env_id, max_episode_steps=20), record_infos=True)
    actions = some_actions(env, 20)
    play(env, actions, seed=4)
    (episode,) = (dataset := env.create_dataset("test/random-v0")).iterate_episodes()
    again = play(dataset.recover_environment(), actions, seed=4)
    assert episode.infos["age"].tolist() == column(again, "age").tolist()
    assert episode.rewards.tolist() == [result[1] for result in again[1:]]
