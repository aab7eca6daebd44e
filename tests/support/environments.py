"""Every registered environment in every mode. A new registration joins the suites by itself."""

import itertools

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from enter_gym.envs.action_codes import ACTION_MODES
from enter_gym.envs.observation_codes import OBSERVATION_MODES
from enter_gym.envs.registration import ENVIRONMENTS, FLEETS
from enter_gym.envs.task import REWARD_MODES

_REFUSED = {FLEETS: {"frontier", "index"}}


def _cases(reward_modes):
    for env_id, *modes in itertools.product(
        ENVIRONMENTS, ACTION_MODES, OBSERVATION_MODES, reward_modes
    ):
        if not _REFUSED.get(env_id, set()) & set(modes):
            options = dict(
                zip(("action_mode", "observation_mode", "reward_mode"), modes, strict=True)
            )
            yield pytest.param(env_id, options, id="-".join([env_id, *modes]))


each_env = pytest.mark.parametrize("env_id", ENVIRONMENTS)
each_mode = pytest.mark.parametrize("env_id, options", list(_cases(REWARD_MODES)))
each_encoding = pytest.mark.parametrize("env_id, options", list(_cases(["expected"])))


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
