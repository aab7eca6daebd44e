"""One instance of the problem: a fleet, and the weight of freshness against money."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from enter_gym._files import StrPath
from enter_gym.model import checks, schema
from enter_gym.model.actions import TypeMeans, all_subsets
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.objective import Objective
from enter_gym.model.penalty import SQUARE, Penalty, PenaltyLike
from enter_gym.model.random_fleets import fleet_number, random_fleet
from enter_gym.model.regimes import Traffic
from enter_gym.model.rules import next_age
from enter_gym.model.scenario_file import SCENARIOS
from enter_gym.model.sums import stay_loss
from enter_gym.model.vehicles import VehicleType

MAX_TYPES = 256
MAX_ARRAY_PAIRS = 2**24
SLOT_SECONDS = (1e-6, 86_400)


class TruncatedMDP(NamedTuple):
    """Row `s` is age `s + 1` and column `a` a bitmask. The last axis is (update, no update)."""

    rewards: Floats
    next_states: Ints
    probabilities: Floats


@dataclass(frozen=True)
class Scenario:
    """The problem at one site: which vehicles pass, and how much a fresh map is worth.

    Time passes in slots, and the map's age is the number of slots since its last update, counted
    from 1. A slot's loss is `(1 - beta) * paid + beta * unit * penalty(age)`, and the reward is
    minus that. Whatever takes a scenario also takes a built-in name such as "paper", a file's path
    or a mapping. A scenario is immutable, so use `dataclasses.replace` to vary one.

    Attributes:
        fleet: The vehicle types, as a list of `VehicleType`. Bit `n` of an action recruits the
            `n`-th.
        beta: The weight of freshness in the loss, in (0, 1]. Money has the weight `1 - beta`.
        unit: The money that one unit of the penalty is worth.
        traffic: A `Traffic`, if the traffic switches between regimes. None is the paper's steady
            traffic, in which the arrival probabilities never change.
        name: What reports call the scenario, in place of its file's name.
        slot: The length of a slot in seconds, if the arrivals were measured from a vehicle log.
        penalty: The penalty on the age. Give "square" as in the paper, "linear", a `Penalty` or a
            mapping of its terms. It is kept as a `Penalty`.

    Example::

        bus = enter_gym.VehicleType(arrival=0.2, cost=2.0, sensing=0.9, name="bus")
        scenario = enter_gym.Scenario([bus], beta=0.01, penalty="linear")
        env = gym.make("HDMapRecruit-v0", scenario=scenario)
    """

    fleet: Sequence[VehicleType]
    beta: float
    unit: float = 1.0
    traffic: Traffic | None = None
    name: str | None = field(default=None, compare=False)
    slot: float | None = field(default=None, compare=False)
    penalty: PenaltyLike = SQUARE

    def __post_init__(self) -> None:
        object.__setattr__(self, "fleet", checked_fleet(self.fleet))
        object.__setattr__(self, "beta", checked_beta(self.beta))
        unit = checks.number("unit", self.unit, checks.SMALLEST, checks.LARGEST)
        object.__setattr__(self, "unit", unit)
        object.__setattr__(self, "penalty", Penalty.load(self.penalty))
        if self.name is not None:
            checks.text("name", self.name)
        if self.slot is not None:
            object.__setattr__(self, "slot", checks.number("slot", self.slot, *SLOT_SECONDS))
        checks.distinct("the types' names", self.type_names)
        self._check_arrivals()

    def _check_arrivals(self) -> None:
        if not isinstance(self.traffic, Traffic | None):
            raise ValueError(f"traffic must be a Traffic or None, not {checks.show(self.traffic)}")
        if self.traffic and self.sensing_varies:  # then one arrival may serve every regime
            fleet = (
                replace(kind, arrival=[kind.arrival] * self.regime_count)
                if isinstance(kind.arrival, float)
                else kind
                for kind in self.fleet
            )
            object.__setattr__(self, "fleet", tuple(fleet))
        for name, kind in zip(self.type_names, self.fleet, strict=True):
            if isinstance(kind.sensing, tuple) and not (
                self.traffic and len(kind.sensing) == self.regime_count
            ):
                wanted = f"one probability, or a list of {self.regime_count} with one per regime"
                wanted = wanted if self.traffic else "one value (a list needs a [traffic] table)"
                raise ValueError(f"sensing of {name!r} must be {wanted}, not {list(kind.sensing)}")
            if np.shape(kind.arrival) != ((self.regime_count,) if self.traffic else ()):
                wanted = (
                    f"a list of {self.regime_count} probabilities, one per regime"
                    if self.traffic
                    else "one probability (a list needs a [traffic] table)"
                )
                raise ValueError(f"arrival of {name!r} must be {wanted}, not {kind.arrival}")
        visited = np.flatnonzero(self.traffic.stationary).tolist() if self.traffic else [0]
        if not any(p * r >= checks.SMALLEST for k in visited for p, r, _ in self.means(k)):
            raise ValueError(
                "this fleet can never update the map: at least one type needs an arrival and a "
                f"sensing above 0 (their product at least {checks.SMALLEST:g})"
            )

    @property
    def objective(self) -> Objective:
        """The loss function that planners use, made of `beta`, `unit` and the penalty."""
        return Penalty.load(self.penalty).weighted(self.beta, self.unit)

    @property
    def type_names(self) -> tuple[str, ...]:
        """The types' names. Those without one are called "type 1", "type 2" and so on."""
        return tuple(kind.name or f"type {n}" for n, kind in enumerate(self.fleet, 1))

    @property
    def regime_count(self) -> int:
        """The number of regimes, which is 1 in steady traffic."""
        return len(self.traffic.regimes) if self.traffic else 1

    @property
    def sensing_varies(self) -> bool:
        """Whether the sensing of some vehicle type is given regime by regime."""
        return any(isinstance(kind.sensing, tuple) for kind in self.fleet)

    def means(self, regime: int = 0) -> list[TypeMeans]:
        """Return `(arrival, mean sensing, mean cost)` for each type in `regime`, counted from 0.

        A policy's payoff depends on the fleet only through these numbers.
        """
        fleet: Any = self.fleet
        if self.traffic is None:
            return [(t.arrival, t.mean_sensing, t.mean_cost) for t in fleet]
        sensing = (r[regime] if isinstance(r := t.mean_sensing, tuple) else r for t in fleet)
        return [(t.arrival[regime], r, t.mean_cost) for t, r in zip(fleet, sensing, strict=True)]

    def averaged(self) -> "Scenario":
        """Return this scenario without its regimes, at the long-run mean arrival probabilities.

        Sensing that depends on the regime is averaged over the vehicles that come. A scenario in
        steady traffic is returned as it is.
        """
        if self.traffic is None:
            return self
        fleet = [_averaged(kind, self.traffic.stationary) for kind in self.fleet]
        return replace(self, fleet=fleet, traffic=None)

    def require_steady(self, purpose: str, instead: str) -> None:
        """Raise a `ValueError` if the scenario has regimes, for code that needs steady traffic.

        The message names `purpose` as what does not apply, and ends with the advice `instead`.
        """
        if self.traffic is not None:
            raise ValueError(f"{purpose} does not apply to a scenario with regimes; {instead}")

    def to_arrays(self, states: int, exact: bool = False) -> TruncatedMDP:
        """Write out the paper's truncated MDP as arrays, for use with another MDP solver.

        State `s` is the age `s + 1`, and action `a` is a bitmask, so every subset of the types is
        an action. The scenario must have steady traffic.

        Args:
            states: The number of ages to keep. Without an update, the oldest stays as it is.
            exact: Let the last state stand for all later ages too, as it does for an agent that
                sees `"index"` observations with `max_age=states`. Its reward is then the mean over
                the stay there, so every deterministic policy earns its true payoff. An action that
                never updates would earn minus infinity there, and gets twice the lowest other
                reward, so that no solver chooses it. By default the age is simply capped, which is
                another problem unless `states` is large.

        Returns:
            A named tuple of `rewards[s, a]`, `next_states[s, a, k]` and `probabilities[s, a, k]`,
            where `k` is 0 for an update and 1 for no update.
        """
        self.require_steady("to_arrays", "use solve, or averaged() for its mean traffic")
        states = checks.integer("states", states, 1)
        if states << len(self.fleet) > MAX_ARRAY_PAIRS:
            raise ValueError(
                f"{states:,} states by 2^{len(self.fleet)} actions is past the limit of "
                f"{MAX_ARRAY_PAIRS:,} pairs; use fewer states, or solve with policy-iteration"
            )
        success, miss, spend = all_subsets(self.means())
        ages = np.arange(1, states + 1)[:, None]
        successors = np.minimum(next_age(ages, np.array([1, 0])), states) - 1
        losses = self.objective.slot_loss(ages, miss, spend)
        if checks.flag("exact", exact):
            can = success >= checks.SMALLEST
            losses[-1, can] = stay_loss(self.objective, states, success[can], miss[can], spend[can])
            losses[-1, ~can] = 2 * losses.max()
        return TruncatedMDP(
            rewards=-losses,
            next_states=np.repeat(successors[:, None, :], len(miss), axis=1),
            probabilities=np.tile(np.stack([success, miss], axis=-1), (states, 1, 1)),
        )

    @staticmethod
    def load(source: "ScenarioLike") -> "Scenario":
        """Read a scenario from a built-in name such as "paper", a file's path or a mapping.

        A name such as "random-17" gives a fleet drawn from that number, which is always the same.
        A mapping has the same keys as a scenario file. A `Scenario` is returned as it is.
        """
        return load_scenario(source)

    def save(self, path: StrPath) -> None:
        """Write the scenario to a file that `load` reads. The file is replaced atomically."""
        SCENARIOS.write(self.to_mapping(), path)

    def to_mapping(self) -> schema.JsonObject:
        """Return the scenario as a dict of JSON values, from which `load` makes an equal one."""
        penalty = None if self.penalty == SQUARE else Penalty.load(self.penalty).to_plain()
        newer = penalty or self.sensing_varies or (self.traffic and self.traffic.hidden)
        mapping = {
            "format": schema.PENALTY_FORMAT if newer else schema.SCENARIO_FORMAT,
            **{name: getattr(self, name) for name in ("beta", "unit", "name", "slot")},
            "penalty": penalty,
            "traffic": self.traffic and schema.plain_traffic(self.traffic),
            "fleet": schema.plain_fleet(self.fleet),
        }
        return {key: value for key, value in mapping.items() if value is not None}


