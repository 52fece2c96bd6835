"""The misfit of a 3D model, and its gradient."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtcore.inversion.bounds import Bounds
from mtcore.inversion.simulation import solved_periods
from mtcore.inversion.smoothing import even
from mtcore.inversion3d.distortion import Distortion, apply_distortion
from mtcore.inversion3d.forward import PeriodTask
from mtcore.inversion3d.mesh import AIR, Model3D
from mtcore.inversion3d.observations import Observations3D, turn_axes
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.smoothing import Smoothing3D
from mtcore.inversion3d.tasks import Pool, Task, run_tasks
from mtcore.inversion3d.volume import Domain, neighbours

_TOLERANCE = 1e-3  # of the solver: Z is then good to a small part of any error floor
_ADJOINT_SLACK = 20  # times that tolerance: the gradient is then good to about 1%, which the search does not feel
_KNOTS_A_FOLD = 5.5  # knots of depth for each factor of e: about one for each layer
_FOLDS_A_SPACING = 0.125  # a change over this many factors of e in depth is as rough as one between two stations
_WIDEST = 1.0  # station spacings: no cell of the padding counts for more
_SPARE_PERIODS = 1.3  # the data's own periods are solved unless that takes this many times as long


class Simulation3D:
    """What a model on `domain` predicts at the periods and in the axes of the data."""

    def __init__(self, data: Observations3D, domain: Domain, per_decade: float, tolerance: float = _TOLERANCE) -> None:
        self.data, self.domain, self.tolerance = data, domain, tolerance
        self.sites, self._turn = domain.sites(data.places), data.axes - domain.placement.bearing
        self.periods, spline = solved_periods(data.periods, per_decade)
        if len(data.periods) <= _SPARE_PERIODS * len(self.periods):
            self.periods, spline = data.periods, np.eye(len(data.periods))
        # Z √T is what varies slowly with period.
        of_z = spline * np.sqrt(self.periods / data.periods[:, None])
        self._splines = np.stack([of_z] * 4 + [spline] * 2, axis=-1)
        self.pool: Pool | None = None
        self.tick: Callable[[], None] = lambda: None

    def solve(self, resistivity: np.ndarray) -> tuple[np.ndarray, list[Task]]:
        """The prediction (period, station, component), and the solved tasks that `transposed` needs."""
        model = Model3D(self.domain.mesh, resistivity)
        periods = [PeriodTask(model, self.sites, float(period), self.tolerance) for period in self.periods]
        responses, fields = zip(*run_tasks([Task(each) for each in periods], self.pool, self.tick), strict=True)
        values = np.einsum("pqc,qsc->psc", self._splines, np.reshape(responses, (len(periods), -1, 6)))
        return turn_axes(values, self._turn), [Task(*pair) for pair in zip(periods, fields, strict=True)]

    def transposed(self, solved: list[Task], weights: np.ndarray) -> np.ndarray:
        """The gradient of Re Σ conj(w) · prediction by ln ρ, for each w in (n, period, station, component)."""
        on_mesh = np.einsum("pqc,npsc->qnsc", self._splines, turn_axes(weights, -self._turn))
        tolerance = _ADJOINT_SLACK * self.tolerance
        tasks = [
            Task(replace(task.period, tolerance=tolerance), task.fields, own.reshape(len(weights), -1, 3, 2))
            for task, own in zip(solved, on_mesh, strict=True)
        ]
        return np.sum(run_tasks(tasks, self.pool, self.tick), axis=0)


class Problem3D:
    """A model is ln ρ less the `reference`, as (x, y, knot). The knots are `depths` below the ground.

    So it is smooth along the ground, as a clay cap is, though the layers of the mesh are level.
    """

    def __init__(self, data: Observations3D, domain: Domain, options: Options3D) -> None:
        self.data, self.domain, self.count = data, domain, data.count
        # The sea is in whole cells, so its resistivity is scaled to give each column its true conductance.
        self._fixed = np.where(domain.sea, options.sea_resistivity * np.expand_dims(domain.flooding, -1), AIR)
        self.simulation = Simulation3D(data, domain, options.per_decade)
        self.distortion = Distortion(data, options)
        self.bounds = Bounds.around(data.apparent, options.lowest, options.highest)
        mesh, self._earth = domain.mesh, domain.earth
        offset = 4 * mesh.dz.min()  # over this depth the knots are about evenly spaced
        first, last = np.log(offset), np.log(offset + mesh.dz.sum())
        folds = np.linspace(first, last, int((last - first) * _KNOTS_A_FOLD * options.refine) + 3)
        centres = (folds[1:] + folds[:-1]) / 2
        self.depths = np.exp(centres) - offset
        self._knots = neighbours(centres, np.log(offset + np.maximum(domain.depths, 0)))
        across = (np.r_[0, np.cumsum(np.minimum(widths / data.spacing, _WIDEST))] for widths in mesh.widths[:2])
        down = folds / _FOLDS_A_SPACING
        self.smoothing = Smoothing3D(
            *(even(edges / np.sqrt(options.lateral_smoothing)) for edges in across), even(down)
        )
        self.reference = np.zeros(len(self.depths))
        self._last: tuple[np.ndarray, Misfit] | None = None

    def _free(self, model: np.ndarray) -> np.ndarray:
        above, below = (share * np.take_along_axis(model + self.reference, knot, 2) for knot, share in self._knots)
        return above + below

    def resistivity(self, model: np.ndarray) -> np.ndarray:
        return np.where(self._earth, self.bounds.resistivity(self._free(model)), self._fixed)

    def by_knots(self, model: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """A gradient by the cells' ln ρ as one by the model."""
        by_free = gradient * self._earth * self.bounds.slope(self._free(model))
        columns = np.arange(0, model.size, model.shape[2]).reshape(*model.shape[:2], 1)
        parts = (
            np.bincount((columns + knot).ravel(), (share * by_free).ravel(), model.size) for knot, share in self._knots
        )
        return np.reshape(sum(parts), model.shape)

    def evaluate(self, model: np.ndarray) -> "Misfit":
        """The last is kept, since each iteration starts where the one before ended."""
        if self._last is None or not np.array_equal(self._last[0], model):
            self._last = None
            self._last = model, Misfit(self, model)
        return self._last[1]


