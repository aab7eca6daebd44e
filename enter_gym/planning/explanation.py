"""Why an agent falls short of the optimum: in numbers, in words and in a figure."""

import math
from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from enter_gym._extras import needs_extra
from enter_gym.display import wording
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.arrays import Floats
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score
from enter_gym.planning.gap_causes import CAUSES, GapCauses
from enter_gym.planning.relative_values import checked_ages, float_or_array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEGLIGIBLE = 1e-9  # a gap that is printed as 0%
_SPANS_SHOWN = 4


class Explanation:
    """An agent's gap, split exactly by cause and by age. `enter_gym.explain` makes one.

    Print it to read the same in words. The methods take an age, or an array of ages.

    Attributes:
        score: The agent's `Score`.
        causes: The parts of the gap, which add up to it. "early" is lost where the agent recruits
            and the optimum waits, "late" where the agent waits and the optimum recruits, and
            "subset" where both recruit, but other types. It is empty if the agent stalls.
    """

    def __init__(self, scenario: Scenario, behaviour: Behaviour, score: Score) -> None:
        self.score, self._scenario, self._behaviour = score, scenario, behaviour
        self.causes: dict[str, float] = {}
        if math.isfinite(score.gap):
            self._parts = list(map(self._gap.of_stretch, self._gap.stretches))
            sums = map(math.fsum, zip(*self._parts, strict=True))
            self.causes = dict(zip(CAUSES, sums, strict=True))

    @cached_property
    def _gap(self) -> GapCauses:
        if not math.isfinite(self.score.gap):
            raise ValueError(f"there are no long-run figures by age. {self}")
        return GapCauses(self._scenario, self._behaviour, self.score)

    def share(self, ages: ArrayLike) -> float | Floats:
        """Return the share of the agent's slots that begin at each age."""
        return float_or_array(self._gap.share(checked_ages(ages)))

    def loss(self, ages: ArrayLike) -> float | Floats:
        """Return the part of the gap that is lost at each age. Over all ages it adds up to it."""
        return float_or_array(self._gap.losses(checked_ages(ages)).sum(axis=0))

    def relative(self, ages: ArrayLike) -> float | Floats:
        """Return the agent's own relative values, which its average-reward critic should learn.

        Each is how much more reward the agent collects from that age than from age 1. For the
        optimum's, see `enter_gym.values`.
        """
        return float_or_array(self._gap.relative(checked_ages(ages)))

    def plot(self) -> "Figure":
        """Draw the agent's choices beside the optimum's, above the loss at each age by cause.

        It returns a Matplotlib figure, so `found.plot().savefig("why.png")` saves it.
        """
        with needs_extra("train", "A figure"):
            from enter_gym.planning.explanation_figure import draw
        gap = self._gap if self.causes else None
        return draw(self._scenario, self._behaviour, gap, self.causes, self._headline())

    def __repr__(self) -> str:
        return f"Explanation(gap={self.score.gap!r}, causes={self.causes!r})"

    def __str__(self) -> str:
        if not self.causes:
            return f"{self._headline()} {self._of_the_stall()}"
        if self.score.gap < _NEGLIGIBLE:
            return self._headline()
        lines = [self._headline()]
        for cause, part in self.causes.items():
            lines.append(f"  {wording.percent(part):>8} {wording.CAUSES[cause]}")
        return "\n".join([*lines, "The ages that lose most:", *self._worst_spans()])

    def _headline(self) -> str:
        score = self.score
        if self.causes:
            return f"The agent loses {wording.percent(score.gap)} more than the optimum."
        if score.stalls_from is None or score.slots_to_stall is None:
            return "The agent stalls."
        wait = wording.number(score.slots_to_stall, 3)
        wait = wait if math.isfinite(score.slots_to_stall) else "over 1e308"
        return f"The agent stalls from age {score.stalls_from:,}, after {wait} slots on average."

    def _of_the_stall(self) -> str:
        age = self.score.stalls_from
        if age is None:
            return "Its updates are too rare for any number to hold its gap, which has no causes."
        return (
            "From that age on it never updates the map, so its gap is infinite and has no causes."
        )

    def _worst_spans(self) -> list[str]:
        """Neighbouring stretches are joined where the same words describe them."""
        spans: dict[tuple[int, str], list[float]] = defaultdict(lambda: [0.0, 0])
        first, before = 1, ""
        for each, parts in zip(self._gap.stretches, self._parts, strict=True):
            best = wording.subset(each.best_bitmask, self._scenario.type_names)
            words = f"it recruits {self._choice_at(each.start)}, and the optimum {best}"
            first, before = first if words == before else each.start, words
            spans[first, words] = [spans[first, words][0] + sum(parts), each.end]
        worst = sorted(spans.items(), key=lambda item: -item[1][0])[:_SPANS_SHOWN]
        return [
            f"  {wording.percent(lost):>8} at {wording.ages(start, int(end))}: "
            + wording.printable(words)
            for (start, words), (lost, end) in worst
            if lost >= max(_NEGLIGIBLE, self.score.gap / 1000) or (start, words) == worst[0][0]
        ]

    def _choice_at(self, age: int) -> str:
        chances = self._behaviour.chances_at(age)
        if ((chances > 0) & (chances < 1)).any():
            return "at random"
        (bitmask,) = to_bitmasks(chances[None] > 0)
        return wording.subset(bitmask, self._scenario.type_names)