ScenarioLike = Scenario | StrPath | Mapping[str, Any]


def load_scenario(
    source: ScenarioLike,
    *,
    beta: float | None = None,
    penalty: PenaltyLike | None = None,
    unfitted: bool = False,
) -> Scenario:
    """Read a scenario, with any `beta` and `penalty` in place of its own.

    An `unfitted` one may leave out its arrivals, which then stand at 1.
    """

    def build(mapping: Mapping[str, object]) -> Scenario:
        return Scenario(**schema.scenario_fields(mapping, unfitted))

    if isinstance(source, Scenario):
        scenario = source
    elif isinstance(source, Mapping):
        scenario = build(source)
    elif (number := fleet_number(source)) is not None:
        scenario = build(random_fleet(number))
    elif isinstance(source, str | os.PathLike):
        scenario = SCENARIOS.read(source, build)
        if not unfitted:
            SCENARIOS.check_shares(source, scenario.fleet)
    else:
        raise ValueError(
            "scenario must be a built-in name, a path, a Scenario or a mapping, "
            f"not {checks.show(source)}"
        )
    scenario = scenario if beta is None else replace(scenario, beta=beta)
    return scenario if penalty is None else replace(scenario, penalty=penalty)


def _averaged(kind: VehicleType, law: Floats) -> VehicleType:
    arrival = min(1.0, float(law @ np.array(kind.arrival)))
    if not isinstance(kind.sensing, tuple):
        return replace(kind, arrival=arrival)
    sensing = np.average(kind.mean_sensing, weights=law * kind.arrival if arrival else law)
    return replace(kind, arrival=arrival, sensing=min(1.0, float(sensing)))


def checked_fleet(given: object) -> tuple[VehicleType, ...]:
    """`given` as a tuple of vehicle types, with at least one and at most `MAX_TYPES`."""
    fleet = checks.items("fleet", given)
    if not fleet:
        raise ValueError("fleet is empty; it needs at least one vehicle type")
    if len(fleet) > MAX_TYPES:
        raise ValueError(
            f"fleet has {len(fleet):,} vehicle types, past the limit of {MAX_TYPES}; "
            "merge similar ones"
        )
    for kind in fleet:
        if not isinstance(kind, VehicleType):
            raise ValueError(f"fleet must hold VehicleType values, not {checks.show(kind)}")
    return fleet


def checked_beta(beta: object) -> float:
    """`beta` as a float in (0, 1]."""
    if isinstance(beta, int | float) and beta == 0:
        raise ValueError(
            "beta must be in (0, 1], not 0: if freshness counts for nothing, no policy is best"
        )
    return checks.number("beta", beta, checks.SMALLEST, 1)
