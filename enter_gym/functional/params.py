"""An environment's problem and modes as a pytree, checked once in plain Python."""

import dataclasses
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.core import checks_keywords
from enter_gym.envs.engine.observation_modes import knots_of
from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.envs.hidden.env import HiddenEnv
from enter_gym.envs.regimes import RegimesEnv
from enter_gym.envs.registration import EPISODE_STEPS
from enter_gym.model import checks
from enter_gym.model.actions import to_flags
from enter_gym.model.distributions import Quantity, Samples, Uniform
from enter_gym.model.fines import Fines
from enter_gym.model.hidden import UNSAID, is_hidden
from enter_gym.model.penalty import Penalty, PenaltyLike
from enter_gym.model.scenario import Scenario, ScenarioLike, load_scenario

OLDEST = 2**31 - 1  # the largest int32

_MOST_SUBSET_TYPES = 30
_LATEST_DEADLINE = 2**24 - 2  # float32 tells ages apart up to 2^24
_STATIC = {"static": True}


class Prices(NamedTuple):
    """A type asks one of its first `counts` entries of `lows`, plus up to its `widths`."""

    lows: Array
    counts: Array
    widths: Array


class Pytree:
    """A frozen dataclass that JAX can trace."""

    def replace(self, **changes: object) -> Self:
        """Return a copy with these fields changed.

        The new values are not checked, since they may be JAX tracers.
        """
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Params(Pytree):
    """The fixed parameters of one environment, as a JAX pytree. `make_params` makes one.

    Every number is a leaf, and only the modes are static. So parameters with the same modes and
    sizes can be stacked, and a sweep over them, such as over `beta`, is one `vmap`.

    Attributes:
        arrival: `arrival[regime, type]` is the probability that such a vehicle comes in a slot.
            Steady traffic has one regime.
        sensing: `sensing[regime, type]` is the probability that its data qualifies.
        cost: Each type's mean cost.
        prices: The distributions of the costs, or None if every cost is constant.
        beta: The weight of freshness in the loss. Money has the weight `1 - beta`.
        unit: The money that one unit of the penalty is worth.
        square: The penalty's coefficient of the squared age.
        linear: The penalty's coefficient of the age.
        fines: The penalty's deadlines and fines, or None if it has none.
        first: The probability of starting in each regime.
        transition: `transition[i, j]` is the probability of moving from regime `i` to regime `j`.
        max_age: The oldest age that observations tell apart.
        knots: Feature `k` of an observation rises from 0 to 1 between the ages `knots[k]` and
            `knots[k + 1]`. It is None in the observation mode "index".
        menu: In the action mode "frontier", `menu[action, type]` says whether that action recruits
            that type. Otherwise it is None.
        max_steps_in_episode: The time limit of the environment from `make`. The function `step` has
            none.
        action_mode: How an action names the types to recruit, as in `RecruitEnv`.
        reward_mode: "expected" or "realised", as in `RecruitEnv`.
        shows_regime: Whether the observation includes the regime, as in `RegimesEnv`.
        hidden: Whether the regime is hidden, as in `HiddenEnv`.
        unaided: Whether `info` is empty, as in an unaided `RecruitEnv`.
    """

    arrival: Array
    sensing: Array
    cost: Array
    prices: Prices | None
    beta: Array
    unit: Array
    square: Array
    linear: Array
    fines: Fines | None
    first: Array
    transition: Array
    max_age: Array
    knots: Array | None
    menu: Array | None
    max_steps_in_episode: Array
    action_mode: str = field(metadata=_STATIC)
    reward_mode: str = field(metadata=_STATIC)
    shows_regime: bool = field(metadata=_STATIC)
    hidden: bool = field(metadata=_STATIC)
    unaided: bool = field(default=False, metadata=_STATIC)


@checks_keywords
def twin_task(
    scenario: ScenarioLike,
    *,
    hidden: bool = UNSAID,
    beta: float | None = None,
    penalty: PenaltyLike | None = None,
    action_mode: str = "subset",
    observation_mode: str = "scaled",
    reward_mode: str = "expected",
    max_age: int | None = None,
    unaided: bool = False,
) -> ScenarioTask:
    """The task of the Gymnasium environment with these options, which checks them all."""
    loaded = load_scenario(scenario, beta=beta, penalty=penalty)
    hidden = is_hidden(loaded, hidden if hidden is UNSAID else checks.flag("hidden", hidden))
    kind = HiddenEnv if hidden else RegimesEnv if loaded.traffic else RecruitEnv
    return kind(
        loaded,
        action_mode=action_mode,
        observation_mode=observation_mode,
        reward_mode=reward_mode,
        max_age=max_age,
        unaided=unaided,
    ).task


