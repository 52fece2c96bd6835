"""The roughness of a volume, and the change of variables that makes it a plain sum of squares."""

import numpy as np

from mtcore.inversion.smoothing import Direction

_REACH = 6.0  # units of the coordinates: over longer distances the model returns to its reference


class Smoothing3D:
    """Roughness = ∫ |∇m|² + (m / reach)², in the coordinates of three directions.

    That is a sum over the directions, so its modes are products of theirs.
    A model (x, y, depth) is a sum of those, scaled so that its roughness is the sum
    of its squared coefficients.
    """

    def __init__(self, *directions: Direction) -> None:
        (along_x, along_y, down), self._modes = zip(*(direction.modes() for direction in directions), strict=True)
        laplacian = along_x[:, None, None] + along_y[:, None] + down
        self._scale = (laplacian + _REACH**-2) ** -0.5
        self.shape, self.unknowns = self._scale.shape, self._scale.size
        self.sizes = self._scale.ravel() ** 2
        """The integral of m² that each coefficient gives when it is 1."""

    @staticmethod
    def _product(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
        along_x, along_y, down = matrices
        return np.tensordot(along_x, along_y @ values @ down.T, 1)

    def model(self, coefficients: np.ndarray) -> np.ndarray:
        return self._product(list(self._modes), coefficients.reshape(self.shape) * self._scale)

    def transposed(self, gradient: np.ndarray) -> np.ndarray:
        """A gradient by cells as a gradient by coefficients."""
        return (self._product([modes.T for modes in self._modes], gradient) * self._scale).ravel()
