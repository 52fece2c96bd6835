"""A resistivity section, with the data that it fits."""

from dataclasses import dataclass, field, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.fields2d import COMPONENTS
from mtcore.inversion.fitted import Fitted
from mtcore.inversion.mesh import Mesh
from mtcore.inversion.observations import Observations
from mtcore.inversion.search import Iterate, State
from mtcore.inversion.trials import BodyTest, DepthCheck
from mtcore.tensor.rotation import wrap_angle


@dataclass(frozen=True, eq=False)
class Section(Fitted):
    """`resistivity` (column, layer) in ohm m on `mesh`, as one iteration left it.

    `predicted` is laid out as `data.values`, and includes the static `shifts` (station, TE or TM), which are in
    decades and NaN unless they were solved for. `doi` is each column's depth of investigation in metres; NaN until
    the run has ended.

    `state` is where the search ended, and `iterates` are its models by number. This one is that numbered `chosen`,
    or the last if that is None. `notes` are warnings of the model that the other fields do not give.

    `fixed` and `sea` are the run's settings of those names, and `swift` is whether the data were at Swift's angles.
    `stale` is the `stale_note` of the stations when they were inverted.
    """

    labels = tuple(name if name == "tipper" else name.upper() for name in COMPONENTS)

    data: Observations
    mesh: Mesh
    resistivity: np.ndarray
    predicted: np.ndarray
    shifts: np.ndarray
    doi: np.ndarray
    state: State
    target: float
    fingerprint: str
    iterates: dict[int, Iterate] = field(default_factory=dict)
    chosen: int | None = None
    depth_check: DepthCheck | None = None
    body_test: BodyTest | None = None
    notes: tuple[str, ...] = ()
    fixed: tuple[float, ...] = ()
    sea: tuple[float, ...] = ()
    swift: bool = False
    stale: str = ""

    def at_iteration(self, number: int) -> "Section":
        """Another model of the same run. It borrows this one's depth of investigation."""
        if number == self.iteration:
            return self
        if number not in self.iterates:
            kept = sorted({*self.iterates, self.iteration})
            raise SfericError(
                f"the run has no iteration {number}; choose one from {kept[0]} to {kept[-1]}",
                setting="inversion.runs.iteration",
            )
        return replace(self, **vars(self.iterates[number]), chosen=number, depth_check=None, body_test=None, notes=())

    @property
    def strike(self) -> float:
        """Degrees, from -90 to 90."""
        return round(float(wrap_angle(self.data.strike, 180)), 6) + 0.0

    @property
    def residuals(self) -> np.ndarray:
        """Observed less predicted, in errors. The real part is of amplitude and the imaginary of phase."""
        return self.data.residuals(self.predicted)

    @property
    def remarks(self) -> list[str]:
        """Which iteration this is, and what changing the model showed."""
        lines = [str(trial) for trial in (self.depth_check, self.body_test) if trial]
        if self.iteration != self.state.iterations:
            (last_rms, last, _), own = self.state.history[-1], self.state.history[self.iteration, 1]
            kept = f"iteration {self.iteration} is kept, of RMS {self.rms:.2f} and roughness {own:.0f}"
            lines.insert(0, f"{kept}; the last has {last_rms:.2f} and {last:.0f}")
        return lines
