"""Watches a training run from outside: a progress bar, and exact scores at checkpoints."""

from collections.abc import Callable
from typing import Any

from enter_agents.learners.learner import Learner
from enter_agents.learners.recipe import Recipe
from enter_gym import Score, score


class Progress:
    """Learners report to it and get nothing back, so no exact score can steer them."""

    def __init__(self, recipe: Recipe, checkpoints: int, bar: Any = None) -> None:
        self.curve: list[tuple[int, Score]] = []
        self._env = recipe.env() if checkpoints else None
        self._due = [recipe.steps * k // checkpoints for k in range(checkpoints - 1, 0, -1)]
        self._bar = bar

    def reach(self, steps: int, snapshot: Callable[[], Learner]) -> None:
        if self._bar is not None:
            self._bar.update(min(steps, self._bar.total) - self._bar.n)
        if self._due and steps >= self._due[-1]:
            self._due = [due for due in self._due if due > steps]
            self.curve.append((steps, score(self._env, snapshot())))

    def finish(self, learner: Learner) -> None:
        if self._env is not None:
            earlier = [point for point in self.curve if point[0] < learner.steps]
            learner.curve = [*earlier, (learner.steps, score(self._env, learner))]
