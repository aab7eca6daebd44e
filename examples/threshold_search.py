"""A learner for the benchmark. From this folder:

enter-gym benchmark --protocol unaided --agent threshold_search:learn --published --out results
"""

import gymnasium as gym
import numpy as np

from enter_gym import Policy


def learn(env, *, seed, steps, candidates=16):
    """Try some ages from which to recruit everyone, and keep the one that earned most."""
    thresholds = np.geomspace(2, env.unwrapped.max_age, candidates).astype(int)
    # One life for each threshold. A copy made from `env.spec` is unaided if `env` is.
    modes = {"observation_mode": "index", "action_mode": "binary"}
    envs = gym.make_vec(env.spec, candidates, max_episode_steps=-1, **modes)
    everyone, earned = np.ones(envs.single_action_space.n, np.int8), np.zeros(candidates)
    observations, _ = envs.reset(seed=seed)
    for _ in range(steps // candidates):
        observations, rewards, *_ = envs.step(np.outer(observations + 1 >= thresholds, everyone))
        earned += rewards
    return Policy([(1, 0), (thresholds[earned.argmax()], 2 ** len(everyone) - 1)])
