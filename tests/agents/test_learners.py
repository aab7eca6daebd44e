"""The learners learn, repeat and survive saving. Their full budgets belong to the benchmark."""

import json
import random
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from enter_agents import ExactGapCallback, Index, load, train
from enter_agents.learners import thompson
from enter_agents.training import storage
from enter_agents.training.kinds import LEARNERS
from enter_gym import Scenario, VehicleType, score, simulate
from enter_gym.envs.registration import BASE, FLEETS, REGIMES, REPLAY
from support.command import rows

SEED = 3000  # no reported result uses it
WITH_MEMORY = ("ppo-stack", "ppo-lstm")
WITHOUT_MEMORY = [agent for agent in LEARNERS if agent not in WITH_MEMORY]


def weights(learner):
    return {name: array.tobytes() for name, array in learner._arrays().items()}


@pytest.mark.parametrize(
    "agent, steps, gap",
    [
        ("ppo", 200_000, 0.1),
        ("dqn", 60_000, 0.15),
        ("differential-q", 1_000_000, 0.02),
        ("plug-in", 20_000, 0.005),
        ("thompson", 3000, 0.005),
        ("ppo-average", 300_000, 0.1),
        ("dqn-average", 300_000, 0.1),
    ],
)
def test_it_learns_far_more_than_a_constant_action(agent, steps, gap):
    """The best constant action has a gap of 28% here."""
    brief = {"rounds": 400} if agent.endswith("average") else {}
    learner = train(agent, "four-types", SEED, steps=steps, settings=brief)
    assert score(learner.env, learner).gap < gap


@pytest.mark.parametrize("agent", WITH_MEMORY)
def test_a_seed_fixes_a_learner_with_memory(agent):
    first, again, other = (train(agent, "glare", s, steps=64) for s in (SEED, SEED, SEED + 1))
    assert weights(first) == weights(again) != weights(other)


@pytest.mark.parametrize("agent", WITHOUT_MEMORY)
def test_a_seed_fixes_the_learner_whatever_else_happens(agent):
    def global_state():
        legacy = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tobytes(), legacy[2], torch.get_rng_state().tolist()

    first = train(agent, "eight-types", SEED, steps=600)
    torch.rand(1)
    before = global_state()
    watched = train(agent, "eight-types", SEED, steps=600, checkpoints=3)
    assert global_state() == before
    assert weights(watched) == weights(first)
    assert watched.curve[-1] == (watched.steps, score(first.env, first))
    assert weights(train(agent, "eight-types", SEED + 1, steps=600)) != weights(first)


@pytest.mark.parametrize(
    "agent, options",
    [
        *((agent, {"scenario": "four-types"}) for agent in WITHOUT_MEMORY),
        ("ppo", {"scenario": "many-types"}),
        ("dqn", {"scenario": "many-types"}),
        ("dqn", {"env_id": REGIMES, "observation_mode": "index"}),
        ("ppo", {"env_id": FLEETS}),
        ("plug-in", {"env_id": REPLAY, "max_age": 50}),
        ("thompson", {"scenario": "bursts"}),
        ("thompson", {"scenario": "two-sites"}),
        ("ppo", {"scenario": "two-sites"}),
        ("ppo-average", {"scenario": "many-types"}),
        ("dqn-average", {"scenario": "many-types"}),
    ],
)
def test_a_saved_learner_loads_whole(agent, options):
    learner = train(agent, seed=SEED, steps=300, **options)
    learner.save("a/b")
    again = load("a/b")
    assert (again.steps, weights(again)) == (learner.steps, weights(learner))
    assert score(again.env, again) == score(learner.env, learner)


def test_large_fleets_get_an_action_mode_that_fits():
    modes = [
        train(a, "many-types", steps=100).env.unwrapped.task.action_mode for a in ("ppo", "dqn")
    ]
    assert modes == ["binary", "frontier"]


def test_a_failed_save_leaves_the_old_learner(monkeypatch):
    old, new = (train("plug-in", "paper", seed, steps=250) for seed in (SEED, SEED + 1))
    old.save("kept")
    write = storage.write_atomically

    def fail_last(path, content):
        if path.name == "learner.json":
            raise OSError("the disk is full")
        write(path, content)

    monkeypatch.setattr(storage, "write_atomically", fail_last)
    with pytest.raises(OSError, match="full"):
        new.save("kept")
    assert weights(load("kept")) == weights(old) != weights(new)


def test_a_damaged_or_newer_learner_is_refused():
    train("plug-in", "paper", steps=250).save("kept")
    path = Path("kept/learner.json")
    description = json.loads(path.read_text())
    Path("kept", description["weights"]).write_bytes(b"cut off")
    for change, message in (
        ({}, "damaged"),
        ({"format": 5}, "format 5"),
        ({"weights": "../x"}, "not a"),
    ):
        path.write_text(json.dumps(description | change))
        with pytest.raises(ValueError, match=message):
            load("kept")


def test_a_learner_is_not_scored_on_other_encodings():
    learner = train("ppo", "paper", steps=100)
    with pytest.raises(ValueError, match="max_age = 128"):
        score(gym.make(BASE, observation_mode="features", max_age=64), learner)


