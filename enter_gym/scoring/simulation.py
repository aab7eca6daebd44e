"""An estimate of the payoff, from the user's real agent in the user's real environment."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

import numpy as np

from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.meters import Meter
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Ages, Task
from enter_gym.model import checks
from enter_gym.model.arrays import Floats
from enter_gym.planning.comparison import Simulation
from enter_gym.scoring.agent.kinds import ResolvedAgent
from enter_gym.scoring.agent.resolve import resolve
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import Request, warn_user
from enter_gym.scoring.rollout import Rollout

BATCHES = 30

_STUDENT_T = 2.0452  # the 97.5% point with BATCHES - 1 degrees of freedom
_ENOUGH_CYCLES = 20 * BATCHES
_MEMORIES_A_BATCH = 4  # times the slots for which a hidden regime lasts


def simulate(
    env: EnvLike, agent: object, steps: int = 100_000, seed: int = 0, deterministic: bool = True
) -> Simulation:
    """Estimate an agent's long-run average reward by running it, where `score` cannot be used.

    It takes every `env` and `agent` that `score` does, and also those with memory, chance or
    dynamics of their own. The run is one unbroken trajectory, which ignores the time limit. A
    wrapper that counts an episode's steps is still reset at that limit, but the map's age goes on.

    Args:
        env: One of this package's environments, as for `score`. It is put back as it was.
        agent: The agent, in any form that `score` takes.
        steps: The number of slots to play. In `FleetsEnv` they are shared among the held-out
            fleets. On a network too large to solve, and with a hidden regime, a warm-up comes
            before them.
        seed: The seed of the traffic. If the agent uses chance, seed it yourself.
        deterministic: False lets the agent sample its actions.

    Returns:
        A `Simulation`, with the estimated `payoff` and `gap`, and their 95% confidence intervals.

    Warns:
        UserWarning: If the run holds too few updates of the map, or too few changes of a hidden
            regime, for its intervals to be trusted. Raise `steps` then.

    Example::

        env = gym.make("HDMapRecruit-v0")
        result = enter_gym.simulate(env, enter_agents.Random(env, seed=0), steps=10_000)
        print(result.payoff, result.interval)
    """
    steps, seed = checks.integer("steps", steps, BATCHES), checks.integer("seed", seed, 0)
    stack = WrapperStack.of(env)
    return simulated(stack, resolve(agent, stack, Request("simulate", deterministic)), steps, seed)


def simulated(
    stack: WrapperStack, agent: ResolvedAgent, steps: int, seed: int = 0, frozen: bool = False
) -> Simulation:
    """`simulate`, for a resolved agent. `frozen` holds normalisers at their statistics."""
    trials = stack.task.averaged_contexts
    with sandboxed(stack, frozen=frozen, counted=True) as driver:
        rollout, warm_up = Rollout(driver, agent, seed), min(stack.task.warm_up, steps)
        if trials is None:
            rollout.start(seed)
            while driver.slots < warm_up:
                rollout.step()
            runs = [_in_batches(rollout, tally := _Tally(driver), steps)]
        else:
            runs, tally = [], _Tally(driver)
            for context_index in trials:
                rollout.start(None if runs else seed, State(1, context_index))
                runs.append(_in_cycles(rollout, tally, math.ceil(steps / len(trials))))
        driver.check_parameters()
        has_gap = not (driver.faults or has_peeked(driver.core))
    warn_if_short(tally.has_enough_cycles(len(runs)), tally.cycles, steps, stack.task)
    agent.warn_of_unused("simulate")
    how = rollout.how + f"; after a warm-up of {warm_up:,} slots" * bool(warm_up)
    return estimate(runs, tally.comparators if has_gap else [], tally.peak_age, how)


def has_peeked(core: SingleEnv) -> bool:
    """Whether a run has read the true regime, with a warning if so."""
    if core.hooks.peeked:
        warn_user(
            "the true regime was read during the run, so it has no gap: that is estimated for "
            "agents that cannot see the regime. Its payoff is the mean of the realised rewards"
        )
    return core.hooks.peeked


def warn_if_short(has_enough_cycles: bool, cycles: float, steps: int, task: Task) -> None:
    """Warn where a run's intervals cannot be trusted."""
    if not has_enough_cycles:
        warn_user(
            f"the run holds too few cycles between updates ({cycles:,.0f}) for its 95% "
            "intervals, which are likely to be too narrow; raise steps"
        )
    elif steps < (enough := round(_MEMORIES_A_BATCH * BATCHES * task.memory)):
        warn_user(
            "the run holds too few changes of the hidden regime for its 95% intervals, which are "
            f"likely to be too narrow; raise steps to {enough:,}"
        )


