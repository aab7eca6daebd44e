"""An agent that is ready to be scored, from its name on the command line."""

from pathlib import Path

import enter_agents
from enter_agents.catalogue import FIXED
from enter_agents.training.kinds import LEARNERS
from enter_bench import user_agents
from enter_bench.env_config import EnvConfig
from enter_bench.pairing import Pairing
from enter_gym.model import checks
from enter_gym.scoring.env.wrapper_stack import EnvLike


def find_player(
    name: str, env_config: EnvConfig, seed: int = 0, steps: int | None = None
) -> tuple[EnvLike, object]:
    """An environment that is encoded as the agent expects, and the agent."""
    if name in FIXED:
        env = env_config.make(**env_config.entry.baseline_options)
        return env, FIXED[name].make(env)
    if Path(name).exists():
        learner = enter_agents.load(name)
        return env_config.make(**learner._task.options), learner
    if user_agents.is_user_agent(name):
        pairing = Pairing(env := env_config.make())
        with pairing.watching():
            returned = user_agents.call(name, env, seed, steps or user_agents.DEFAULT_STEPS)
        return pairing.pair(returned)
    if name in LEARNERS:
        raise ValueError(f"{name} has to learn first: run train, then give the folder it saves")
    raise ValueError(
        f"unknown agent {name!r}{checks.suggestion(name, FIXED)}, a saved learner's folder "
        "or module:function"
    )
