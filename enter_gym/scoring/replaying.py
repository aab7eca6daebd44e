"""`replay`: a policy, an agent or a network's plan, played exactly on recorded traffic."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

from enter_gym._files import StrPath
from enter_gym.envs.engine.scenario_task import ModelledTask
from enter_gym.model import checks
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.freshness import deadline_in_slots
from enter_gym.model.network import Network
from enter_gym.model.policy import AnyPolicy, by_regime
from enter_gym.model.problem import Problem, ProblemLike, as_network, load_problem
from enter_gym.model.rules_file import read_rules
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.planning.cycle import Evaluation
from enter_gym.scoring.env.wrapper_stack import WrapperStack, is_env
from enter_gym.scoring.errors import warn_user
from enter_gym.scoring.exact import examine
from enter_gym.traffic.log import LogSources, Remarks
from enter_gym.traffic.observed import Observed, observe
from enter_gym.traffic.opening import read_traffic
from enter_gym.traffic.options import Columns, Counting, Reading, option
from enter_gym.traffic.plan_replay import PlanReplay, replay_plan
from enter_gym.traffic.recording import Recording, record

if TYPE_CHECKING:
    from enter_gym.planning.sites.allocation import Allocation
    from enter_gym.planning.sites.daily import Progress


@overload
def replay(
    log: LogSources, scenario: ProblemLike, policy: "Allocation | StrPath", **options: Any
) -> PlanReplay: ...


@overload
def replay(
    log: LogSources, scenario: ScenarioLike, policy: object, **options: Any
) -> Evaluation: ...


def replay(
    log: LogSources,
    scenario: ProblemLike,
    policy: object,
    *,
    slot: float | None = None,
    site: Columns | None = None,
    count: Columns | None = None,
    day_counts: str | None = None,
    interval: float | None = None,
    absent: str | None = None,
    zeros: str | None = None,
    per_hour: bool = False,
    deadline: int | str | None = None,
    **reading: Any,
) -> Evaluation | PlanReplay:
    """Compute what a policy, or a network's plan, would have done on recorded traffic.

    Use it to test a plan on real arrivals, which need not be independent as the model assumes. The
    log says who came, but whose data qualifies is still random, and the result is the exact
    expectation over that. Counts do not say in which slots the vehicles came, so for counts it is
    also the expectation over random times within each interval.

    Args:
        log: The traffic data, in any form that `fit` takes.
        scenario: The scenario, or for a plan its network. It gives the loss, and the types'
            classes, shares, costs and sensing. Its arrival probabilities are not used.
        policy: A `Policy`, a `RegimePolicy`, or an agent that has one as its `policy`. Any other
            agent that `score` takes is given with its environment, as `(env, agent)`. It may also
            be a plan, which is the `Allocation` that `allocate` returns, or the path of a rules
            file as `Allocation.save_rules` writes it.
        slot: The length of a slot in seconds. By default it is the one that the scenario was fitted
            to, or else 1.
        site: The columns that name each row's counter, as for `fit`. Only a plan takes this
            argument and the next six.
        count: The columns that count an interval's vehicles, as for `fit`.
        day_counts: The range of columns that count a day's intervals, as for `fit`.
        interval: The length of a counting interval in seconds, as for `fit`.
        absent: What an interval with no row is, as for `fit`.
        zeros: "real" believes every run of zeros, as for `fit`.
        per_hour: The counts are vehicles an hour, as for `fit`.
        deadline: The age above which a map is late, such as "15min" or a number of slots. The
            result then has a `late_share`, for a plan at each site. The default is a plan's own.
        **reading: How to read the data, with the same keywords as for `fit`.

    Returns:
        An `Evaluation` for a policy, with its averages per slot over the log. For a plan it is a
        `PlanReplay`, which sets the replayed ages and payments beside the predicted ones.

    Example::

        best = enter_gym.solve("highway")
        replayed = enter_gym.replay("simulated", "highway", best.policy)
        print(best.mean_age, replayed.mean_age)  # in the model, and on the log
    """
    from enter_gym.planning.sites.allocation import Allocation, network_of  # loads Numba
    from enter_gym.planning.sites.allocator import Allocator

    counting = Counting(count, day_counts, interval, absent, zeros, per_hour)
    replayer = Replayer(log, load_problem(scenario), slot, site, counting, Reading.of(reading))
    if isinstance(policy, str | os.PathLike):
        return replayer.of_plan(replayer.plan_in(policy, deadline))
    if isinstance(policy, Allocation):
        allocator = Allocator(network_of(policy))
        return replayer.of_plan(allocator.with_deadline(policy, replayer.in_slots(deadline)))
    replayer.plays_a_plan(has_plan=False, has_agents=True)
    behaviours = replayer.behaviours_of(policy)
    return replayer.recording.evaluate(behaviours, replayer.in_slots(deadline))


@dataclass(frozen=True)
class Replayer:
    """One log and one problem, for `replay` and the command alike. The log is read only once."""

    log: LogSources
    problem: Problem
    slot: float | None
    site: Columns | None
    counting: Counting
    reading: Reading

    def plays_a_plan(self, has_plan: bool, has_agents: bool) -> bool:
        """Agents are for a scenario on a vehicle log. All else needs a network's plan."""
        is_network = isinstance(self.problem, Network) or self.site is not None
        if (needs_plan := has_plan or is_network or bool(self.counting)) and has_agents:
            raise ValueError(
                "a policy or --agent is for a scenario on a vehicle log; a network, sites, counts "
                "and a budget are replayed with the plan of allocate"
            )
        return needs_plan

    @cached_property
    def recording(self) -> Recording:
        """The log as the scenario's types see it."""
        assert isinstance(self.problem, Scenario)
        return record(self.log, self.problem, self.slot, self.reading)

    def behaviours_of(self, agent: object) -> list[Behaviour]:
        """What a policy, its carrier or a pair `(env, agent)` does in each regime."""
        scenario = self.problem
        assert isinstance(scenario, Scenario)
        types, regimes = len(scenario.fleet), scenario.regime_count
        if isinstance(agent, tuple) and len(agent) == 2 and is_env(agent[0]):
            task = WrapperStack.of(agent[0]).task
            theirs = task.problem if isinstance(task, ModelledTask) else None
            if theirs is None or (len(theirs.fleet), theirs.regime_count) != (types, regimes):
                raise ValueError(
                    "the agent's environment must have the scenario's types and regimes"
                )
            return examine(*agent, frozen=True).behaviours
        policy = agent if isinstance(agent, AnyPolicy) else getattr(agent, "policy", None)
        if not isinstance(policy, AnyPolicy):
            raise ValueError(
                f"policy must be a Policy or an agent with one, not {checks.show(agent)}; give any "
                "other agent with its environment, as (env, agent)"
            )
        acts = callable(agent) or hasattr(agent, "predict")
        if policy is not agent and not getattr(agent, "plays_its_policy", not acts):
            warn_user(
                f"{type(agent).__name__} is replayed by its policy, which may not be what it "
                "plays; pass that policy itself, or the agent with its environment, as (env, agent)"
            )
        return [Behaviour.of(each, types) for each in by_regime(policy, regimes, types)]

    @cached_property
    def network(self) -> Network:
        """The problem as a network, whose slot is that of the replay."""
        network, slot = as_network(self.problem), self.slot
        if slot is not None and network.slot not in (None, slot):
            raise ValueError(
                f"the network's ages are in slots of {network.slot:g} s; leave out {option('slot')}"
            )
        return network if network.slot else replace(network, slot=slot or 1.0)

    @cached_property
    def observed(self) -> tuple[list[Observed], Remarks]:
        """The log's sites as the network's fleet sees them. A lone site needs no name there."""
        network, site = self.network, self.site
        if site is None and network.sites[1:]:
            raise ValueError(f"name the log's column of sites with {option('site')}, as for fit")
        data = read_traffic(self.log, self.reading, self.counting, site)
        observed = list(observe(data, network.fleet, network.slot or 1.0, self.reading))
        if site in (None, "none") and not (observed[1:] or network.sites[1:]):
            observed = [replace(each, name=network.site_names[0]) for each in observed]
        return observed, data.remarks

    def in_slots(self, deadline: int | str | None) -> int | None:
        """A deadline as the user gives it, in the slots of the replay."""
        slot = self.slot or self.problem.slot or 1.0
        return None if deadline is None else deadline_in_slots(deadline, slot)

    def plan_in(
        self, rules: StrPath, deadline: int | str | None, progress: "Progress | None" = None
    ) -> "Allocation":
        """The plan in a rules file, with what the network predicts for it."""
        from enter_gym.planning.sites.allocator import Allocator

        schedules = read_rules(rules, self.network)
        return Allocator(self.network, progress).follow(schedules, self.in_slots(deadline))

    def of_plan(self, plan: "Allocation", progress: "Progress | None" = None) -> PlanReplay:
        """Play each site's rules on its own traffic."""
        observed, remarks = self.observed

        def counted_off() -> Iterator[Observed]:
            for done, each in enumerate(observed):
                if progress:
                    progress("Replaying", done, len(observed))
                yield each

        return replay_plan(counted_off(), self.network, plan, remarks)
