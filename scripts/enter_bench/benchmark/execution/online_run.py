"""The one life of the online track: its regret, its end, and what was played outside it."""

from collections.abc import Callable

from enter_bench.benchmark.execution.conduct import with_usage
from enter_bench.benchmark.records import OFF_METER, OK, Record, Run
from enter_gym.envs.engine.meters import Meter
from enter_gym.envs.engine.odometer import Usage
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.scoring.agent.resolve import resolve
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import Request
from enter_gym.scoring.rollout import Rollout

_LEAST_GRACE = 100_000  # slots after the end, in which a loop may finish its last batch


class RunIsOver(BaseException):
    """Ends a loop that ignores `truncated`. A learner's `except Exception` does not catch it."""


class OnlineRun(Meter):
    """Starts the life of `core`, and counts it. `on_end` gets the record after the last slot.

    Attributes:
        curve: The exact gaps that the learner has reported, by the slots played until then.
    """

    follows_copies = False

    _used: Usage  # from its first slot to its last

    def __init__(self, run: Run, core: SingleEnv, on_end: Callable[[Record], None]) -> None:
        super().__init__(core.task.comparator, run.steps)
        self.curve: dict[int, float] = {}
        self._run, self._core, self._on_end = run, core, on_end
        self._start, self._overrun = Usage.so_far(), 0
        core.reset(seed=run.seed)
        core.hooks.meters, core.hooks.one_life = (self,), True

    @property
    def is_over(self) -> bool:
        """Whether all its slots have been played."""
        return self.steps == self._run.steps

    def add(self, regret: float) -> None:
        """Count one slot."""
        if self.is_over:
            self._overrun += 1
            if self._overrun > max(self.steps, _LEAST_GRACE):
                raise RunIsOver("it went on stepping, and was stopped")
            return
        super().add(regret)
        if self.is_over:
            # What comes later cannot lower this regret, so it is not held against the run.
            self._used = Usage.so_far() - self._start
            # The shipped learners count their own slots, and their last update must stay as it is.
            self._core.hooks.ended = "code" in self._run.sources
            self._on_end(self.record())

    def record(self) -> Record:
        """The record of the finished life."""
        used = self._used
        outside = used.slots - self.steps
        uses = [
            f"played {outside:,} slots outside its life" * (outside > 0),
            f"called the exact score {used.exact_scores:,} times" * (used.exact_scores > 0),
        ]
        relative = self.regret / (self.steps * -self.comparator.payoff)
        record = Record(
            self._run,
            OFF_METER if any(uses) else OK,
            note=("it " + " and ".join(filter(None, uses))) * any(uses),
            steps=self.steps,
            modes=self._core.task.options,
            metrics={"regret": self.regret, "relative_regret": relative},
            curve=[[steps, gap] for steps, gap in self.curve.items()],
            against=self.comparator.against,
            regrets=[[int(steps), float(regret)] for steps, regret in self.read().history],
        )
        return with_usage(record, used) if "code" in self._run.sources else record


def play_on(env: EnvLike, agent: object, slots: int, seed: int) -> None:
    """Let `agent` play `slots` more slots of an environment's one life, which really moves on."""
    stack = WrapperStack.of(env)
    resolved = resolve(agent, stack, Request("simulate"))
    with Driver(stack) as driver:
        end, rollout = driver.core.hooks.slots + slots, Rollout(driver, resolved, seed)
        rollout.start(None)
        while driver.core.hooks.slots < end:
            rollout.step()
    resolved.warn_of_unused("simulate")
