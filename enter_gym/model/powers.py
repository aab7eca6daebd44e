"""High powers of one matrix, applied to vectors."""

import numpy as np

from enter_gym.model.arrays import Floats, Ints

_TINY = 1e-290  # below it lie the doubles with which processors are slow


class Powers:
    """The powers of a matrix with no negative entry. It keeps the squares that it has needed."""

    def __init__(self, matrix: Floats) -> None:
        self._squares = [matrix]

    def times(self, exponent: int, vector: Floats) -> Floats:
        """`matrix**exponent @ vector`."""
        if exponent <= len(vector):  # squaring the matrix would cost more
            for _ in range(exponent):
                vector = self._squares[0] @ vector
            return vector
        for bit in range(exponent.bit_length()):
            if exponent >> bit & 1:
                vector = self._square(bit) @ vector
        return vector

    def times_each(self, exponents: Ints, vectors: Floats) -> Floats:
        """`times` for each row of `vectors`, with an exponent of its own."""
        vectors = vectors.copy()
        for bit in range(int(exponents.max(initial=0)).bit_length()):
            rows = np.flatnonzero(exponents >> bit & 1)
            vectors[rows] = vectors[rows] @ self._square(bit).T
        return vectors

    def _square(self, bit: int) -> Floats:
        while len(self._squares) <= bit:
            last = self._squares[-1]
            square = last @ last if last.any() else last
            self._squares.append(np.where(square > _TINY, square, 0.0))
        return self._squares[bit]
