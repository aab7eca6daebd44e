"""An agent that is ready to be scored, from its name on the command line."""

from pathlib import Path
from typing import Any

import enter_agents
from enter_agents.catalogue import FIXED
from enter_agents.learners.recipe import LEARNERS
from enter_bench import user_agents
from enter_bench.setting import Setting
from enter_gym.model import checks
from enter_gym.scoring.stack import Stack


def find_player(
    name: str, setting: Setting, seed: int = 0, steps: int | None = None
) -> tuple[Stack, Any]:
    """The agent, and an environment that is encoded as it expects."""
    if name in FIXED:
        stack = Stack.of(setting.make())
        return stack, FIXED[name](stack)
    if Path(name).exists():
        learner = enter_agents.load(name)
        return Stack.of(setting.make(**learner._task.options)), learner
    if user_agents.is_user_agent(name):
        return user_agents.build(name, setting, seed, steps or user_agents.DEFAULT_STEPS)
    if name in LEARNERS:
        raise ValueError(f"{name} has to learn first: run train, then give the folder it saves")
    raise ValueError(
        f"unknown agent {name!r}{checks.suggestion(name, FIXED)}, a saved learner's folder "
        "or module:function"
    )
