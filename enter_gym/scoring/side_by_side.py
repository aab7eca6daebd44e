"""A quick simulation of one of our own agents, in many native environments at once."""

import numpy as np

from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.vector import native_twin
from enter_gym.planning.comparison import SimulatedScore
from enter_gym.scoring.interfaces import Agent

LANES, SLOTS = 256, 2000

_STUDENT_T = 1.9693  # the 97.5% point with LANES - 1 degrees of freedom


def simulate_lanes(core: SingleEnv, agent: Agent) -> SimulatedScore:
    """The greedy agent's gap, from independent lives that each begin with a warm-up."""
    envs, warm_up = native_twin(core, LANES), core.task.warm_up
    (observations, info), state = envs.reset(seed=0), None
    ages = paid = updates = 0.0
    for slot in range(-warm_up, SLOTS):
        if slot == 0:
            meter, ages, paid, updates = envs.start_meter(), 0.0, 0.0, 0.0
        actions, state = agent.predict(observations, state)
        ages += info["age"].sum()
        observations, _, _, _, info = envs.step(actions)
        paid, updates = paid + info["paid"].sum(), updates + info["updated"].sum()
    best, slots = core.task.comparator.payoff, LANES * SLOTS
    gaps = np.asarray(envs.read_meter(meter).regret) / (SLOTS * -best)
    gap, margin = float(gaps.mean()), _STUDENT_T * float(gaps.std(ddof=1)) / LANES**0.5
    return SimulatedScore(
        best * (1 + gap),
        float(ages / slots),
        float(paid / slots),
        None,
        best,
        gap,
        1 / (1 + gap),
        (gap - margin, gap + margin),
        peak_age=float(slots / updates) if updates else None,
        how=f"its predict(deterministic=True), with its state, in {LANES} lives of {SLOTS:,} "
        f"slots, each after a warm-up of {warm_up:,}",
    )
