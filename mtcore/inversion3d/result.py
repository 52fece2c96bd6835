"""A resistivity volume, with the data that it fits."""

from dataclasses import dataclass, field, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.fitted import Fitted
from mtcore.inversion.search import State
from mtcore.inversion3d.observations import COMPONENTS, Observations3D
from mtcore.inversion3d.volume import Domain, Volume

IMPORTED = "imported"
"""Stands for the reason to stop, in a model that another program made."""


@dataclass(frozen=True, eq=False)
class Iterate3D:
    """What one iteration left: ohm m (nx, ny, nz), and the data that it predicts, laid out as the observed ones.

    Those include the `distortion` (station, 2, 2), which is NaN unless it was solved for.
    """

    resistivity: np.ndarray
    predicted: np.ndarray
    distortion: np.ndarray


@dataclass(frozen=True, eq=False)
class Result3D(Fitted):
    """`state` is where the search ended, and `iterates` are its models from iteration 0.

    The result is that numbered `chosen`, or the last if that is None. `resolved` (nx, ny, nz) is None until the run
    has ended. `reference` is the layered model that roughness is measured from. `notes` are warnings of the model.
    `stale` is the `stale_note` of the stations when they were inverted.
    """

    labels = COMPONENTS

    data: Observations3D
    domain: Domain
    state: State
    iterates: tuple[Iterate3D, ...]
    target: float
    fingerprint: str
    reference: np.ndarray = field(default_factory=lambda: np.empty(0))
    chosen: int | None = None
    resolved: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    stale: str = ""

    def at_iteration(self, number: int) -> "Result3D":
        """Another model of the same run. It borrows this one's resolved cells."""
        if not 0 <= number < len(self.iterates):
            cure = f"choose one from 0 to {len(self.iterates) - 1}"
            raise SfericError(f"the run has no iteration {number}; {cure}", setting="iteration")
        return replace(self, chosen=number)

    @property
    def kept(self) -> Iterate3D:
        return self.iterates[self.iteration]

    @property
    def volume(self) -> Volume:
        resolved = self.domain.earth if self.resolved is None else self.resolved
        return Volume(self.domain, self.kept.resistivity.astype(float), resolved)

    @property
    def shifts(self) -> np.ndarray:
        """(station, xy or yx): how the distortion scales each row of Z, in decades of apparent resistivity."""
        return np.log10(np.sum(self.kept.distortion**2, axis=2))

    @property
    def has_fit(self) -> bool:
        """False for a model that was imported with no responses, and not solved."""
        return bool(np.isfinite(self.rms))

    @property
    def rms_text(self) -> str:
        return f"RMS {self.rms:.2f}" if self.has_fit else "fit unknown"

    def rms_over(self, axes: tuple[int, ...]) -> np.ndarray:
        return np.where(self.has_fit, super().rms_over(axes), np.nan)

    @property
    def shortfall(self) -> str:
        """Empty if the target was reached."""
        return "" if self.state.stopped_because == IMPORTED else super().shortfall

    @property
    def residuals(self) -> np.ndarray:
        """Observed less predicted, in errors; NaN where there is no datum."""
        return (self.data.values - self.kept.predicted) * (1 / self.data.errors)
