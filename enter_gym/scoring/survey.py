"""An agent's whole behaviour in an environment: one `Behaviour` per situation."""

from typing import Any

import numpy as np
from gymnasium import spaces

from enter_gym.model.behaviour import Behaviour
from enter_gym.model.rules import Bools, Floats
from enter_gym.scoring.asking import ask_actions, ask_probabilities, check_fit, planner_of
from enter_gym.scoring.refusal import inexact
from enter_gym.scoring.stack import Stack
from enter_gym.scoring.view import View, view_of

MAX_PROBABILITIES = 2**27


def survey(stack: Stack, agent: Any, deterministic: bool = True) -> list[Behaviour]:
    view = view_of(stack)
    if plan := planner_of(agent):
        if not view.keeps_actions and view.action_space == stack.task.actions.space:
            raise inexact("a wrapper changes the actions, and this agent is defined by bitmasks")
        return stack.task.world.behaviours(plan)
    check_fit(agent, stack, view.observation_space, view.action_space)
    if getattr(agent, "_uniform", False):
        return [_uniform(view)] * len(stack.task.world.situations)
    if not deterministic:
        return _stochastic(agent, view)
    view.look()
    return [Behaviour(*runs) for runs in _runs(view.recruits(ask_actions(agent, view)), view)]


def _uniform(view: View) -> Behaviour:
    if view.keeps_actions and view.task.action_mode != "frontier":
        return Behaviour([1], np.full((1, view.task.actions.types), 0.5))
    size = _width(view)
    return Behaviour([1], view.menu(size), np.full((1, size), 1 / size))


def _stochastic(agent: Any, view: View) -> list[Behaviour]:
    size = _width(view)
    view.look()
    table = ask_probabilities(agent, view)
    if table.shape != (view.states, size) or not ((table >= 0) & (table <= 1)).all():
        raise ValueError(
            f"action_probabilities must give {size} numbers from 0 to 1 for each observation"
        )
    if isinstance(view.action_space, spaces.MultiBinary):
        return [Behaviour(*runs) for runs in _runs(table, view)]
    totals = table.sum(axis=1, keepdims=True)
    if np.abs(totals - 1).max() > 1e-5:
        worst = totals.flat[np.abs(totals - 1).argmax()]
        raise ValueError(f"action_probabilities must sum to 1 for each observation, not {worst:g}")
    menu = view.menu(size)
    return [Behaviour(starts, menu, mixture) for starts, mixture in _runs(table / totals, view)]


def _width(view: View) -> int:
    """How many probabilities describe one state."""
    space = view.action_space
    if isinstance(space, spaces.MultiBinary) and view.keeps_actions:
        return view.task.actions.types
    if not isinstance(space, spaces.Discrete):
        raise inexact(f"probabilities over {space} cannot be followed through its wrappers")
    if int(space.n) * view.states > MAX_PROBABILITIES:
        raise inexact(
            f"{view.states:,} states by {space.n:,} actions is past the limit of "
            f'{MAX_PROBABILITIES:,} probabilities, which action_mode="binary" avoids'
        )
    return int(space.n)


def _runs(table: Bools | Floats, view: View) -> list[tuple[list[int], Any]]:
    """For each situation: the ages at which the row changes, and the rows there."""
    runs = []
    for rows in table.reshape(-1, view.task.max_age, table.shape[1]):
        starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
        runs.append(((starts + 1).tolist(), rows[starts]))
    return runs
