"""The TE and TM fields of one period, what the stations measure of them, and the adjoint sensitivities.

x runs along strike, y across it and z down. H is measured level and upright; the Ey dipole lies on the ground.
"""

import numpy as np

from mtcore.inversion.elements import Elements, corners, elements
from mtcore.inversion.mesh import Mesh
from mtcore.inversion.stencil import Factors
from mtcore.transfer import MU0, OHM

COMPONENTS = ("te", "tm", "tipper")
"""The order of responses everywhere: ln Zxy, ln(-Zyx), both of Z in (mV/km)/nT, and Ty."""


class Receivers:
    """Weights (station, node) that turn values at the surface nodes into values at the stations."""

    def __init__(self, mesh: Mesh, distances: np.ndarray) -> None:
        y, widths = mesh.y, np.diff(mesh.y)
        cell = np.clip(np.searchsorted(y, distances) - 1, 0, len(widths) - 1)
        share, rows = (distances - y[cell]) / widths[cell], np.arange(len(distances))
        self.value = np.zeros((len(distances), len(y)))
        self.value[rows, cell], self.value[rows, cell + 1] = 1 - share, share
        self.node_widths = _to_nodes(widths)
        slope = _to_nodes(np.diff(mesh.ground)) / self.node_widths
        along = np.gradient(np.eye(len(y)), y, axis=0)
        self.per_length = self.value / _to_nodes(np.hypot(widths, np.diff(mesh.ground)))
        level = self.value / (1 + slope**2)
        self.dz_of_flux, self.dz_of_value = level / self.node_widths, -(level * slope) @ along
        self.dy_of_flux, self.dy_of_value = self.dz_of_flux * slope, level @ along


def _to_nodes(of_cells: np.ndarray) -> np.ndarray:
    return (np.r_[0, of_cells] + np.r_[of_cells, 0]) / 2


