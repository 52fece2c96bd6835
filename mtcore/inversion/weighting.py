"""Differences between data and predictions, in standard errors and with static shifts taken out."""

import numpy as np

_DECADE = np.log(10) / 2  # of apparent resistivity, in ln |Z|


def apply_floor(errors: np.ndarray, floor: float) -> np.ndarray:
    """No error is under the floor, and one that is missing is the floor."""
    return np.fmax(errors, floor)


def out_of_quadrant(log_z: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Where the phase lies outside 0 to 90 degrees by more than its error, or by more than 15 degrees."""
    return np.abs(log_z.imag - np.pi / 4) > np.pi / 4 + np.minimum(errors, np.pi / 12)


class Weighting:
    """A linear map from differences to residuals.

    Data of one group (-1 for none) are values of ln |Z| that share a static shift, whose prior is 0 +- `spread`
    decades of apparent resistivity. For any earth the best shifts have a closed form, so they need no place in the
    model. Their distances from the prior follow the residuals of the data. If `centred`, their mean is held at 0.

    For differences d with weights w = 1 / error, a group's shift is s = Σ w² d / (Σ w² + 1 / σ²), where σ is
    `spread` in units of ln |Z|. The residuals are w (d - s), and then s / σ.
    """

    def __init__(
        self, errors: np.ndarray, groups: np.ndarray | None = None, spread: float = 1.0, centred: bool = False
    ) -> None:
        self.count, self._weights = len(errors), 1 / errors
        self._groups = np.zeros(self.count, int) if groups is None else groups + 1
        self._prior = 1 / (spread * _DECADE)
        self._totals = np.bincount(self._groups, self._weights**2) + self._prior**2
        self._totals[0] = np.inf
        loose = (np.bincount(self._groups) > 0) / self._totals
        self._common = loose / np.sqrt(loose.sum()) if centred and loose.any() else np.zeros(len(loose))

    def _solved(self, sums: np.ndarray) -> np.ndarray:
        """The normal equations of the shifts, which are symmetric."""
        return sums / self._totals - self._common * (self._common @ sums)

    def _shifts(self, differences: np.ndarray) -> np.ndarray:
        return self._solved(np.bincount(self._groups, self._weights**2 * differences))

    def shifts(self, differences: np.ndarray) -> np.ndarray:
        """Of each group, in decades."""
        return self._shifts(differences)[1:] / _DECADE

    def __call__(self, differences: np.ndarray) -> np.ndarray:
        shifts = self._shifts(differences)
        return np.concatenate([self._weights * (differences - shifts[self._groups]), self._prior * shifts[1:]])

    def columns(self, matrix: np.ndarray) -> np.ndarray:
        """The map of each column."""
        if not self._groups.any():
            return self._weights[:, None] * matrix
        return np.transpose([self(column) for column in matrix.T])

    def transposed(self, residuals: np.ndarray) -> np.ndarray:
        own = self._weights * residuals[: self.count]
        through = self._solved(np.r_[0, self._prior * residuals[self.count :]] - np.bincount(self._groups, own))
        return own + self._weights**2 * through[self._groups]