class _Tally:
    """Running totals, taken beneath the wrappers, which may rescale rewards."""

    def __init__(self, driver: Driver) -> None:
        self.driver, driver.on_slot = driver, self._add
        self.comparators: list[Comparator] = []
        self.slots, self.cycles = 0, 0.0
        self._peaks: list[Floats] = []  # for each run: each site's updates, and their ages' sum
        self._sites = math.prod(driver.task.age_shape)
        self._objective = driver.task.problem.objective
        self._reward = self._age = self._cost = self._sizes = self._squared_sizes = 0.0

    def start(self) -> None:
        core = self.driver.core
        self._peaks.append(np.zeros((2, self._sites)))
        with suppress(ValueError):  # no gap can be told there
            comparator = core.task.comparator_in(core.true_state().context_index)
            core.hooks.meters = (Meter(comparator),)
            self.comparators.append(comparator)

    def _add(self, age: Ages, reward: float, info: Info) -> None:
        self.slots += 1
        self._reward += reward
        if isinstance(age, int):
            self._age += age
            self._cost += sum(info["paid"].tolist())
            if info["updated"]:
                size = age * self._objective.penalty(float(age))
                self._peaks[-1][:, 0] += 1, age
                self._count(1, size, size**2)
        else:
            self._age += age.sum() / self._sites
            self._cost += info["paid"].sum()
            lengths = age[info["updated"]].astype(float)
            sizes = lengths * self._objective.penalty(lengths)
            self._peaks[-1] += info["updated"], age * info["updated"]
            self._count(len(sizes), sizes.sum(), sizes @ sizes)

    def _count(self, cycles: int, sizes: float, squared_sizes: float) -> None:
        self.cycles += cycles / self._sites
        self._sizes += sizes
        self._squared_sizes += squared_sizes

    @property
    def peak_age(self) -> float | None:
        updates, ages = np.swapaxes(self._peaks, 0, 1)
        return float((ages / updates).mean()) if updates.all() else None

    def totals(self) -> tuple[float, ...]:
        regret = sum(meter.regret for meter in self.driver.core.hooks.meters)
        return self.slots, self._reward + self.driver.extra_reward, self._age, self._cost, regret

    def has_enough_cycles(self, runs: int) -> bool:
        """A cycle's size is its length times its last penalty. A few large ones can carry a run."""
        if self.cycles < max(BATCHES, 5 * runs):
            return False
        return self.cycles >= _ENOUGH_CYCLES or self._sizes**2 / self._squared_sizes >= 2 * BATCHES


def _in_batches(rollout: Rollout, tally: _Tally, steps: int) -> Floats:
    """The totals of each of `BATCHES` equal parts of one trajectory."""
    tally.start()
    marks = [tally.totals()]
    for batch in range(1, BATCHES + 1):
        while tally.slots * BATCHES < batch * steps:
            rollout.step()
        marks.append(tally.totals())
    return np.diff(marks, axis=0)


def _in_cycles(rollout: Rollout, tally: _Tally, steps: int) -> Floats:
    """The totals of whole cycles, since a short run that ended within one would be biased."""
    tally.start()
    marks, core, end = [tally.totals()], tally.driver.core, tally.slots + steps
    while marks[-1][0] < end:
        rollout.step()
        if core.age == 1 or tally.slots >= end + 2 * core.max_age:
            marks.append(tally.totals())
    return np.diff(marks, axis=0)


def estimate(
    runs: list[Floats],
    comparators: Sequence[Comparator],
    peak_age: float | None,
    how: str,
    quantile: float = _STUDENT_T,
) -> Simulation:
    """The mean over some runs of their averages per slot, with a gap if there are `comparators`.

    A run has a row for each of its independent parts: its slots, reward, age, payment and regret.
    """
    averages, variances = [], []
    for parts in runs:
        slots, totals = parts[:, :1], parts[:, 1:]
        averages.append(totals.sum(axis=0) / slots.sum())
        spread = ((totals - slots * averages[-1]) ** 2).sum(axis=0) / slots.sum() ** 2
        variances.append(spread * len(parts) / max(len(parts) - 1, 1))
    means = np.mean(averages, axis=0)
    margins = quantile * np.sqrt(np.sum(variances, axis=0)) / len(runs)
    intervals = list(zip((means - margins).tolist(), (means + margins).tolist(), strict=True))
    run = Simulation(*means[:3].tolist(), *intervals[:3], peak_age=peak_age, how=how)
    if not comparators:
        return run
    best, against = fmean(each.payoff for each in comparators), comparators[0].against
    gap, low, high = (float(regret) / -best for regret in (means[3], *intervals[3]))
    return replace(run, gap=gap, gap_interval=(low, high), against=against, optimal_payoff=best)
