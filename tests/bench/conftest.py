import sys
from pathlib import Path

import pytest

AGENTS = '''
import atexit, ctypes, os, subprocess, sys, time
from pathlib import Path
import gymnasium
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

def hangs(env, *, seed, steps):
    """With a child that would outlive it."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    Path({folder!r}, f"waiting-{{child.pid}}").touch()
    child.wait()

def spreads(env, *, seed, steps):
    envs = gymnasium.make_vec(env.spec, 2, "async")
    envs.reset(seed=seed)
    return waits(env, seed=seed, steps=steps)

def reports(env, *, seed, steps, report):
    env.reset(seed=seed)
    for start in (1, 34, 10):
        for _ in range(100):
            env.step(0)
        report(agent := Policy([(1, 0), (start + 1, 1)]))
    return agent

def idles(env, *, seed, steps, resets=False):
    env.reset()
    for _ in range(steps):
        env.step(0)
        if resets:
            env.reset(seed=1, options=dict(age=1))

def resets(env, *, seed, steps):
    idles(env, seed=seed, steps=steps, resets=True)

def overruns(env, *, seed, steps):
    idles(env, seed=seed, steps=2 * steps)

def spins(env, *, seed, steps):
    """In compiled code that lets no other thread of its process run."""
    Path({folder!r}, f"waiting-{{os.getpid()}}").touch()
    ctypes.PyDLL(None).sleep(300)

def logs(env, *, seed, steps):
    global LOG
    LOG = open(Path({folder!r}, "my.log"), "w")
    LOG.write("loss 1")
    atexit.register(Path({folder!r}, "exited").touch)
    return lambda observation: 1

def garbles(env, *, seed, steps):
    raise RuntimeError(os.fsdecode(b"caf" + bytes([0xE9])))

def doubles(env, *, seed, steps):
    overruns(env, seed=seed, steps=steps)
    return Policy([(1, 0), (34, 1)])

def dies(env, *, seed, steps):
    idles(env, seed=seed, steps=steps)
    os._exit(9)

def practises(env, *, seed, steps):
    idles(gymnasium.make(env.spec), seed=seed, steps=steps)
    return Policy([(1, 0), (34, 1)])

def quits(env, *, seed, steps):
    idles(env, seed=seed, steps=3)
    return lambda observation: 0
'''


@pytest.fixture
def my_agents(tmp_path, monkeypatch):
    """The module `mine`, in the working folder."""
    Path(tmp_path, "mine.py").write_text(AGENTS.format(folder=str(tmp_path)))
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    sys.modules.pop("mine", None)
