"""The learners under the unaided protocol: what they use, and what they declare."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from enter_agents import load, train
from enter_agents.sb3.shaping import training_env
from enter_agents.training import config
from enter_agents.training.kinds import LEARNERS
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.help import Help
from enter_gym.envs.engine.odometer import Usage

UNAIDED = [name for name, kind in LEARNERS.items() if not kind.needs_help]


def used_by(agent, steps, **options):
    scenario = "glare" if Trait.HIDDEN in LEARNERS[agent].needs else "four-types"
    before = Usage.so_far()
    learner = train(agent, scenario, 3000, steps=steps, **options)
    return learner, Usage.so_far() - before


@pytest.mark.parametrize("agent", UNAIDED)
def test_it_takes_no_help_and_keeps_to_its_budget(agent):
    learner, used = used_by(agent, 1100, unaided=True)
    assert (used.help, used.slots) == (set(), learner.steps)
    assert 1089 <= used.slots <= 1111
    learner.save("kept")
    assert json.loads(Path("kept/learner.json").read_text())["format"] == 4
    assert load("kept").env.unwrapped.unaided


@pytest.mark.parametrize("agent", LEARNERS)
def test_a_kind_declares_the_starts_and_holds_that_it_takes(agent):
    kind, measurable = LEARNERS[agent], {Help.START_AGES, Help.HELD_ACTIONS}
    _, used = used_by(agent, 5000 if Help.HELD_ACTIONS in kind.needs_help else 256)
    assert used.help & measurable == {*kind.needs_help, *kind.takes_help} & measurable


@pytest.mark.parametrize(
    "agent, scenario, cause",
    [
        *((name, "paper", "needs .*info") for name in LEARNERS if name not in UNAIDED),
        ("ppo", "two-sites", "needs .*info"),
        ("dqn", "many-types", "frontier"),
        ("differential-q", "many-types", "frontier"),
    ],
)
def test_a_learner_that_needs_help_says_so(agent, scenario, cause):
    with pytest.raises(config.NotApplicableError, match=cause):
        train(agent, scenario, unaided=True)


def test_the_aided_networks_start_at_every_age():
    made = config.make_config("ppo", None, {"observation_mode": "index", "max_age": 8}, 0)
    envs = training_env(made)
    envs.seed(0)
    assert set(envs.reset()) == set(range(8))


def test_a_saved_network_opens_whatever_its_learner_is_called(monkeypatch):
    learner = train("dqn", "paper", steps=100)
    monkeypatch.setitem(LEARNERS, "soft-q", LEARNERS["dqn"])
    learner._config = replace(learner._config, agent="soft-q")
    learner.save("kept")
    observations = np.eye(16, dtype=np.float32)
    assert np.array_equal(load("kept").predict(observations)[0], learner.predict(observations)[0])


@pytest.mark.parametrize("agent, version", [("differential-q", 1), ("natural-ac", 4)])
def test_a_learner_is_saved_in_the_lowest_format_that_knows_it(agent, version):
    train(agent, "paper", steps=100, unaided=False).save("kept")
    assert json.loads(Path("kept/learner.json").read_text())["format"] == version
