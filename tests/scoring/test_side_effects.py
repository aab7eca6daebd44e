"""Scoring leaves the user's program alone."""

import itertools
import logging
import random
import threading
from contextlib import suppress
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
import torch

import enter_agents
from enter_gym import record_regret, score, simulate
from support.loops import endless, played


def threshold(observation):
    return int(observation[0] > 0.25)


def test_another_threads_global_stream_is_not_rewound():
    draws, asked, drawn = [], threading.Event(), threading.Event()

    def agent(observation):
        asked.set()
        drawn.wait()
        return threshold(observation)

    def draw():
        asked.wait()
        draws.extend([np.random.rand(), random.random(), torch.rand(1).item()])  # noqa: NPY002
        drawn.set()

    thread = threading.Thread(target=draw)
    thread.start()
    score(endless(), agent)
    thread.join()
    draw()
    assert len(set(draws)) == 6


def test_an_environment_in_training_loses_no_slot_to_a_score_in_another_thread():
    env, outcomes = record_regret(endless()), []

    def work():
        for _ in range(3):
            try:
                outcomes.append(score(env, threshold).payoff)
            except ValueError as error:
                outcomes.append(str(error).partition(",")[0])

    env.reset(seed=0)
    thread, ages = threading.Thread(target=work), []
    thread.start()
    while thread.is_alive():
        ages.append(env.step(3)[-1]["age"])
    alone = endless()
    alone.reset(seed=0)
    assert (env.steps, ages) == (len(ages), [alone.step(3)[-1]["age"] for _ in ages])
    right = score(endless(), threshold).payoff
    assert set(outcomes) <= {right, "another thread is stepping this environment"}
    assert len(outcomes) == 3


@pytest.mark.parametrize("entry_point", [score, lambda *both: simulate(*both, 3000)])
def test_a_wrappers_logs_and_counters_get_nothing(entry_point, capsys, caplog, monkeypatch):
    # A class's counter is left alone if another thread runs, as one from an earlier test may.
    monkeypatch.setattr("enter_gym.scoring.isolation.threads._other_clocks", dict)

    class Noisy(gym.Wrapper):
        total = 0

        def __init__(self, env, file):
            super().__init__(env)
            self.file, self.numbers = file, itertools.count()

        def step(self, action):
            Noisy.total += 1
            print(next(self.numbers), file=self.file, flush=True)
            with Path("appended").open("a") as file:
                file.write("step\n")
            print("step")
            logging.warning("step")
            return self.env.step(action)

    with Path("held").open("w") as file:
        env = Noisy(endless(), file)
        played(env, threshold, 20)
        entry_point(env, threshold)
    lines = [len(Path(name).read_text().splitlines()) for name in ("held", "appended")]
    heard = [capsys.readouterr().out.count("step"), len(caplog.records)]
    assert [*lines, *heard, Noisy.total, next(env.numbers)] == [20] * 6


def test_a_method_that_is_only_tried_leaves_no_trace():
    class Decaying(torch.nn.Linear):
        def __init__(self):
            super().__init__(1, 4)
            self.epsilon, self.saved = 1.0, []

        def act(self, observation):
            self.epsilon *= 0.9
            self.saved.append(observation)
            return random.randrange(4)

    agent = Decaying()
    with suppress(ValueError):
        score(endless(), agent)
    assert (agent.epsilon, agent.saved) == (1.0, [])


def test_a_score_does_not_advance_the_agents_schedule():
    class Counting:
        def __init__(self):
            self.steps = 5

        def act(self, observation):
            self.steps += 1
            return threshold(observation)

    score(endless(), agent := Counting())
    assert agent.steps == 5


def test_training_leaves_cudas_generators_alone():
    with mock.patch("torch.cuda.manual_seed_all") as reseed:
        enter_agents.train("ppo-default", "paper", steps=64)
    assert not reseed.called


def test_the_regret_follows_an_environment_that_is_made_anew():
    class Curriculum(gym.Wrapper):
        def reset(self, **options):
            self.env = endless()
            return self.env.reset(**options)

    remade, plain = record_regret(Curriculum(endless())), record_regret(endless())
    for env in (remade, plain):
        played(env, lambda _: 3, 200)
    assert (remade.regret, remade.steps) == (plain.regret, 200)
