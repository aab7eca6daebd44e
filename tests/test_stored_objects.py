"""Pickles and specs that a release wrote still open. `stored/make_pickles.py` made them."""

import json
import lzma
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec, load_env_creator

from stored.make_pickles import answer
from support.environments import play, same, some_actions

PICKLES, SPECS = {}, {}
for folder in sorted(Path(__file__).with_name("stored").glob("release-*")):
    written = lzma.decompress((folder / "pickles.xz").read_bytes())
    if b"numpy._core" in written and np.__version__.startswith("1."):
        PICKLES[folder.name] = None
    else:
        stored, answers = pickle.loads(written)
        PICKLES |= {f"{name} ({folder.name})": (stored[name], answers[name]) for name in stored}
    specs = json.loads((folder / "specs.json").read_text())
    SPECS |= {f"{env_id} ({folder.name})": spec for env_id, spec in specs.items()}


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_gives_what_it_gave(name):
    if PICKLES[name] is None:
        pytest.skip("NumPy 1 cannot open the random generators that NumPy 2 pickled")
    opened, expected = pickle.loads(PICKLES[name][0]), PICKLES[name][1]
    for thing in (pickle.loads(pickle.dumps(opened)), opened):
        found = answer(name.partition(":")[0], thing)
        assert found == (expected if isinstance(expected, str) else pytest.approx(expected, 1e-9))


@pytest.mark.parametrize("name", SPECS)
def test_a_spec_makes_the_same_environment(name):
    spec = EnvSpec.from_json(SPECS[name])
    stored, today = gym.make(spec), gym.make(spec.id, **spec.kwargs)
    actions = some_actions(today, 30)
    assert same(play(stored, actions, seed=0), play(today, actions, seed=0))
    assert type(stored.unwrapped) is type(today.unwrapped)
    assert load_env_creator(spec.vector_entry_point) is type(gym.make_vec(spec.id))