def make_params(
    scenario: ScenarioLike = "paper", *, max_episode_steps: int = EPISODE_STEPS, **options: object
) -> Params:
    """Turn a scenario and the environment's options into the parameters of `reset` and `step`.

    Call it outside `jit`. It checks its arguments in plain Python, and raises a `ValueError` for a
    bad one.

    Args:
        scenario: A built-in name, a file's path, a `Scenario` or a mapping, with or without
            regimes.
        max_episode_steps: The time limit of the environment from `make`, or -1 for none. The
            function `step` ignores it.
        **options: `beta`, `penalty`, `action_mode`, `observation_mode`, `reward_mode`, `max_age`
            and `unaided`, as in `RecruitEnv`. `hidden=True` hides the regime, as in `HiddenEnv`.
            Without it the regime is shown, with a warning if the scenario's file hides it.

    Returns:
        The `Params`, a pytree that can be passed into compiled functions.

    Example::

        params = functional.make_params("four-types", penalty="linear")
        observation, state = functional.reset(jax.random.key(0), params)
    """
    return params_of(twin_task(scenario, **options), max_episode_steps)  # type: ignore[arg-type]


def params_of(task: ScenarioTask, max_episode_steps: int) -> Params:
    """The parameters of the environment whose twin has `task`."""
    scenario, types = task.problem, len(task.problem.fleet)
    _check_precision(task)
    limit = OLDEST if max_episode_steps == -1 else max_episode_steps
    limit = checks.integer("max_episode_steps (or -1)", limit, 1, OLDEST)
    (arrival, sensing, cost), traffic = task.means().transpose(2, 0, 1), scenario.traffic
    beta, unit, square, linear, fines = scenario.objective
    is_frontier = task.action_mode == "frontier"
    leaves = {
        "arrival": arrival,
        "sensing": sensing,
        "cost": cost[0],
        "prices": _prices([kind.cost for kind in scenario.fleet]),
        **{"beta": beta, "unit": unit, "square": square, "linear": linear, "fines": fines},
        "first": traffic.stationary if traffic else np.ones(1),
        "transition": traffic.matrix if traffic else np.eye(1),
        "max_age": task.max_age,
        "knots": knots_of(task.observation_mode, task.max_age),
        "menu": to_flags(task.frontier_actions(), types) if is_frontier else None,
        "max_steps_in_episode": limit,
    }
    return Params(
        **jax.tree.map(lambda leaf: jnp.asarray(np.asarray(leaf)), leaves),
        action_mode=task.action_mode,
        reward_mode=task.reward_mode,
        shows_regime=traffic is not None and not task.hides_state,
        hidden=task.hides_state,
        unaided=task.unaided,
    )


def _prices(costs: list[Quantity]) -> tuple[ArrayLike, ...] | None:
    if not any(isinstance(cost, Uniform | Samples) for cost in costs):
        return None
    rows = [
        cost.values
        if isinstance(cost, Samples)
        else [cost.low if isinstance(cost, Uniform) else cost]
        for cost in costs
    ]
    counts = np.array(list(map(len, rows)))
    lows = np.array([np.resize(row, counts.max()) for row in rows])
    widths = np.array([c.high - c.low if isinstance(c, Uniform) else 0.0 for c in costs])
    return Prices._make((lows, counts, widths))


def _check_precision(task: ScenarioTask) -> None:
    """Refuse what 32 bits cannot hold, rather than let it wrap or vanish."""
    scenario: Scenario = task.problem
    if task.action_mode == "subset" and len(scenario.fleet) > _MOST_SUBSET_TYPES:
        raise ValueError(
            f'in JAX action_mode="subset" has a limit of {_MOST_SUBSET_TYPES} types, since an '
            f'action is an int32, and this fleet has {len(scenario.fleet)}; use "binary"'
        )
    if task.observation_mode == "index" and task.states > OLDEST:
        raise ValueError(f"{task.states:,} states are past the limit of an int32; lower max_age")
    if jax.config.read("jax_enable_x64"):  # type: ignore[no-untyped-call]
        return
    penalty, weight = Penalty.load(scenario.penalty), scenario.beta * scenario.unit
    if penalty.fines and penalty.fines[-1][0] > _LATEST_DEADLINE:
        raise ValueError(
            f"a deadline of {penalty.fines[-1][0]:,} is past the limit of {_LATEST_DEADLINE:,} in "
            "float32; use longer slots, or jax_enable_x64"
        )
    sizes = weight, weight * penalty(1), penalty(OLDEST), weight * penalty(OLDEST)
    if min(sizes) < 1e-37 or max(sizes) > 1e38:
        raise ValueError(
            "this scenario's rewards are past the range of float32; bring unit and the penalty "
            "nearer to 1, or use jax_enable_x64"
        )
