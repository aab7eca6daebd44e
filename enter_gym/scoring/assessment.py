"""The best score that can be had of an agent, for benchmarks and learning curves."""

import math
import warnings

from enter_gym.envs.engine.comparators import OPTIMUM
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.planning.comparison import BoundScore
from enter_gym.scoring.exact import Finding, examine
from enter_gym.scoring.harness import Harness
from enter_gym.scoring.layers import EnvLike, Layers
from enter_gym.scoring.playing import Entrant, Game
from enter_gym.scoring.simulation import simulate

_SITE_SLOTS, _LEAST_SLOTS, _MOST_SLOTS = 10**6, 5000, 50_000


def assess(env: EnvLike, agent: object) -> Finding:
    """The exact score, with normalisers frozen; or on a large network a `BoundScore`."""
    layers = Layers.of(env)
    task = layers.task
    if task.why_inexact() is None or task.comparator.against == OPTIMUM:
        return examine(env, agent, frozen=True)
    slots = min(max(_SITE_SLOTS // math.prod(task.age_shape), _LEAST_SLOTS), _MOST_SLOTS)
    used = ODOMETER.slots
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run holds too few cycles")
        try:
            run = simulate(env, agent, slots)
        finally:
            ODOMETER.slots = used  # these slots are the judge's, and not the learner's
    if run.gap is None or run.gap_interval is None:
        raise ValueError("the agent's environment has other dynamics, so it has no gap")
    bound = task.comparator.payoff
    measures = run.payoff, run.mean_age, run.mean_cost, None, bound, run.gap, 1 / (1 + run.gap)
    return Finding([], BoundScore(*measures, run.gap_interval, peak_age=run.peak_age, how=run.how))


def play_on(env: EnvLike, agent: object, slots: int, seed: int) -> None:
    """Let `agent` play `slots` more slots of an environment's one life, which really moves on."""
    layers = Layers.of(env)
    entrant = Entrant.of(agent, layers, True)
    with Harness(layers) as harness:
        end = harness.core.hooks.slots + slots
        game = Game(harness, entrant, seed)
        game.start(None)
        while harness.core.hooks.slots < end:
            game.step()
