"""Complex symmetric nine-point systems on a grid of nodes (column, row), solved column by column.

Each column's Schur complement is inverted as a dense block. Many right-hand sides then cost only matrix products,
and NumPy releases the interpreter lock throughout, so frequencies can run on threads.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Stencil:
    """What couples node (i, j) to itself, (i, j+1), (i+1, j) and (i+1, j+1); `rising` is the other diagonal."""

    own: np.ndarray
    down: np.ndarray
    right: np.ndarray
    falling: np.ndarray
    rising: np.ndarray

    def rows(self, start: int) -> "Stencil":
        """The system of the nodes from row `start` down."""
        return Stencil(*(part[:, start:] for part in (self.own, self.down, self.right, self.falling, self.rising)))

    def transposed(self) -> "Stencil":
        """The same system with columns and rows exchanged."""
        return Stencil(self.own.T, self.right.T, self.down.T, self.falling.T, self.rising.T)


def _tridiagonal(block: np.ndarray, main: np.ndarray, above: np.ndarray, below: np.ndarray) -> np.ndarray:
    flat, size = block.reshape(-1), len(main)
    flat[:: size + 1], flat[1 :: size + 1], flat[size :: size + 1] = main, above, below
    return block


class Factors:
    """A stencil's block LDLᵀ factorisation.

    With Aᵢ the block of column i and Bᵢ its link to the next, Dᵢ = Aᵢ - Bᵢ₋₁ᵀ Dᵢ₋₁⁻¹ Bᵢ₋₁. Each Dᵢ⁻¹ is kept, which
    takes 16 · columns · rows² bytes. The work is columns · rows³, so a grid that is taller than wide is turned first.
    """

    def __init__(self, stencil: Stencil) -> None:
        self._turned = stencil.own.shape[1] > stencil.own.shape[0]
        stencil = stencil.transposed() if self._turned else stencil
        columns, rows = stencil.own.shape
        self._stencil = stencil
        self._inverses = np.empty((columns, rows, rows), complex)
        own, link = np.zeros((2, rows, rows), complex)
        for i in range(columns):
            block = _tridiagonal(own, stencil.own[i], stencil.down[i], stencil.down[i])
            if i:
                self._link(link, i - 1)
                block = block - link.T @ self._inverses[i - 1] @ link
            self._inverses[i] = np.linalg.inv(block)

    def _link(self, block: np.ndarray, i: int) -> np.ndarray:
        return _tridiagonal(block, self._stencil.right[i], self._stencil.falling[i], self._stencil.rising[i])

    def solve(self, sources: np.ndarray) -> np.ndarray:
        """Solutions for sources of shape (column, row, count)."""
        return self._solve(sources.swapaxes(0, 1)).swapaxes(0, 1) if self._turned else self._solve(sources)

    def _solve(self, sources: np.ndarray) -> np.ndarray:
        columns, rows, _ = self._inverses.shape
        out, link = np.empty(sources.shape, complex), np.zeros((rows, rows), complex)
        out[0] = self._inverses[0] @ sources[0]
        for i in range(1, columns):
            out[i] = self._inverses[i] @ (sources[i] - self._link(link, i - 1).T @ out[i - 1])
        for i in range(columns - 2, -1, -1):
            out[i] -= self._inverses[i] @ (self._link(link, i) @ out[i + 1])
        return out
