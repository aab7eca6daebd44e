"""Opens the environments and the agents that 0.2.0 pickled, whose insides had other classes.

Each of those classes has a stand-in here, under its old name. Pickle fills in the innermost objects
first. Most stand-ins just keep what they are given, until a task or an environment is rebuilt from
them. The environment then goes on exactly as it would have.
"""

from abc import ABC, abstractmethod
from collections import deque
from types import SimpleNamespace
from typing import cast

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine import meters
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.comparators import OptimalValues as _OptimalValues
from enter_gym.envs.engine.core import Core
from enter_gym.envs.engine.history import HISTORY, Slot
from enter_gym.envs.engine.hooks import Hooks
from enter_gym.envs.engine.scenario_task import SteadyTask
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import MODE_NAMES, Modes
from enter_gym.envs.engine.vector import NativeVectorEnv, PastStep
from enter_gym.envs.fleets import FleetsTask
from enter_gym.envs.regimes import RegimesTask
from enter_gym.envs.replay import ReplayTask
from enter_gym.envs.sites import task as sites
from enter_gym.model.records import named


class _Kept(SimpleNamespace):
    """An object's old attributes."""

    def bitmask(self) -> None:
        """An environment held this method of its action mode, so pickle looks it up."""


class _Replaced(ABC):
    """Turns into the object of today that `replacement` makes of its old attributes."""

    def __setstate__(self, state: dict[str, object]) -> None:
        new = self.replacement(SimpleNamespace(**state))
        self.__class__, self.__dict__ = type(new), vars(new)  # type: ignore[assignment]

    @abstractmethod
    def replacement(self, old: SimpleNamespace) -> object: ...


SubsetCode = FrontierCode = BinaryCode = IndexCode = RampCode = _Kept
SubsetRequests = FlagRequests = Bids = SideBySide = _Kept
ScenarioWorld = RegimeWorld = FleetWorld = ReplayWorld = NetworkWorld = _Kept
Memo = dict


class Task(_Replaced):
    """A task kept its problem in a separate object, its world."""

    def replacement(self, old: SimpleNamespace) -> object:
        """The task of the same problem and modes. The world's attributes tell which that is."""
        world, modes = old.world, Modes(*(getattr(old, name) for name in MODE_NAMES))
        if hasattr(world, "network"):
            return sites.NetworkTask(world.network, modes)
        if hasattr(world, "recording"):
            return ReplayTask(world.recording, modes)
        if hasattr(world, "traffic"):
            return RegimesTask(world.scenario, modes)
        return (
            FleetsTask(modes) if hasattr(world, "contexts") else SteadyTask(world.scenario, modes)
        )


NetworkTask = Task


class OptimalValues(_Replaced):
    """The comparator of one site."""

    def replacement(self, old: SimpleNamespace) -> object:
        """The same, with nothing cached."""
        return _OptimalValues(old._values)


class JointValues(_Replaced):
    """The comparators of a network."""

    def replacement(self, old: SimpleNamespace) -> Comparator:
        """The one of the same kind."""
        from enter_gym.envs.sites import comparators  # loads Numba

        if hasattr(old, "_optimum"):
            return comparators.JointValues(old._network, old._optimum)
        return comparators.PricedValues(old._network, old._plans, old.payoff)


PricedValues = JointValues


class Meter:
    """The meters of one environment and of a vector. Only one attribute's name has changed."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(comparator=state.pop("yardstick"), **state)
        kind = meters.LaneMeter if "_clock" in state else meters.Meter
        self.__class__ = kind  # type: ignore[assignment]


LaneMeter = Meter


class ArrivalProcess(_Kept):
    """The traffic. An environment that finds this in its place asks it for the upgrade."""

    def upgrade_environment(self, env: Core) -> None:
        """Give `env`, which holds its old attributes, those of today."""
        if isinstance(env, NativeVectorEnv):
            _upgrade_vector(env)
        else:
            _upgrade_single(cast(SingleEnv, env))
        arrivals = env._arrivals
        arrivals.means, arrivals.objectives.beta[:] = named(self.means), self.beta
        moving = vars(self).keys() & {"rows", "contexts", "_now", "_entered"}
        vars(arrivals).update({name: getattr(self, name) for name in moving})


_RegimeArrivals = _FleetArrivals = _ReplayArrivals = ArrivalProcess


def _upgrade_single(env: SingleEnv) -> None:
    old = SimpleNamespace(**{"_meters": (), "_one_life": False, "_played": 0, **vars(env)})
    for name in ("_bitmask", "_meters", "_one_life", "_played", "_slots", "_subsets", "_outcomes"):
        vars(env).pop(name, None)
    kept = ("_age", "_ages", "_row", "_block", "_history", "action_space", "observation_space")
    env._set_up(env.task, env.render_mode)
    vars(env).update({name: getattr(old, name) for name in kept if hasattr(old, name)})
    env.hooks = Hooks(old._meters, None, old._one_life, old._played)
    if isinstance(env, RecruitEnv):
        env._history = deque((Slot(*each) for each in old._history), HISTORY)
        env._traffic = [(*rest, next_row) for next_row, *rest in getattr(old, "_slots", ())]


def _upgrade_vector(env: NativeVectorEnv) -> None:
    keys = env.task.info_keys
    env._arrivals = env.task.arrivals(env.num_envs)
    env._mask_keys = vars(env).pop("_keys")[len(keys) :]
    steps = (
        PastStep(ages, subsets, dict(zip(keys[1:], events, strict=True)))
        for ages, subsets, events in vars(env)["_history"]
    )
    env._history = deque(steps, HISTORY)
