"""One slot at many places at once: the lanes of a vector, the sites of a network, or both."""

import numpy as np

from enter_gym.envs.engine.arrivals import Arrivals
from enter_gym.envs.engine.late_import import kernels
from enter_gym.envs.engine.task import Task
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.records import Records

Events = dict[str, Bools | Floats]  # the entries of `info` other than "age", with one row a lane

_FEW_TYPES = 2  # up to so many, each number of types gets machine code of its own


def play_slot(
    task: Task,
    arrivals: Arrivals,
    ages: Ints,
    subsets: PackedSubsets,
    rng: np.random.Generator,
    decisions: Records | None,
) -> tuple[Floats, Events]:
    """Step `ages` in place and fill in any `decisions`. Give the rewards, and what happened."""
    types = arrivals.means.shape[1]
    played = kernels().play_slot(
        ages,
        subsets,
        rng.random((len(ages), types)),
        arrivals.rows,
        arrivals.means,
        arrivals.objectives,
        arrivals.prices(rng, arrivals.rows),
        task.reward_mode == "realised",
        decisions,
        (0,) * types if types <= _FEW_TYPES else None,
    )
    return with_names(*played)


def with_names(
    rewards: Floats, updated: Bools, responded: Bools, qualified: Bools, paid: Floats
) -> tuple[Floats, Events]:
    """What a compiled loop returns, as the rewards and the events."""
    return rewards, {
        "updated": updated,
        "responded": responded,
        "qualified": qualified,
        "paid": paid,
    }


def blank_events(task: Task, lanes: int) -> Events:
    """The events of a reset, in which nothing has happened."""
    flags = np.zeros((lanes, *task.age_shape, len(task.problem.fleet)), dtype=bool)
    events: Events = {key: flags.copy() for key in task.info_keys if key != "age"}
    return events | {"updated": flags[..., 0].copy(), "paid": flags.astype(float)}
