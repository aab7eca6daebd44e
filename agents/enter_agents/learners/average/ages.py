"""How the networks see the age: on a logarithmic grid that knows nothing of any scenario.

A batch of thousands of steps holds only a few hundred cells of that grid. So a network is run once
on every cell, and the batch looks its answers up.
"""

import numpy as np
import torch
from torch import nn

from enter_gym.model.arrays import Floats, Ints

_EXACT = 48  # ages up to here have a cell each; older cells are 1/_EXACT wide, relatively
_OCTAVES, _RAMPS_AN_OCTAVE = 24, 3
_PEAK_OCTAVES = 0.5, 2  # between the narrow peaks, and between the wide ones

CELLS = int(_EXACT * (1 + np.log(2**_OCTAVES / _EXACT)))
_NUMBERS = np.arange(1, CELLS + 1)
AGES = np.where(_NUMBERS <= _EXACT, _NUMBERS, _EXACT * np.exp(_NUMBERS / _EXACT - 1))  # by cell


def cell_of(ages: Ints) -> Ints:
    """The cell of the grid that each age falls in."""
    old = (_EXACT * (1 + np.log(ages / _EXACT))).astype(np.int64)
    return np.minimum(np.where(ages <= _EXACT, ages, old), CELLS) - 1


def ramps() -> Floats:
    """Features of each cell, each of which rises over a third of a doubling of the age."""
    steps = np.arange(_OCTAVES * _RAMPS_AN_OCTAVE)
    rising: Floats = (_RAMPS_AN_OCTAVE * np.log2(AGES)[:, None] - steps).clip(0, 1)
    return rising


def peaks() -> Floats:
    """Features that rise and fall again, so that what is learnt at one age stays near that age."""
    places = [np.log2(AGES)[:, None] / w - np.arange(_OCTAVES / w + 2) for w in _PEAK_OCTAVES]
    heights: Floats = np.maximum(1 - np.abs(np.hstack(places)), 0)
    return heights


class AgeNetwork(nn.Module):
    """A perceptron on `features[cell]`."""

    features: torch.Tensor

    def __init__(self, features: Floats, layers: list[int], outputs: int, gain: float) -> None:
        super().__init__()
        self.register_buffer("features", torch.tensor(features).float(), persistent=False)
        sizes = [features.shape[1], *layers]
        hidden = [nn.Linear(*pair) for pair in zip(sizes, layers, strict=False)]
        last = nn.Linear(sizes[-1], outputs)
        with torch.no_grad():
            last.weight *= gain
            last.bias.zero_()
        self.layers = nn.Sequential(*(part for each in hidden for part in (each, nn.SiLU())), last)

    def forward(self, cells: torch.Tensor) -> torch.Tensor:
        """One row for each cell up to the oldest in `cells`."""
        table: torch.Tensor = self.layers(self.features[: int(cells.max()) + 1])
        return table
