"""The agents by name."""

from collections.abc import Callable
from dataclasses import dataclass

from enter_agents.fixed.baselines import Auction, Averaged, Draim, Random, ZeroWait
from enter_agents.fixed.hidden import AgeOnly
from enter_agents.fixed.oracle import Oracle
from enter_agents.fixed.sites import Index, Myopic, OldestFirst, Whittle
from enter_agents.training.kinds import LEARNERS
from enter_gym.envs.engine.entry import Trait
from enter_gym.model import checks
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.interfaces import Agent


@dataclass(frozen=True)
class Fixed:
    """An agent that does not learn, and the traits of the environments that it is meant for."""

    make: Callable[[EnvLike], Agent]
    needs: Trait = Trait.NONE
    knows_the_model: bool = True


FIXED = {
    "oracle": Fixed(Oracle),
    "zero-wait": Fixed(ZeroWait, Trait.ONE_SITE, knows_the_model=False),
    "draim": Fixed(Draim, Trait.ONE_SITE | Trait.OBSERVED),
    "auction": Fixed(Auction, Trait.ONE_SITE),
    "random": Fixed(Random, knows_the_model=False),
    "averaged": Fixed(Averaged, Trait.REGIMES),
    "age-only": Fixed(AgeOnly, Trait.HIDDEN),
    "index": Fixed(Index, Trait.MANY_SITES),
    "whittle": Fixed(Whittle, Trait.MANY_SITES),
    "myopic": Fixed(Myopic, Trait.MANY_SITES),
    "oldest-first": Fixed(OldestFirst, Trait.MANY_SITES),
}

DESCRIPTIONS = {
    **{name: (kind.make.__doc__ or "").partition("\n")[0] for name, kind in FIXED.items()},
    **{name: kind.description for name, kind in LEARNERS.items()},
}


def fixed_agents(traits: Trait) -> list[str]:
    """The agents that do not learn and are meant for an environment with these traits."""
    return [name for name, kind in FIXED.items() if kind.needs in traits]


def make(name: str, env: EnvLike) -> Agent:
    """Make an agent that needs no training, by the name that `enter-gym list` shows.

    Example::

        env = gym.make("HDMapRecruit-v0")
        print(enter_gym.score(env, enter_agents.make("draim", env)).gap)
    """
    if isinstance(name, str) and name in LEARNERS:
        raise ValueError(f"{name} has to learn first; use enter_agents.train({name!r}, scenario)")
    return FIXED[checks.one_of("agent", name, FIXED)].make(env)
