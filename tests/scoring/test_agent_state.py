"""`score` leaves an agent as it was, however it is passed, or warns of what has changed."""

import itertools
import sys
import threading
from functools import partial

import gymnasium as gym
import jax
import numpy as np
import pytest

from enter_gym import assess, score
from support.loops import endless

make = partial(endless, scenario="four-types", observation_mode="index")


class Decaying:
    def __init__(self):
        self.epsilon, self.visits, self.key = 1.0, np.zeros(16), jax.random.key(0)

    def act(self, o):
        self.epsilon *= 0.999
        self.visits[o] += 1
        self.key = jax.random.key(1) if self.epsilon == 0.999 else self.key
        return 3 * int(o > 3)


def assert_untouched(agent, key):
    assert (agent.epsilon, agent.visits.sum()) == (1.0, 0) and agent.key is key


FORMS = {
    "object": lambda agent: agent,
    "method": lambda agent: agent.act,
    "lambda": lambda agent: lambda o: agent.act(o),
    "partial": lambda agent: partial(Decaying.act, agent),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_however_it_is_passed(form):
    key = (agent := Decaying()).key
    score(make(), form(agent))
    assert_untouched(agent, key)


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_beside_an_idle_thread(monkeypatch, platform):
    key, stop = (agent := Decaying()).key, threading.Event()
    threading.Thread(target=stop.wait).start()
    try:
        monkeypatch.setattr(sys, "platform", platform)
        score(make(), agent)
    finally:
        stop.set()
    assert_untouched(agent, key)


def test_an_agent_that_another_thread_uses_draws_a_warning(monkeypatch):
    agent, stop = Decaying(), threading.Event()
    threading.Thread(target=lambda used: stop.wait(), args=[agent]).start()
    try:
        monkeypatch.setattr(sys, "platform", "darwin")
        with pytest.warns(UserWarning, match="epsilon.* changed while it was scored"):
            score(make(), agent)
    finally:
        stop.set()


class Learning(Decaying):
    def act(self, o):
        return super().act(o) + int(self.visits.sum() % 2)


def test_after_a_refusal_and_after_the_simulation_that_follows():
    key = (agent := Learning()).key
    with pytest.raises(ValueError, match="has memory"):
        score(make(), agent)
    assert_untouched(agent, key)
    assert not assess(make(), agent).exact
    assert_untouched(agent, key)


def test_an_iterator_is_not_used_up():
    class Seeds(gym.Wrapper):
        def reset(self, **keywords):
            next(self.seeds)
            return self.env.reset(**keywords)

    env, clock = Seeds(make()), itertools.count()
    env.seeds = itertools.cycle(range(1000))
    score(env, lambda o: 15 + 0 * next(clock))
    assert next(env.seeds) == next(clock) == 0


def test_a_generator_cannot_be_put_back():
    def rule():
        while True:
            yield 1

    next(running := rule())
    with pytest.warns(UserWarning, match="running generator"):
        score(gym.make("HDMapRecruit-v0"), lambda observation: running.send(observation))
