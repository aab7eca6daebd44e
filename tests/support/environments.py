"""Every registered environment in every mode. A new registration joins the suites by itself."""

import itertools

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from enter_gym.envs.engine.action_modes import ACTION_MODES
from enter_gym.envs.engine.observation_modes import OBSERVATION_MODES
from enter_gym.envs.engine.task import REWARD_MODES
from enter_gym.envs.registration import ENVIRONMENTS, FLEETS, HIDDEN, SITES

ONE_SITE = [env_id for env_id in ENVIRONMENTS if env_id != SITES]

_REFUSED = {FLEETS: {"frontier", "index"}, SITES: {"frontier"}, HIDDEN: {"index"}}


def _each(env_ids, reward_modes):
    names = ("action_mode", "observation_mode", "reward_mode")
    cases = itertools.product(env_ids, ACTION_MODES, OBSERVATION_MODES, reward_modes)
    return pytest.mark.parametrize(
        "env_id, options",
        [
            pytest.param(
                env_id, dict(zip(names, modes, strict=True)), id="-".join([env_id, *modes])
            )
            for env_id, *modes in cases
            if not _REFUSED.get(env_id, set()) & set(modes)
        ],
    )


each_env = pytest.mark.parametrize("env_id", ENVIRONMENTS)
each_mode = _each(ENVIRONMENTS, REWARD_MODES)
each_encoding = _each(ENVIRONMENTS, ["expected"])
# For tests that read one age. Their counterparts for many sites are in tests/sites.
each_one_site = pytest.mark.parametrize("env_id", ONE_SITE)
each_one_site_encoding = _each(ONE_SITE, ["expected"])


def recruiting(env, bitmask):
    """The action that asks for `bitmask` at every site of every lane; -1 is everyone."""
    types = len(env.unwrapped.task.problem.fleet)
    return np.full(env.action_space.shape, bitmask % 2**types)[()]


def some_actions(env, count, seed=0):
    env.action_space.seed(seed)
    return [env.action_space.sample() for _ in range(count)]


def play(env, actions, seed=None):
    """Every result, from a reset if there is a seed."""
    start = [] if seed is None else [env.reset(seed=seed)]
    return start + [env.step(action) for action in actions]


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def column(results, key):
    return np.array([result[-1][key] for result in results])


def through_predict(agent):
    """The agent as a plain function, so that a score cannot use its `policy`."""
    return lambda observation: agent.predict(observation)[0]
