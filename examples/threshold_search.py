"""A learner for the benchmark. From this folder:

enter-gym benchmark --agent threshold_search:learn --agent oracle --out results
"""

import numpy as np

from enter_gym import Policy


def learn(env, *, seed, steps):
    """Try each age from which to recruit everyone, and keep the one that earned most."""
    everyone, earned = int(env.action_space.n) - 1, {}
    thresholds = np.unique(np.geomspace(2, env.unwrapped.max_age, 16).astype(int))
    for threshold in thresholds:
        # With one seed, every threshold meets the same traffic. The task has no real time limit.
        _, info = env.unwrapped.reset(seed=seed)
        earned[threshold] = 0.0
        for _ in range(steps // len(thresholds)):
            _, reward, _, _, info = env.unwrapped.step(everyone * (info["age"] >= threshold))
            earned[threshold] += reward
    return Policy([(1, 0), (max(earned, key=earned.get), everyone)])