@pytest.mark.parametrize(
    "agent, options, message",
    [
        ("dqn", {"action_mode": "binary"}, '"subset" or "frontier"'),
        ("ppo", {"scenario": "many-types", "action_mode": "subset"}, "4,096"),
        ("plug-in", {"scenario": "bursts"}, "does not apply"),
        ("differential-q", {"env_id": FLEETS}, "does not apply"),
        ("ppo-average", {"scenario": "bursts"}, "does not apply"),
        ("dqn-average", {"env_id": REPLAY}, "does not apply"),
        ("dqn", {"scenario": "two-sites"}, "does not apply"),
        ("thompson", {"env_id": FLEETS}, "does not apply"),
        ("ppo", {"settings": {"entrophy": 0}}, "did you mean 'entropy'"),
        ("pop", {}, "unknown learner"),
        ("ppo", {"steps": 0}, "steps"),
    ],
)
def test_what_cannot_be_trained_is_named(agent, options, message):
    with pytest.raises(ValueError, match=message):
        train(agent, **options)


@pytest.mark.parametrize("agent", ["ppo-average", "dqn-average"])
def test_the_average_learners_take_no_hint_from_max_age(agent):
    usual, wide = (train(agent, "paper", SEED, steps=1000, max_age=age) for age in (128, 2048))
    assert weights(usual) == weights(wide)
    assert 0 < usual.decisions <= usual.steps


def test_thompson_keeps_to_the_best_requests_when_they_just_fill_the_budget():
    learner = train("thompson", "ten-sites", SEED, steps=3000)
    gaps = [simulate(learner.env, each, steps=3000).gap for each in (learner, Index(learner.env))]
    assert gaps[0] < gaps[1] + 0.03


def test_thompson_learns_regimes_and_networks():
    for scenario, gap in (("bursts", 0.02), ("two-sites", 0.05)):
        learner = train("thompson", scenario, SEED, steps=2000)
        assert score(learner.env, learner).gap < gap


@pytest.mark.parametrize("seed", range(SEED, SEED + 4))
def test_plug_in_does_not_write_off_a_rare_cheap_type(seed):
    scenario = Scenario([VehicleType(0.9, 5, 0.9), VehicleType(0.2, 0.1, 0.3)], 0.001)
    learner = train("plug-in", scenario, seed, steps=10_000)
    assert score(learner.env, learner).gap < 0.01


@pytest.mark.parametrize(
    "algorithm, settings", [(PPO, {"n_steps": 64}), (DQN, {"buffer_size": 999})], ids=["PPO", "DQN"]
)
def test_the_callback_logs_the_exact_gap_and_disturbs_nothing(algorithm, settings):
    def trained(callback):
        envs = VecNormalize(make_vec_env(BASE, 2, seed=0, env_kwargs={"scenario": "four-types"}))
        model = algorithm("MlpPolicy", envs, seed=0, tensorboard_log="logs", **settings)
        return model.learn(512, callback, tb_log_name="watched" if callback else "alone")

    callback = ExactGapCallback(every=256, deterministic=False)
    alone, watched = trained(None), trained(callback)
    assert np.array_equal(
        alone.policy.parameters_to_vector(), watched.policy.parameters_to_vector()
    )
    watched.env.training = False
    assert callback.history[-1] == (512, score(watched.env, watched, deterministic=False))
    assert [steps for steps, _ in callback.history] == [0, 256, 512]
    logged = EventAccumulator("logs/watched_1").Reload().Scalars("exact/gap")[-1]
    assert (logged.step, logged.value) == (512, pytest.approx(callback.history[-1][1].gap))


def test_the_callback_has_rows_of_its_own_in_a_csv_log():
    model = PPO("MlpPolicy", gym.make(BASE), n_steps=64, n_epochs=1, seed=0)
    model.set_logger(configure("log", ["csv"]))
    model.learn(192, ExactGapCallback(every=64))
    table = rows("log/progress.csv")
    ours = [(row["time/total_timesteps"], row["train/loss"]) for row in table if row["exact/gap"]]
    assert set(ours) == {(str(steps), "") for steps in (0, 64, 128, 192)}
    assert sum(bool(row["train/loss"]) for row in table) == 2


def test_thompson_plays_draws_and_not_the_posteriors_mean(monkeypatch):
    """Before any slot the mean is the same for every seed."""
    fleets, solve = [], thompson.solve
    monkeypatch.setattr(thompson, "solve", lambda each: fleets.append(each.fleet) or solve(each))
    firsts = []
    for seed in range(SEED, SEED + 40):
        fleets.clear()
        train("thompson", "paper", seed, steps=1, progress=False)
        firsts.append(fleets[0][0].arrival)
    # Jeffreys' prior has a standard deviation of 0.354.
    assert np.std(firsts) == pytest.approx(0.354, abs=0.06)


@pytest.mark.parametrize("unaided", [False, True])
def test_only_aided_networks_start_at_random_ages(unaided, monkeypatch):
    starts = []

    def watched(self, *arguments, **options):
        observations = reset(self, *arguments, **options)
        starts.extend(self.age.tolist())
        return observations

    kind = type(gym.make_vec(BASE, 2))
    reset = kind.reset
    monkeypatch.setattr(kind, "reset", watched)
    train("dqn", "paper", SEED, steps=200, unaided=unaided, progress=False)
    assert (set(starts) == {1}) == unaided
