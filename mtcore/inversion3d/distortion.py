"""Static shifts and galvanic distortion as unknowns: the observed Z is C times that of the model.

C is real, 2 x 2, and the same at all periods of a station. For any model its best value has a closed form, so it
needs no place in the search (variable projection; Golub and Pereyra, 1973). As the misfit is least in C, its
gradient by the model is that with C held.
"""

import numpy as np

from mtcore.inversion3d.observations import Observations3D, turn_axes
from mtcore.inversion3d.options import Options3D

_DECADE = np.log(10) / 2  # of apparent resistivity, in ln |Z|


def apply_distortion(values: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(period, station, component) with each Z multiplied by its matrix. The tipper stays."""
    z = matrices @ values[..., :4].reshape(*values.shape[:2], 2, 2)
    return np.concatenate([z.reshape(*values.shape[:2], 4), values[..., 4:]], axis=-1)


def usual_axes(data: Observations3D) -> np.ndarray:
    """The bearing of each station's x axis at its middle period, in which its C is given."""
    rows = [np.flatnonzero(known.any(axis=1)) for known in data.known.swapaxes(0, 1)]
    return np.array([data.axes[own[len(own) // 2], at] if len(own) else 0.0 for at, own in enumerate(rows)])


class Distortion:
    """C = I + Σ cₖ Bₖ, where the Bₖ are the two diagonal unit matrices for static shifts, or else all four.

    With weights w, each station's c makes Σ w² |Z observed - C Z|² + |c / spread|² least.
    """

    def __init__(self, data: Observations3D, options: Options3D) -> None:
        self._data, self._prior = data, 1 / (options.shift_spread * _DECADE)
        free = [0, 1, 2, 3] if options.distortion else [0, 3] if options.static_shifts else []
        self._units = np.eye(4)[free].reshape(-1, 2, 2)
        # Where a station's axes turn with period, its C turns with them.
        turn = data.axes - usual_axes(data)
        units = [np.broadcast_to(np.r_[unit.ravel(), 0, 0], data.values.shape) for unit in self._units]
        self._bases = np.reshape([turn_axes(unit, turn)[..., :4] for unit in units], (len(free), *turn.shape, 2, 2))

    def best(self, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """c as (station, k). The two parts of `weights` are those of the data's, and 0 where there is no datum."""
        if len(self._units) == 0:
            return np.zeros((len(self._data.names), 0))

        def weighted(values: np.ndarray) -> np.ndarray:
            return (weights.real * values.real + 1j * weights.imag * values.imag)[..., :4]

        columns = np.array([weighted(apply_distortion(predicted, basis)) for basis in self._bases])
        misses = weighted(np.nan_to_num(self._data.values - predicted))
        normal = np.einsum("kpsc,lpsc->skl", columns.conj(), columns).real + self._prior**2 * np.eye(len(columns))
        return np.linalg.solve(normal, np.einsum("kpsc,psc->sk", columns.conj(), misses).real[..., None])[..., 0]

    def penalty(self, unknowns: np.ndarray) -> float:
        return float(np.sum((self._prior * unknowns) ** 2))

    def by_period(self, unknowns: np.ndarray) -> np.ndarray:
        """C as (period, station, 2, 2), in the axes of the data."""
        return np.eye(2) + np.einsum("sk,kpsij->psij", unknowns, self._bases)

    def matrices(self, unknowns: np.ndarray) -> np.ndarray:
        """C as (station, 2, 2), in the `usual_axes`; NaN if it is not solved for."""
        found = np.eye(2) + np.einsum("sk,kij->sij", unknowns, self._units)
        return found if len(self._units) else np.full(found.shape, np.nan)