def _row_flux(cells: Elements, layer: int, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One layer's matrix times `u` (node, upper or lower, count): the parts at its upper and lower nodes."""
    one = Elements(*(term[:, layer, None, None] for term in vars(cells).values()))
    upper_left, lower_left, upper_right, lower_right = (part[:, 0] for part in one.acting_on(u))
    edge = np.zeros((1, u.shape[2]))
    return (
        np.vstack([upper_left, edge]) + np.vstack([edge, upper_right]),
        np.vstack([lower_left, edge]) + np.vstack([edge, lower_right]),
    )


def _on_row(values: np.ndarray, row: int) -> np.ndarray:
    """(node, count) as the upper or lower nodes of one layer."""
    both = np.zeros((len(values), 2, values.shape[1]), complex)
    both[:, row] = values
    return both


def _contract(adjoint: np.ndarray, change: list[np.ndarray]) -> np.ndarray:
    """v' (dA/dm) u of each cell, as (count, column, layer)."""
    total = sum(corner * part[..., None] for corner, part in zip(corners(adjoint), change, strict=True))
    return np.moveaxis(np.asarray(total), 2, 0)


def _gathered(change: list[np.ndarray], step: np.ndarray) -> np.ndarray:
    """(dA/dm) u times a `step` (column, layer) of ln(rho), at the nodes (column, row, 1)."""
    total = np.zeros((step.shape[0] + 1, step.shape[1] + 1, 1), complex)
    for corner, part in zip(corners(total), change, strict=True):
        corner += (part * step)[..., None]
    return total


class TransverseElectric:
    """Ex, driven by a uniform Hy at the top of the air. `responses` is (station, 2): ln Zxy and Ty.

    It solves ∇²Ex = (i ω μ0 / ρ) Ex, for `resistivity` (column, layer) in ohm m and a `period` in s. Then

        Zxy = -i ω μ0 Ex / (∂Ex/∂z),    Ty = -(∂Ex/∂y) / (∂Ex/∂z)

    For a system A u = b, a response c·u has the derivative -vᵀ (dA/dm) u, where A v = c: the adjoint method.
    """

    def __init__(self, mesh: Mesh, receivers: Receivers, resistivity: np.ndarray, period: float) -> None:
        air, i_omega_mu = mesh.air, 2j * np.pi * MU0 / period
        k_squared = np.hstack([np.zeros((len(resistivity), len(air))), i_omega_mu / resistivity])
        self._cells, derivative = elements(np.diff(mesh.y), np.r_[air, np.diff(mesh.depth)], mesh.slopes, k_squared)
        self._receivers, self._ground, self.layers = receivers, len(air), mesh.shape[1]
        self._factors = Factors(self._cells.assemble())
        source = np.zeros((len(mesh.y), k_squared.shape[1] + 1, 1))
        source[:, 0, 0] = receivers.node_widths
        u = self._factors.solve(source)
        self._shape = u.shape[:2]
        self._change = [part[:, len(air) :] for part in derivative.acting_on(u[..., 0])]
        self._ex, self._dz, dy = self._at_stations(u)
        self._tipper = -dy / self._dz
        self.responses = np.c_[np.log(-i_omega_mu / OHM * self._ex / self._dz), self._tipper]

    def _at_stations(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Ex and its derivatives by z and by y."""
        at, row = self._receivers, self._ground
        surface, flux = u[:, row, 0], _row_flux(self._cells, row - 1, u[:, row - 1 : row + 1])[1][:, 0]
        return (
            at.value @ surface,
            at.dz_of_flux @ flux + at.dz_of_value @ surface,
            at.dy_of_flux @ flux + at.dy_of_value @ surface,
        )

    def change(self, step: np.ndarray) -> np.ndarray:
        """The derivative of the responses along a `step` (column, layer) of ln(rho)."""
        source = np.zeros((*self._shape, 1), complex)
        source[:, self._ground :] = -_gathered(self._change, step)
        ex, dz, dy = self._at_stations(self._factors.solve(source))
        return np.c_[ex / self._ex - dz / self._dz, -(dy + self._tipper * dz) / self._dz]

    def sensitivities(self, weights: np.ndarray) -> np.ndarray:
        """Derivatives (count, column, layer) by ln(rho) of sums of the responses, weighted by (station, 2, count)."""
        at, of_z, of_tipper = self._receivers, weights[:, 0], weights[:, 1]
        by_dy = -of_tipper / self._dz[:, None]
        by_dz = -of_z / self._dz[:, None] + by_dy * self._tipper[:, None]
        by_flux = at.dz_of_flux.T @ by_dz + at.dy_of_flux.T @ by_dy
        by_value = at.value.T @ (of_z / self._ex[:, None]) + at.dz_of_value.T @ by_dz + at.dy_of_value.T @ by_dy
        source = np.zeros((*self._shape, weights.shape[2]), complex)
        above, surface = _row_flux(self._cells, self._ground - 1, _on_row(by_flux, 1))
        source[:, self._ground - 1], source[:, self._ground] = above, surface + by_value
        return -_contract(self._factors.solve(source)[:, self._ground :], self._change)


class TransverseMagnetic:
    """Hx, which is 1 all along the ground. `responses` is (station, 1): ln(-Zyx).

    It solves ∇·(ρ ∇Hx) = i ω μ0 Hx, for `resistivity` (column, layer) in ohm m and a `period` in s. The electric
    field along the ground is the flux ρ ∂Hx/∂n through it, and Zyx is that over Hx.
    """

    def __init__(self, mesh: Mesh, receivers: Receivers, resistivity: np.ndarray, period: float) -> None:
        k_squared = 2j * np.pi * MU0 / period / resistivity
        cells, derivative = elements(np.diff(mesh.y), np.diff(mesh.depth), mesh.slopes, k_squared)
        self._cells, self._receivers, self.layers = cells.times(resistivity), receivers, mesh.shape[1]
        self._factors = Factors(self._cells.assemble().rows(1))
        u = self._field(np.ones((len(mesh.y), 1)))
        self._change = cells.plus(derivative).times(resistivity).acting_on(u[..., 0])
        self._ey = receivers.per_length @ _row_flux(self._cells, 0, u[:, :2])[0][:, 0]
        self.responses = np.log(self._ey / OHM)[:, None]

    def _field(self, surface: np.ndarray) -> np.ndarray:
        """The fields that take the values (node, count) on the ground."""
        source = np.zeros((len(surface), self._cells.top.shape[1], surface.shape[1]), complex)
        source[:, 0] = -_row_flux(self._cells, 0, _on_row(surface, 0))[1]
        return np.concatenate([surface[:, None], self._factors.solve(source)], axis=1)

    def change(self, step: np.ndarray) -> np.ndarray:
        """The derivative of the responses along a `step` (column, layer) of ln(rho)."""
        source = _gathered(self._change, step)
        below = self._factors.solve(-source[:, 1:])[:, 0]
        flux = source[:, 0] + _row_flux(self._cells, 0, _on_row(below, 1))[0]
        return self._receivers.per_length @ flux / self._ey[:, None]

    def sensitivities(self, weights: np.ndarray) -> np.ndarray:
        """Derivatives (count, column, layer) by ln(rho) of sums of the responses, weighted by (station, 1, count)."""
        by_flux = self._receivers.per_length.T @ (weights[:, 0] / self._ey[:, None])
        return _contract(self._field(by_flux), self._change)
