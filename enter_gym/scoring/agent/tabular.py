"""Tables as agents: Q-values, probabilities or actions, in an array or a dictionary."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from enter_gym.model import checks
from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.agent.kinds import AgentInput, Candidate, name_of
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import Request
from enter_gym.scoring.libraries import to_numpy


def is_table(agent: object) -> bool:
    """Whether `agent` is plain data, with no code of its own to ask."""
    is_data = isinstance(agent, list | Mapping) or hasattr(agent, "__dlpack__")  # any array has it
    return is_data and not any(hasattr(agent, name) for name in ("predict", "act", "__call__"))


def table_candidate(agent: object, driver: Driver, request: Request) -> Candidate:
    """Greedy among the actions that are allowed; or drawing, if its rows are probabilities."""
    observations, actions = driver.observation_space, driver.action_space
    if not (isinstance(observations, spaces.Discrete) and isinstance(actions, spaces.Discrete)):
        raise ValueError(
            'a Q-table needs observation_mode="index" and numbered actions; with other modes, '
            "pass a function that looks an observation up"
        )
    name, shape = name_of(agent), (int(observations.n), int(actions.n))
    table = _dense(agent, observations, actions) if isinstance(agent, Mapping) else to_numpy(agent)

    def rows(seen: object) -> Array:
        return np.asarray(table[to_numpy(seen) - observations.start])

    if table.shape == shape[:1] and table.dtype.kind in "biu":
        return Candidate(name, "by its table of actions", lambda v: (rows(v.observation) + 0, None))
    if table.shape != shape or table.dtype.kind not in "iuf" or np.isnan(table).any():
        raise ValueError(
            f"a Q-table must hold numbers, without NaN, in the shape {shape}, and a table of "
            f"actions whole numbers in the shape {shape[:1]}, not {table.shape}"
        )

    def allowed(view: AgentInput) -> Floats:
        values = rows(view.observation).astype(float)
        if view.mask is not None:  # an allowed action beats a forbidden one, even at -inf
            values = np.where(to_numpy(view.mask), np.nan_to_num(values), -np.inf)
        return values

    def greedy(view: AgentInput) -> tuple[object, None]:
        return allowed(view).argmax(axis=-1) + actions.start, None

    def is_tied(view: AgentInput) -> bool:
        values = allowed(view)
        return bool((values == values.max(axis=-1, keepdims=True)).sum(axis=-1).max() > 1)

    def probabilities(batch: object, masks: object) -> Floats:
        kept = rows(batch) * (1.0 if masks is None else to_numpy(masks).astype(bool))
        return np.asarray(kept / np.maximum(kept.sum(axis=1, keepdims=True), 1e-300))

    if request.deterministic:
        how = "greedy over its table, with ties to the lowest action"
        return Candidate(name, how, greedy, batched=True, obeys_masks=True, is_tied=is_tied)
    if (table < 0).any() or not np.allclose(table.sum(axis=1), 1, atol=1e-5):
        raise ValueError(
            "deterministic=False needs action probabilities, and the rows of this table do not "
            "sum to 1; pass a table of probabilities"
        )
    how = "drawn by its table of probabilities"
    return Candidate(name, how, greedy, True, probabilities, obeys_masks=True)


def _dense(
    table: Mapping[object, object], states: spaces.Discrete, actions: spaces.Discrete
) -> Array:
    """A dictionary by state, or by state and action, as an array. It gains no entries."""
    numbers = [range(int(s.start), int(s.start + s.n)) for s in (states, actions)]
    by_pairs = any(isinstance(key, tuple) for key in table)
    keys = {(s, a) for s in numbers[0] for a in numbers[1]} if by_pairs else numbers[0]
    if stray := [key for key in table if key not in keys]:
        raise ValueError(
            f"the table has the key {checks.show(stray[0])}, which is no observation of {states}; "
            "pass a function that looks an observation up"
        )
    if by_pairs:
        return np.array([[_entry(table, (s, a)) for a in numbers[1]] for s in numbers[0]])
    rows = [_entry(table, state) for state in numbers[0]]
    rows = [[_entry(r, a) for a in numbers[1]] if isinstance(r, Mapping) else r for r in rows]
    return np.array(list(map(to_numpy, rows)))


def _entry(table: Mapping[object, object], key: object) -> object:
    if key in table:
        return table[key]
    if default := getattr(table, "default_factory", None):
        return default()
    raise ValueError(
        f"the table has no entry for {key}, and a score needs the action in every state; fill "
        "it in, or pass a function that has a default"
    )
