"""Watches a training run from outside: a progress bar, and exact scores at checkpoints."""

from collections.abc import Callable
from typing import Protocol

from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_gym import Score, Simulation, assess


class Bar(Protocol):
    """The part of a tqdm progress bar that is used here."""

    total: int
    n: int

    def update(self, n: int) -> object:
        """Move on by `n` steps."""


class Progress:
    """Learners report to it and get nothing back, so no exact score can steer them."""

    def __init__(
        self, config: TrainingConfig, checkpoints: int = 0, bar: Bar | None = None
    ) -> None:
        self.curve: list[tuple[int, Score | Simulation]] = []
        self._env = config.env() if checkpoints else None
        self._budget = config.steps
        self._due = [config.steps * k // checkpoints for k in range(checkpoints - 1, 0, -1)]
        self._bar = bar

    def reach(self, steps: int, snapshot: Callable[[], Learner], done: float | None = None) -> None:
        """`done` is the share of the run that is over, if that is not its share of the steps."""
        spent = steps if done is None else int(done * self._budget)
        if self._bar is not None:
            self._bar.update(min(spent, self._bar.total) - self._bar.n)
        if self._env is not None and self._due and spent >= self._due[-1]:
            self._due = [due for due in self._due if due > spent]
            self.curve.append((steps, assess(self._env, snapshot())))

    def finish(self, learner: Learner) -> None:
        """Give `learner` its curve, ending with its final score, if checkpoints were asked for."""
        if self._env is not None:
            earlier = [point for point in self.curve if point[0] < learner.steps]
            learner.curve = [*earlier, (learner.steps, assess(self._env, learner))]
