"""Symmetric band matrices.

The states are ordered by year, so their Hessian is a band matrix. The cost of a fit is then linear in the years.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded

from ...arrays import Array

Positions = NDArray[np.intp]


class Band:
    """A symmetric band matrix. `lower[j, d]` is the entry d rows below the diagonal in column j."""

    def __init__(self, lower: Array) -> None:
        self.lower = np.ascontiguousarray(lower)
        self.width = lower.shape[1] - 1

    @classmethod
    def summed(cls, size: int, width: int, blocks: Sequence[tuple[Positions, Array]]) -> "Band":
        """Return the sum of small symmetric blocks, (k, k, ...), each given with its rows' positions, (k, ...)."""
        places = [(2 * width * rows[:, None] + (rows + width)).ravel() for rows, _ in blocks]
        values = [block.ravel() for _, block in blocks]
        both_sides = np.bincount(np.concatenate(places), np.concatenate(values), size * (2 * width + 1))
        return cls(both_sides.astype(float, copy=False).reshape(size, -1)[:, width:])

    def among(self, rows: Positions) -> Array:
        """Return the blocks, (k, k, ...), for positions, (k, ...), that are within the band of each other."""
        first = np.minimum(rows[:, None], rows)
        last = np.maximum(rows[:, None], rows)
        return self.lower.ravel()[first * self.width + last]


class Cholesky:
    """The Cholesky factor of a band matrix. It raises LinAlgError unless the matrix is positive definite."""

    def __init__(self, matrix: Band) -> None:
        self._factor = cholesky_banded(matrix.lower.T, lower=True, check_finite=False)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0]).sum())

    def solve(self, right: Array) -> Array:
        return cho_solve_banded((self._factor, True), right, check_finite=False)

    def inverse(self) -> Band:
        """Return the band of the inverse matrix, computed backward by blocks (Takahashi's recursion)."""
        width = len(self._factor) - 1
        size = self._factor.shape[1]
        count = -(-size // width)
        padded = np.zeros((count * width, width + 1))
        padded[:size] = self._factor.T
        padded[size:, 0] = 1
        column = np.arange(width)[:, None]
        in_band = (slice(None), column + np.arange(width + 1), column)

        # Each block on the diagonal is stacked on the one below it.
        blocks = np.zeros((count, 2 * width, width))
        blocks[in_band] = padded.reshape(count, width, -1)
        inverses = np.linalg.inv(blocks[:, :width])
        carried = blocks[:, width:] @ inverses
        own = inverses.swapaxes(1, 2) @ inverses
        diagonal = np.zeros((width, width))
        for block in reversed(range(count)):
            below = blocks[block, width:] = -diagonal @ carried[block]
            diagonal = blocks[block, :width] = own[block] - carried[block].T @ below
        return Band(blocks[in_band].reshape(-1, width + 1)[:size])
