"""Responses and sensitivities of a mesh at many periods, with the periods spread over the cores."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.inversion.fields2d import COMPONENTS, Receivers, TransverseElectric, TransverseMagnetic
from mtcore.inversion.mesh import Mesh
from mtcore.threads import cores, spread

_FEWEST_KNOTS = 4  # of a cubic
_NEGLIGIBLE = 1e-20  # a smaller sensitivity is taken as zero
T = TypeVar("T")
Fields = TransverseElectric | TransverseMagnetic
_MODES: tuple[tuple[type[Fields], list[int]], ...] = ((TransverseElectric, [0, 2]), (TransverseMagnetic, [1]))


def solved_periods(periods: np.ndarray, per_decade: float) -> tuple[np.ndarray, np.ndarray]:
    """The periods to solve at, and the weights (wanted, solved) that give `periods` from them.

    Responses are smooth in log period, so where periods are denser than `per_decade`, a spline stands in.
    """
    from scipy.interpolate import CubicSpline

    distinct, which = np.unique(periods, return_inverse=True)
    count = max(int(np.ceil(np.log10(distinct[-1] / distinct[0]) * per_decade)) + 1, _FEWEST_KNOTS)
    if len(distinct) <= count:
        return distinct, np.eye(len(distinct))[which]
    solved = np.geomspace(distinct[0], distinct[-1], count)
    return solved, CubicSpline(np.log(solved), np.eye(count))(np.log(periods))


class Simulation:
    """Stations at `distances` (m) on a mesh. Responses are (period, station, component), in the order of `COMPONENTS`.

    Those of a mode that is not needed for `components` are zero.
    """

    def __init__(
        self, mesh: Mesh, distances: np.ndarray, periods: np.ndarray, components: Collection[str] = COMPONENTS
    ) -> None:
        self.mesh, self.periods, self.shape = mesh, periods, (len(periods), len(distances), len(COMPONENTS))
        self.wanted = [index for index, name in enumerate(COMPONENTS) if name in components]
        self._receivers = Receivers(mesh, distances)

    def _each(
        self, resistivity: np.ndarray, work: Callable[[Fields, int, list[int]], T], progress: Progress
    ) -> Iterator[tuple[int, list[int], T]]:
        """Solve each period and mode, and give what `work` makes of its fields, which end at the last layer reached."""
        modes = [(kind, slots) for kind, slots in _MODES if set(slots) & set(self.wanted)]
        tasks = [(index, kind, slots) for kind, slots in modes for index in range(len(self.periods))]

        def solve(task: tuple[int, type[Fields], list[int]]) -> tuple[int, list[int], T]:
            index, kind, slots = task
            layers = self.mesh.layers_reached(resistivity, self.periods[index])
            mesh = replace(self.mesh, depth=self.mesh.depth[: layers + 1])
            fields = kind(mesh, self._receivers, resistivity[:, :layers], self.periods[index])
            return index, slots, work(fields, index, slots)

        for done, result in enumerate(spread(solve, tasks, cores()), 1):
            progress(done / len(tasks), "solving")
            yield result

    def responses(self, resistivity: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
        out = np.zeros(self.shape, complex)
        for index, slots, values in self._each(resistivity, lambda fields, *_: fields.responses, progress):
            out[index][:, slots] = values
        return out

    def jacobian(self, resistivity: np.ndarray, progress: Progress = no_progress) -> tuple[np.ndarray, np.ndarray]:
        """The responses, and derivatives by ln(rho) as (period, station, wanted component, real or imaginary, cell)."""
        periods, stations, _ = self.shape
        out = np.zeros(self.shape, complex)
        derivatives = np.zeros((periods, stations, len(self.wanted), 2, *resistivity.shape), np.float32)

        def work(fields: Fields, index: int, slots: list[int]) -> np.ndarray:
            for place, slot in enumerate(slots):
                if slot in self.wanted:
                    weights = np.zeros((stations, len(slots), stations))
                    weights[:, place] = np.eye(stations)
                    rows = fields.sensitivities(weights)
                    rows = np.stack([rows.real, rows.imag], axis=1)
                    # Subnormal numbers would slow every product with the matrix.
                    rows[np.abs(rows) < _NEGLIGIBLE] = 0
                    derivatives[index, :, self.wanted.index(slot), ..., : fields.layers] = rows
            return fields.responses

        for index, slots, values in self._each(resistivity, work, progress):
            out[index][:, slots] = values
        return out, derivatives.reshape(*derivatives.shape[:4], -1)

    def linearised(self, resistivity: np.ndarray, progress: Progress = no_progress) -> "Linearised":
        solved = list(self._each(resistivity, lambda fields, *_: fields, progress))
        return Linearised(self.shape, solved, self.mesh.shape[1])


class Linearised:
    """Responses with their factorisations kept, so that a gradient costs one more solve for each period and mode."""

    def __init__(
        self, shape: tuple[int, int, int], solved: list[tuple[int, list[int], Fields]], layers: int | None = None
    ) -> None:
        self._solved, self._layers = solved, layers or max(fields.layers for *_, fields in solved)
        self.responses = np.zeros(shape, complex)
        for index, slots, fields in solved:
            self.responses[index][:, slots] = fields.responses

    def change(self, step: np.ndarray) -> np.ndarray:
        """The derivative of the responses along a `step` (column, layer) of ln(rho)."""
        out = np.zeros_like(self.responses)

        def one(item: tuple[int, list[int], Fields]) -> tuple[int, list[int], np.ndarray]:
            index, slots, fields = item
            return index, slots, fields.change(step[:, : fields.layers])

        for index, slots, values in spread(one, self._solved, cores()):
            out[index][:, slots] = values
        return out

    def gradient(self, weights: np.ndarray) -> np.ndarray:
        """The derivative by each cell's ln(rho) of Re sum(conj(weights) * responses)."""

        def one(item: tuple[int, list[int], Fields]) -> np.ndarray:
            index, slots, fields = item
            reached = fields.sensitivities(weights[index][:, slots, None].conj())[0].real
            return np.pad(reached, ((0, 0), (0, self._layers - fields.layers))).ravel()

        return np.sum(list(spread(one, self._solved, cores())), axis=0)
