"""A resistivity section, with the data that it fits."""

from dataclasses import dataclass

import numpy as np

from mtcore.inversion.mesh import Mesh
from mtcore.inversion.observations import Observations
from mtcore.inversion.search import State, shortfall
from mtcore.tensor.rotation import wrapped


@dataclass(frozen=True, eq=False)
class Section:
    """`resistivity` (column, layer) in ohm m on `mesh`, as one iteration left it.

    `predicted` is laid out as `data.values`, and includes the static `shifts` (station, TE or TM), which are in
    decades and NaN unless they were solved for. `doi` is each column's depth of investigation in metres; NaN until
    the run has ended.
    """

    data: Observations
    mesh: Mesh
    resistivity: np.ndarray
    predicted: np.ndarray
    shifts: np.ndarray
    doi: np.ndarray
    state: State
    target: float
    fingerprint: str

    @property
    def rms(self) -> float:
        return self.state.rms

    @property
    def strike(self) -> float:
        """Degrees, from -90 to 90."""
        return round(float(wrapped(self.data.strike, 180)), 6) + 0.0

    @property
    def shortfall(self) -> str:
        """Empty if the target was reached."""
        return shortfall(self.rms, self.target, self.state.stopped_because or "unfinished")

    @property
    def residuals(self) -> np.ndarray:
        """Observed less predicted, in errors. The real part is of amplitude and the imaginary of phase."""
        return (self.data.values - self.predicted) * (1 / self.data.errors)

    def rms_over(self, axes: tuple[int, ...]) -> np.ndarray:
        """The RMS over axes of (period, station, component); NaN where there are no data."""
        count = 2 * self.data.known.sum(axis=axes)
        return np.sqrt(np.nansum(np.abs(self.residuals) ** 2, axis=axes) / np.where(count, count, np.nan))
