"""A user's learner: all its slots are counted, its wrappers kept, and its life never lost."""

import copy
import pickle
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from enter_bench import user_agents
from enter_bench.benchmark.execution.execute import execute
from enter_bench.benchmark.plan import plan
from enter_bench.benchmark.records import ONLINE, TRAINING
from enter_gym import score, simulate
from support.command import rows, run
from support.loops import renewal_payoff

pytestmark = pytest.mark.filterwarnings("ignore:the run holds too few cycles")

FROM_2 = renewal_payoff("four-types", lambda age: 15 * (age >= 2), 16)


@pytest.fixture
def record(my_agents, monkeypatch):
    """Runs `learner(env)` in this process, for 200 slots."""

    def of(learner, track=ONLINE):
        (only,) = plan(["four-types"], ["mine:waits"], 1, 200, track=track)
        monkeypatch.setattr(user_agents, "call", lambda name, env, *_: learner(env))
        return execute(only)

    return of


def play(env, slots, act=lambda _: 15):
    observation, _ = env.reset(seed=0)
    for _ in range(slots):
        observation, *_ = env.step(act(observation))
    return act


PRACTICE = {
    "a new one": lambda env: play(gym.make(env.spec), 120),
    "a deep copy": lambda env: play(copy.deepcopy(env), 120),
    "a shallow copy": lambda env: play(copy.copy(env.unwrapped), 120),
    "a pickle": lambda env: play(pickle.loads(pickle.dumps(env)), 120),
    "a native vector": lambda env: play(gym.make_vec(env.spec.id, 4), 30, lambda _: [1] * 4),
    "a vector": lambda env: play(gym.make_vec(env.spec, 2, "sync"), 60, lambda _: [1, 1]),
    "a simulation": lambda env: simulate(env, lambda _: 15, 120),
}


@pytest.mark.parametrize("practise", PRACTICE.values(), ids=PRACTICE)
def test_slots_elsewhere_are_counted_and_mark_a_life(record, practise):
    def learner(env):
        practise(env)
        return lambda _: 15

    assert record(learner, TRAINING).steps == 120
    life = record(learner)
    assert (life.status, life.steps) == ("off-meter", 320)
    assert life.note == "it played 120 slots outside its life"


def test_a_life_that_asks_the_exact_score_is_marked(record):
    def learner(env):
        return max([lambda _: 3, lambda _: 15], key=lambda each: score(env, each).payoff)

    assert record(learner).status == "off-meter"


class Rescaled:
    def __init__(self, env, slots):
        self.env = gym.wrappers.RescaleObservation(env, np.float32(-1), np.float32(1))
        play(self.env, slots, self.act)

    def act(self, observation):
        return 15 * int(observation[0] > -0.8)


def test_a_method_is_scored_and_lives_on_under_its_wrappers(record):
    trained = record(lambda env: Rescaled(env, 200).act, TRAINING)
    assert trained.metrics["payoff"] == pytest.approx(FROM_2)
    assert "through RescaleObservation" in trained.metrics["how"]
    early, whole = (
        record(lambda env, n=n: Rescaled(env, n).act).metrics["regret"] for n in (10, 200)
    )
    assert early == whole


def test_a_function_that_hides_its_wrappers_is_told_to_return_them(record):
    def hiding(env):
        agent = Rescaled(env, 200)
        return lambda observation: agent.act(observation)

    def telling(env):
        agent = Rescaled(env, 200)
        return agent.env, lambda observation: agent.act(observation)

    assert record(hiding, TRAINING).note.endswith("    return env, agent")
    assert record(telling, TRAINING).metrics["payoff"] == pytest.approx(FROM_2)


def test_every_way_to_end_keeps_the_regret(record):
    ends = []

    def waits_for_done(env):
        env.reset()
        while not env.step(15)[3]:
            ends.append(False)
        ends.append(env.step(15)[3])

    def never_stops(env):
        play(env, 10**9)

    def raises(env):
        play(env, 200)
        raise RuntimeError("no disk")

    def cannot_be_scored(env):
        play(env, 200)
        return lambda observation: {}[observation[0]]

    plain = record(lambda env: play(env, 200))
    for learner in (waits_for_done, never_stops, raises, cannot_be_scored):
        found = record(learner)
        assert (found.status, found.metrics["regret"]) == ("ok", plain.metrics["regret"])
        assert found.note.startswith("after its life") == (learner is not waits_for_done)
    assert ends == [False] * 199 + [True]


def test_the_command_keeps_a_life_whose_process_dies_and_ranks_none_that_practised(my_agents):
    agents = "--agent mine:dies --agent mine:practises --agent zero-wait"
    result = run(
        f"benchmark --scenario paper {agents} --online --steps 50 --seeds 1 --jobs 1 --out out"
    )
    table = {row["agent"]: row for row in rows("out/results.csv")}
    assert (table["mine:dies"]["status"], float(table["mine:dies"]["regret"]) > 0) == ("ok", True)
    assert table["mine:practises"]["status"] == "off-meter"
    assert re.search(r"-\W+mine:practises", result.out.partition("Ranking on")[2])
    assert len(list(Path("out/runs-3").iterdir())) == 1
    assert "time limit ignored" in Path("out/report.html").read_text()
