"""How to ask each kind of agent for its actions, or for their probabilities."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from enter_gym.envs.world import Planner
from enter_gym.model import checks
from enter_gym.model.policy import AnyPolicy
from enter_gym.model.rules import Floats
from enter_gym.scoring.refusal import inexact
from enter_gym.scoring.stack import Stack, is_normalizer, is_sb3
from enter_gym.scoring.view import View, trial_order

Act = Callable[[Any, Any], tuple[Any, Any]]  # (observation, memory) -> (action, memory)

_BATCH = 8192


def planner_of(agent: Any) -> Planner | None:
    """For an agent that is defined on the true age: its policy for a given scenario."""
    policy = agent if isinstance(agent, AnyPolicy) else getattr(agent, "policy", None)
    if isinstance(policy, AnyPolicy):
        return lambda _: policy
    planner: Planner | None = getattr(agent, "_replan", None)
    return planner


def check_fit(agent: Any, stack: Stack, observations: Any, actions: Any) -> None:
    """Refuse a trained agent that would misread this environment's spaces."""
    if hasattr(agent, "_check_task"):
        agent._check_task(stack.task)
    elif _is_sb3_agent(agent):
        theirs = (agent.observation_space, agent.action_space)
        if theirs != (observations, actions):
            raise ValueError(
                f"the model was trained with the spaces {theirs}, but this environment has "
                f"{(observations, actions)}; pass one with the same modes and wrappers"
            )
        trained = getattr(agent, "_vec_normalize_env", None)
        if trained is not None and trained.norm_obs and not any(map(is_normalizer, stack.layers)):
            raise ValueError(
                "the model was trained under VecNormalize, which this environment lacks; "
                "pass that VecNormalize, with training = False"
            )


def actor(agent: Any, observations: Any, actions: Any, deterministic: bool) -> Act:
    """One way to call a table, a function or anything with `predict`."""
    if isinstance(agent, np.ndarray | list):
        table = _greedy(np.asarray(agent), observations, actions)
        return lambda observation, _: (table[observation - observations.start], None)
    if hasattr(agent, "predict"):
        return _predictor(agent.predict, deterministic)
    if callable(agent) and not isinstance(agent, type):
        return lambda observation, _: (agent(observation), None)
    raise ValueError(
        "agent must be a Policy, an object with predict, a Q-table or a function from an "
        f"observation to an action, not {checks.show(agent)}"
    )


def ask_actions(agent: Any, view: View) -> Any:
    """The agent's action in every state. It is asked again, and must say the same."""
    act = actor(agent, view.observation_space, view.action_space, deterministic=True)
    name = _name(agent)

    def ask(observation: Any) -> Any:
        action, memory = act(np.copy(observation) if own_array else observation, None)
        if memory is not None:
            raise inexact(f"{name} has memory: its predict returns a state")
        return np.array(action)

    own_array = isinstance(view.observations[0], np.ndarray)
    if _is_sb3_agent(agent) or getattr(agent, "_batched", False):
        # The same batches both times: a network's rounding may depend on a row's position.
        order = np.arange(view.states)
        actions = _in_batches(ask, view.observations)
        again = ask(_stacked(view.observations[:_BATCH]))
    else:
        order = trial_order(view.states)
        actions = np.array([_fit(ask(each), view) for each in view.observations])
        again = np.array([_fit(ask(view.observations[state]), view) for state in order])
    if not np.array_equal(actions[order[: len(again)]], again, equal_nan=True):
        raise inexact(
            f"{name} gave different actions for one observation, so it has memory or uses chance "
            "(if it has action_probabilities, score it with deterministic=False)"
        )
    return actions


def ask_probabilities(agent: Any, view: View) -> Floats:
    """For each state, the probability of each numbered action or of each flag."""
    if hasattr(agent, "action_probabilities"):
        ask = agent.action_probabilities
    elif _is_sb3_agent(agent):
        ask = lambda batch: sb3_probabilities(agent, batch)  # noqa: E731
    else:
        raise ValueError(
            f"deterministic=False needs action probabilities, and {_name(agent)} has none; give "
            "it action_probabilities(observations), or use simulate"
        )
    table: Floats = _in_batches(ask, view.observations).astype(float)
    if not np.array_equal(table[:_BATCH], ask(_stacked(view.observations[:_BATCH])), True):
        raise inexact(f"{_name(agent)} gave different probabilities for one observation")
    return table


def sb3_probabilities(model: Any, observations: Any, epsilon: float | None = None) -> Floats:
    """An SB3 model's or policy's action probabilities: epsilon-greedy for DQN."""
    import torch

    policy = getattr(model, "policy", model)
    if hasattr(policy, "q_net"):
        epsilon = getattr(model, "exploration_rate", 0.0) if epsilon is None else epsilon
        greedy, _ = policy.predict(observations, deterministic=True)
        size = int(policy.action_space.n)
        return np.where(greedy[:, None] == np.arange(size), 1 - epsilon, 0.0) + epsilon / size
    if hasattr(policy, "lstm_actor") or not hasattr(policy, "get_distribution"):
        raise inexact(f"{_name(model)} has memory, or no distribution over discrete actions")
    policy.set_training_mode(False)
    with torch.no_grad():
        logits = policy.get_distribution(policy.obs_to_tensor(observations)[0]).distribution.logits
    # In double precision: a float32 probability of recruiting can round to 0 and fake a stall.
    numbered = isinstance(policy.action_space, spaces.Discrete)
    table = logits.double().softmax(-1) if numbered else logits.double().sigmoid()
    return np.asarray(table.cpu().numpy())


def _is_sb3_agent(agent: Any) -> bool:
    return is_sb3(agent, "common.base_class", "BaseAlgorithm") or is_sb3(
        agent, "common.policies", "BasePolicy"
    )


def _name(agent: Any) -> str:
    return f"the agent {getattr(agent, '__name__', type(agent).__name__)}"


def _predictor(predict: Callable[..., Any], deterministic: bool) -> Act:
    parameters = inspect.signature(predict).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    fixed = {"deterministic": deterministic} if takes_any or "deterministic" in parameters else {}

    def act(observation: Any, memory: Any) -> tuple[Any, Any]:
        answer = predict(observation, **fixed, **({} if memory is None else {"state": memory}))
        return answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)

    return act


def _greedy(table: Any, observations: Any, actions: Any) -> Any:
    if not (isinstance(observations, spaces.Discrete) and isinstance(actions, spaces.Discrete)):
        raise ValueError('a Q-table needs observation_mode="index" and numbered actions')
    shape = (int(observations.n), int(actions.n))
    if table.shape != shape or table.dtype.kind not in "iuf" or np.isnan(table).any():
        raise ValueError(
            f"a Q-table must hold numbers, without NaN, in the shape {shape}, not {table.shape}"
        )
    return table.argmax(axis=1) + actions.start


def _fit(action: Any, view: View) -> Any:
    """One action in its space's shape. An agent that works in batches adds an axis of 1."""
    shape = view.action_space.shape
    if action.dtype.kind not in "biuf" or action.shape not in (shape, (1, *(shape or ()))):
        raise ValueError(
            f"action must be in {view.action_space}, not {checks.show(action.tolist())}"
        )
    numbered = isinstance(view.action_space, spaces.Discrete) and action.dtype.kind == "b"
    return action.reshape(shape).astype(np.int64 if numbered else action.dtype)


def _stacked(observations: Any) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.array(observations)


def _in_batches(ask: Callable[[Any], Any], observations: Any) -> Any:
    starts = range(0, len(observations), _BATCH)
    return np.concatenate([ask(_stacked(observations[k : k + _BATCH])) for k in starts])
