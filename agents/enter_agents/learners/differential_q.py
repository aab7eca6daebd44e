"""Differential Q-learning (Wan, Naik and Sutton, 2021): tabular, average-reward, no discount.

    error   = reward - rate + max Q(next state) - Q(state, action)
    Q(state, action) += step * error
    rate             += rate_step * step * error

Each pair has a step size of its own, which falls with its visits. The result is greedy for a
running average of the table (Polyak and Ruppert's device), since neighbouring actions differ by
less than the table's noise.
"""

import numpy as np

from enter_agents.agent import NotApplicableError
from enter_agents.learners.learner import Learner, TableLearner
from enter_agents.learners.progress import Progress
from enter_agents.learners.recipe import Recipe
from enter_gym._compiled import compiled
from enter_gym.model.rules import Floats, Ints

MAX_PAIRS = 2**26

_LEAST_ROUNDS = 20  # of episodes, however small the budget
_RECENCY = 4  # the average weights round k by about k^(_RECENCY - 1)


def learn(recipe: Recipe, progress: Progress) -> Learner:
    if recipe.options["observation_mode"] != "index":
        raise NotApplicableError('differential-q is a table, and needs observation_mode="index"')
    settings = recipe.settings
    episodes = recipe.steps // settings["episode_steps"]
    lanes = max(1, min(settings["environments"], episodes // _LEAST_ROUNDS))
    env = recipe.vector_env(lanes, settings["episode_steps"])
    shape = (int(env.single_observation_space.n), int(env.single_action_space.n))
    if shape[0] * shape[1] > MAX_PAIRS:
        raise NotApplicableError(
            f"a table of {shape[0]:,} by {shape[1]:,} is past the limit of {MAX_PAIRS:,} entries; "
            'lower max_age, or use action_mode="frontier"'
        )
    rng = np.random.default_rng(recipe.seed).spawn(1)[0]
    table, visits, greedy = np.zeros(shape), np.zeros(shape), np.zeros(shape[0], np.int64)
    rate, rate_step = 0.0, settings["rate_step"] / table.size
    average, rounds = np.zeros(shape), 0

    def snapshot() -> Learner:
        return TableLearner(recipe, (average if rounds else table).argmax(axis=1))

    states, _ = env.reset(seed=recipe.seed)
    for steps in range(lanes, recipe.steps + lanes, lanes):
        explore = rng.random(lanes) < settings["exploration"]
        actions = np.where(explore, rng.integers(shape[1], size=lanes), greedy[states])
        following, rewards, _, truncated, _ = env.step(actions)
        rate = _update(
            table, visits, greedy, rate, states, actions, rewards, following,
            settings["patience"], settings["decay"], rate_step,
        )  # fmt: skip
        states = following
        if truncated.any():
            rounds += 1
            average += (table - average) * _RECENCY / (rounds + _RECENCY - 1)
            states, _ = env.reset(options={"age": rng.integers(1, env.max_age + 1, lanes)})
        progress.reach(steps, snapshot)
    learner = snapshot()
    learner.steps = steps
    return learner


@compiled
def _update(
    table: Floats,
    visits: Floats,
    greedy: Ints,
    rate: float,
    states: Ints,
    actions: Ints,
    rewards: Floats,
    following: Ints,
    patience: float,
    decay: float,
    rate_step: float,
) -> float:
    for lane in range(len(states)):
        state, action, after = states[lane], actions[lane], following[lane]
        step = (1 + visits[state, action] / patience) ** -decay
        error = rewards[lane] - rate + table[after, greedy[after]] - table[state, action]
        table[state, action] += step * error
        rate += rate_step * step * error
        visits[state, action] += 1
        greedy[state] = table[state].argmax()
    return rate
