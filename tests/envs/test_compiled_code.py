"""Compiled code follows the rules' source, and needs no disk."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from numba.core.caching import FunctionCache

from enter_gym._compiled import compiled
from support.answers import ROOT

PROGRAM = """
from enter_gym._compiled import compiled
from enter_gym.model.rules import next_age

older = compiled(lambda age: next_age(age, 0))
print(older(1), len(older.stats.cache_hits))
"""


def answer():
    env = {**os.environ, "NUMBA_CACHE_DIR": "cache"}
    return subprocess.check_output([sys.executable, "program.py"], text=True, env=env).split()


def test_an_emptied_index_is_mended():
    Path("program.py").write_text(PROGRAM)
    assert answer() == ["2", "0"]
    (index,) = Path("cache").rglob("*.nbi")
    index.write_bytes(b"")
    assert [answer(), answer()] == [["2", "0"], ["2", "1"]]


def test_a_vector_runs_if_numba_moves_its_cache_classes():
    Path("program.py").write_text(
        "import gymnasium, numba.core.caching\n"
        "del numba.core.caching.CompileResultCacheImpl\n"
        "envs = gymnasium.make_vec('enter_gym:HDMapRecruit-v0', 2)\n"
        "envs.reset()\n"
        "print(*envs.step([0, 0])[-1]['age'])"
    )
    assert answer() == ["2", "2"]


def test_a_change_of_the_rules_is_compiled_anew():
    shutil.copytree(ROOT / "enter_gym", "enter_gym", ignore=shutil.ignore_patterns("*.nb?"))
    Path("program.py").write_text(PROGRAM)
    assert [answer(), answer()] == [["2", "0"], ["2", "1"]]
    rules = Path("enter_gym/model/rules.py")
    rules.write_text(rules.read_text().replace("(1 - updated) + 1", "(1 - updated) + 10"))
    assert answer() == ["11", "0"]


def test_a_full_disk_means_no_cache(monkeypatch):
    attempts = []

    def full(*arguments):
        attempts.append(arguments)
        raise OSError("no space left on device")

    monkeypatch.setattr(FunctionCache, "save_overload", full)
    assert (compiled(lambda x: x + 1)(1), len(attempts)) == (2, 1)


def test_code_that_is_stored_under_another_signature_is_compiled_anew():
    Path("program.py").write_text(PROGRAM.replace("print(", "older(1.5)\nprint("))
    assert answer() == ["2", "0"]
    first, second = Path("cache").rglob("*.nbc")
    code = first.read_bytes(), second.read_bytes()
    second.write_bytes(code[0])
    first.write_bytes(code[1])
    assert [answer(), answer()] == [["2", "0"], ["2", "2"]]
