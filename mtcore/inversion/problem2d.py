"""A line's data on a mesh: residuals and their derivatives."""

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.inversion.depths2d import estimated_depths, under_columns
from mtcore.inversion.known_earth import KnownEarth
from mtcore.inversion.mesh import Mesh
from mtcore.inversion.observations import Observations
from mtcore.inversion.options import Options2D
from mtcore.inversion.search import Linear
from mtcore.inversion.section_mesh import section_smoothing
from mtcore.inversion.simulation import Simulation, solved_periods
from mtcore.inversion.weighting import Weighting

MOST_BYTES = 4e9
_AHEAD_BYTES = 1e8  # sensitivities up to this size cost little more than the responses, and are found with them


class Problem2D:
    """The data are the real and the imaginary part of each known value. `progress` is told of every solution."""

    def __init__(self, data: Observations, mesh: Mesh, options: Options2D, start: np.ndarray | None = None) -> None:
        self._data, self._known, self._mesh = data, data.known, mesh
        self.progress: Progress = no_progress
        self._last = np.empty(0), np.empty(0)
        solved, self._spline = solved_periods(data.periods, options.per_decade)
        self._simulation = Simulation(mesh, data.distances, solved, data.components)
        self._ahead = self._checked_memory(options.method) < _AHEAD_BYTES and options.method != "nlcg"
        self._latest: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self._observed = self._parts(data.values)
        self.count = len(self._observed)
        groups = None
        if options.static_shifts:
            _, station, component = np.nonzero(self._known)
            groups = np.c_[np.where(component < 2, 2 * station + component, -1), np.full(len(station), -1)].ravel()
        # The data cannot see a shift common to all stations, so roughness alone would choose it.
        self._weighting = Weighting(data.part_errors[self._known].ravel(), groups, options.shift_spread, centred=True)
        self.smoothing = section_smoothing(mesh, data.distances, options.lateral_smoothing)
        self.earth = KnownEarth(data, mesh, options, start)

    def _checked_memory(self, method: str) -> float:
        """The bytes that the method needs."""
        (periods, stations, _), (columns, layers) = self._simulation.shape, self._mesh.shape
        # The sensitivities are pairs of float32. NLCG also keeps a complex128 block for each column, period and mode.
        needed = 8 * periods * stations * len(self._simulation.wanted) * columns * layers
        if method == "nlcg":
            needed = max(needed, 16 * periods * columns * (layers**2 + (layers + len(self._mesh.air)) ** 2))
        if needed > MOST_BYTES:
            raise SfericError(
                f"{stations} stations and {periods} periods on a mesh of {columns} x {layers} cells need "
                f"{needed / 1e9:.1f} GB, over the limit of {MOST_BYTES / 1e9:g} GB; "
                "lower refine or per_decade, or invert the line in parts",
                setting="inversion.runs.refine",
            )
        return needed

    def _jacobian(self, resistivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A step that is tried is mostly taken, and the next then starts from the same cells."""
        if self._latest and np.array_equal(self._latest[0], resistivity):
            return self._latest[1:]
        self._latest = None
        found = self._simulation.jacobian(resistivity, self.progress)
        if self._ahead:
            self._latest = resistivity, *found
        return found

    def _parts(self, values: np.ndarray) -> np.ndarray:
        return values[self._known].view(float)

    def _at_data(self, solved: np.ndarray) -> np.ndarray:
        return self._parts(np.tensordot(self._spline, solved, 1))

    def _at_solved(self, residual: np.ndarray) -> np.ndarray:
        """The transpose of weighting `_at_data`."""
        values = np.zeros(self._known.shape, complex)
        values[self._known] = self._weighting.transposed(residual).view(complex)
        return np.tensordot(self._spline.T, values, 1)

    def _misfit(self, model: np.ndarray, solved: np.ndarray) -> np.ndarray:
        self._last = model, solved
        return self._weighting(self._observed - self._at_data(solved))

    def resistivity(self, model: np.ndarray) -> np.ndarray:
        return self.earth.resistivity(model)

    def residual(self, model: np.ndarray) -> np.ndarray:
        cells = self.resistivity(model)
        if self._ahead:
            return self._misfit(model, self._jacobian(cells)[0])
        return self._misfit(model, self._simulation.responses(cells, self.progress))

    def linearise(self, model: np.ndarray) -> Linear:
        """With the whole matrix, which makes products cheap."""
        responses, derivatives = self._jacobian(self.resistivity(model))
        matrix, wanted = derivatives.reshape(-1, model.size), self._simulation.wanted
        slope = self.earth.slope(model).ravel()

        def times(step: np.ndarray) -> np.ndarray:
            change = np.zeros_like(responses)
            change[..., wanted] = (matrix @ (slope * step.ravel()).astype(np.float32)).reshape(
                derivatives.shape[:-1]
            ) @ [1, 1j]
            return self._weighting(self._at_data(change))

        def transposed(residual: np.ndarray) -> np.ndarray:
            weights = self._at_solved(residual)[..., wanted].astype(np.complex64).ravel().view(np.float32)
            return slope * (weights @ matrix)

        return Linear(self._misfit(model, responses), times, transposed)

    def factorise(self, model: np.ndarray) -> Linear:
        """As `linearise`, but without the matrix: each product is one more solution for each period and mode."""
        fields = self._simulation.linearised(self.resistivity(model), self.progress)
        slope = self.earth.slope(model)
        return Linear(
            self._misfit(model, fields.responses),
            lambda step: self._weighting(self._at_data(fields.change(slope * step))),
            lambda residual: slope.ravel() * fields.gradient(self._at_solved(residual)),
        )

    def prediction(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values like those observed, with the static shifts; and those shifts (station, TE or TM) in decades."""
        if not np.array_equal(model, self._last[0]):
            self.residual(model)
        return self._shifted(self._last[1])

    def prediction_of(self, resistivity: np.ndarray) -> np.ndarray:
        """The values of `prediction`, for any cells in ohm m."""
        return self._shifted(self._simulation.responses(resistivity, self.progress))[0]

    def _shifted(self, solved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = self._weighting.shifts(self._observed - self._at_data(solved))
        shifts = np.pad(found, (0, 2 * len(self._data.names) - len(found))).reshape(-1, 2)
        return np.tensordot(self._spline, solved, 1) + np.log(10) / 2 * np.pad(shifts, ((0, 0), (0, 1))), shifts

    def station_depths(self, resistivity: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """`estimated_depths` for cells in ohm m, which predict those values."""
        by_cell = self._jacobian(resistivity)[1]
        return estimated_depths(self._data, self._mesh, by_cell, self._spline, self._simulation.wanted, predicted)

    def depths_of_investigation(self, model: np.ndarray) -> np.ndarray:
        """Under each column, before any check."""
        depths = self.station_depths(self.resistivity(model), self.prediction(model)[0])
        return under_columns(self._data, self._mesh, depths)
