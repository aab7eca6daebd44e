"""The optimal agent."""

from contextlib import suppress
from typing import Any

from enter_agents.applicability import traits_of
from enter_agents.fixed.hidden import BeliefOracle
from enter_agents.fixed.planned import PlannedAgent
from enter_agents.fixed.sites import JointOptimum
from enter_gym import Scenario, solve
from enter_gym.envs.engine.entry import Trait
from enter_gym.model import checks
from enter_gym.model.penalty import SQUARE
from enter_gym.model.policy import AnyPolicy
from enter_gym.planning.solving import EXACT, METHODS
from enter_gym.planning.value_iteration import BudgetError
from enter_gym.scoring.env.wrapper_stack import EnvLike


class Oracle(PlannedAgent):
    """Plays the optimal policy.

    The oracle is given the true model, so it shows the best that a learner could reach. On a
    network it plays the optimum of all the sites together, which can be found for up to about three
    sites.

    Where the regime is hidden, the oracle needs memory. It keeps its belief about the regime in the
    state that `predict` returns, so write `action, state = oracle.predict(observation, state)`. It
    has no `policy` attribute there, nor on a network.

    Args:
        env: The environment to plan for.
        method: A planner's name, as for `enter_gym.solve`. By default the paper's problem is solved
            by the paper's bound-based relative value iteration (RVI). Policy iteration is used for
            regimes, for penalties other than the square, and where RVI would take too much work.
            The two give the same policy. A network and a hidden regime take no `method`.

    Example::

        env = gym.make("HDMapRecruit-v0")
        observation, info = env.reset(seed=0)
        action, _ = enter_agents.Oracle(env).predict(observation)
    """

    def __new__(cls, env: EnvLike, method: str | None = None) -> Any:
        """A network and a hidden regime each have an oracle of another kind."""
        traits = Trait.NONE if env is None or cls is not Oracle else traits_of(env)
        if not traits & (Trait.MANY_SITES | Trait.HIDDEN):
            return super().__new__(cls)
        if method is not None:
            raise ValueError("this environment has one planner, so its oracle takes no method")
        return BeliefOracle(env) if Trait.HIDDEN in traits else JointOptimum(env)

    def __getnewargs__(self) -> tuple[None]:
        return (None,)  # a copy is made without an environment

    def __init__(self, env: EnvLike, method: str | None = None) -> None:
        self._method = None if method is None else checks.one_of("method", method, METHODS)
        super().__init__(env)

    def _make_policy(self, scenario: Scenario) -> AnyPolicy:
        policy: AnyPolicy | None = None
        if self._method is None and scenario.traffic is None and scenario.penalty == SQUARE:
            with suppress(BudgetError):
                policy = solve(scenario, "bound-rvi").policy
        return policy or solve(scenario, self._method or EXACT, hidden=False).policy