class Misfit:
    """Σ (w r)² for the residuals r = (observed - C · predicted) / error, and the prior of the distortions C.

    The residuals are the real and the imaginary part of each known datum in turn, and the weights w are laid out alike.
    """

    def __init__(self, problem: Problem3D, model: np.ndarray) -> None:
        self._problem, self._model, self._data = problem, model, problem.data
        self.resistivity = problem.resistivity(model)
        self._undistorted, self.solved = problem.simulation.solve(self.resistivity)

    def _spread(self, parts: np.ndarray) -> np.ndarray:
        """Pairs of parts as complex values (period, station, component) over the errors, with 0 for no datum."""
        values = np.zeros(self._data.values.shape, complex)
        values[self._data.known] = (parts[::2] + 1j * parts[1::2]) / self._data.errors[self._data.known]
        return values

    def unknowns(self, weights: np.ndarray) -> np.ndarray:
        return self._problem.distortion.best(self._undistorted, self._spread(weights))

    def predicted(self, weights: np.ndarray) -> np.ndarray:
        return apply_distortion(self._undistorted, self._problem.distortion.by_period(self.unknowns(weights)))

    def residual(self, weights: np.ndarray) -> np.ndarray:
        known = self._data.known
        return ((self._data.values - self.predicted(weights))[known] / self._data.errors[known]).view(float)

    def misfit(self, weights: np.ndarray) -> float:
        penalty = self._problem.distortion.penalty(self.unknowns(weights))
        return float(np.sum((weights * self.residual(weights)) ** 2)) + penalty

    def gradient(self, weights: np.ndarray) -> np.ndarray:
        on_data = self._spread(-2 * weights**2 * self.residual(weights))
        matrices = self._problem.distortion.by_period(self.unknowns(weights))
        on_prediction = apply_distortion(on_data, matrices.swapaxes(-1, -2))
        (by_cells,) = self._problem.simulation.transposed(self.solved, on_prediction[None])
        return self._problem.by_knots(self._model, by_cells)
