import sys
from pathlib import Path

import pytest

AGENTS = '''
import os, time
from pathlib import Path
from enter_gym import Policy

def waits(env, *, seed, steps):
    print("chatter")
    return Policy([(1, 0), (10 + seed, 1)])

def gated(env, *, seed, steps):
    """Seed 1 says where it runs, and waits until the test opens the gate."""
    gate = Path({folder!r})
    if seed == 1 and not (gate / "open").exists():
        (gate / f"waiting-{{os.getpid()}}").touch()
        while not (gate / "open").exists():
            time.sleep(0.05)
    return waits(env, seed=seed, steps=steps)

def fragile(env, *, seed, steps):
    if seed == 0:
        raise RuntimeError("<i>broken</i>")
    if seed == 1:
        os._exit(9)
    return lambda observation: 0
'''


@pytest.fixture
def my_agents(tmp_path, monkeypatch):
    """The module `mine`, in the working folder."""
    Path(tmp_path, "mine.py").write_text(AGENTS.format(folder=str(tmp_path)))
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    sys.modules.pop("mine", None)
