"""A grid of beliefs, and where each sight leads from each of its points.

A belief between two points is shared between them in proportion. That gives two finite chains. In
one the point is taken for the true belief, and its least loss is a lower bound. In the other a
controller keeps a point as its memory, beside the true regime, and its loss is an upper bound.
"""

from typing import NamedTuple

import numpy as np

from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.beliefs import expected, next_belief
from enter_gym.model.hidden import HiddenModel


class Grid(NamedTuple):
    """The points, and the moves between them. Sights are in order of their bitmasks.

    Attributes:
        firsts: The sights of the action `a` are those from `firsts[a]` to `firsts[a + 1]`.
        updates: Whether each sight is an update.
        chances: `chances[sight, regime]`.
        below: `below[sight, point]` is the point just below the belief that follows.
        above: The share of that belief which goes to the next point up.
    """

    points: Floats
    firsts: Ints
    updates: Bools
    chances: Floats
    below: Ints
    above: Floats


class Chain(NamedTuple):
    """A Markov chain on a grid. Its state `point * layers + layer` has one or two layers.

    Attributes:
        shares: `shares[point, layer, regime]` is the probability of each regime in that state.
        moves: How the layer moves in a slot.
    """

    shares: Floats
    moves: Floats

    def by_state(self, by_regime: Floats) -> Floats:
        """The mean in each state of something that has a row for each regime."""
        return self.shares.reshape(-1, 2) @ by_regime


def make_grid(model: HiddenModel, size: int) -> Grid:
    """`size` points over the beliefs that can occur, closer together towards 0 and 1."""
    low, high = sorted((model.enters, model.stays))
    if high - low < 1e-3:  # the belief hardly moves, but the points must still differ
        low, high = max(low - 1e-3, 0.0), min(high + 1e-3, 1.0)
    first, last = np.arcsin(np.sqrt([low, high]))
    points = np.sin(np.linspace(first, last, size)) ** 2
    sights = model.sights
    order = np.argsort(sights.bitmasks, kind="stable")
    order = order[sights.chances[order].any(axis=1)]
    firsts = sights.bitmasks[order].searchsorted(np.arange(len(model.miss) + 1))
    chances = sights.chances[order]
    after = next_belief(points, chances[:, :1], chances[:, 1:], model.enters, model.stays)
    below = (points.searchsorted(after, side="right") - 1).clip(0, size - 2)
    above = ((after - points[below]) / np.diff(points)[below]).clip(0, 1)
    return Grid(points, firsts, sights.updates[order], chances, below, above)


def believed(grid: Grid) -> Chain:
    """The chain in which each point is the true belief."""
    shares = expected(grid.points[:, None, None], np.array([1.0, 0.0]), np.array([0.0, 1.0]))
    return Chain(shares, np.ones((1, 1)))


def controlled(grid: Grid, transition: Floats) -> Chain:
    """The chain of a controller's point and the true regime."""
    return Chain(np.tile(np.eye(2), (len(grid.points), 1, 1)), transition.copy())
