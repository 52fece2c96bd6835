"""A survey over an area: a clay cap over a geothermal reservoir, with responses from the 3D solver."""

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.inversion3d.forward import forward3d
from mtcore.inversion3d.mesh import Mesh3D, Model3D
from mtcore.inversion3d.volume import Placement
from mtcore.transfer import TransferFunction

PLACE = Placement(longitude=-68.0, latitude=-22.5, elevation=1200.0)
_WIDTH = 7500.0  # m between the outer stations
_TIPPER_NOISE = 0.01
_COVER, _CAP, _RESERVOIR, _BASEMENT = 100.0, 4.0, 40.0, 300.0  # ohm m
_APEX, _HALF_AXES = (300, -200), (3000, 2300)  # m north and east
_APEX_DEPTH, _RIM_DROP, _CAP_THICKNESS, _BASEMENT_DEPTH, _RESERVOIR_BASE = 200, 500, 550, 2500, 3000  # m
_RESERVOIR_RADIUS = 0.7  # of the cap's
_CORE, _PADDING_REACH = 1.2 * _WIDTH, 30_000  # m
_WIDENING, _THICKENING, _DEEP_THICKENING, _DEEP_LAYERS = 1.6, 1.12, 1.5, 9
_STRAY = 150  # m that a station may lie off the grid


def clay_cap(north: np.ndarray, east: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Ohm m, at metres from `PLACE`: a dome of 4 ohm m over a reservoir of 40, in 100 over a basement of 300."""
    north, east, depth = np.broadcast_arrays(north, east, depth)
    radius = np.hypot((north - _APEX[0]) / _HALF_AXES[0], (east - _APEX[1]) / _HALF_AXES[1])
    top = _APEX_DEPTH + _RIM_DROP * radius**2
    values = np.where(depth > _BASEMENT_DEPTH, _BASEMENT, _COVER)
    values[(radius < _RESERVOIR_RADIUS) & (depth > top) & (depth < _RESERVOIR_BASE)] = _RESERVOIR
    values[(radius < 1) & (depth > top) & (depth < top + _CAP_THICKNESS)] = _CAP
    return values


def true_model(cell: float) -> Model3D:
    """`clay_cap` on cells of this width, and a tenth as thick at the top."""
    padding = cell * _WIDENING ** np.arange(1, np.log(_PADDING_REACH / cell) / np.log(_WIDENING))
    across = np.r_[padding[::-1], np.full(int(_CORE / cell), cell), padding]
    first = cell / 10
    to_the_base = np.log1p(_RESERVOIR_BASE * (_THICKENING - 1) / first) / np.log(_THICKENING)  # layers
    fine = first * _THICKENING ** np.arange(to_the_base)
    deep = fine[-1] * _DEEP_THICKENING ** np.arange(1, _DEEP_LAYERS + 1)
    mesh = Mesh3D(across, across, np.r_[fine, deep], (-across.sum() / 2,) * 2 + (0.0,))
    return Model3D(mesh, clay_cap(*np.ix_(mesh.centres(0), mesh.centres(1), mesh.centres(2))))


def areal_survey(
    side: int = 6,
    periods: int = 8,
    cell: float = 250.0,
    noise: float = 2.0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> list[TransferFunction]:
    """`side` by `side` stations, a little off a grid, from 0.01 to 30 s. `noise` is a percentage of √|Zxy Zyx|."""
    random, places = np.random.default_rng(seed), np.linspace(-_WIDTH / 2, _WIDTH / 2, side)
    grid = np.stack(np.meshgrid(places, places, indexing="ij"), axis=-1).reshape(-1, 2)
    north, east = (grid + random.uniform(-_STRAY, _STRAY, grid.shape)).T
    times = np.geomspace(0.01, 30, periods)
    exact = forward3d(true_model(cell), np.c_[north, east, np.zeros(len(east))], times, progress)
    errors = np.full(exact.shape, _TIPPER_NOISE)
    errors[:, :, :2] = noise / 100 * np.sqrt(np.abs(exact[:, :, :1, 1:] * exact[:, :, 1:2, :1]))
    noisy = exact + errors * (random.normal(size=(*exact.shape, 2)) @ [1, 1j])
    longitudes, latitudes = PLACE.degrees(east, north)
    return [
        TransferFunction.create(
            f"{chr(ord('A') + index // side)}{index % side + 1}",
            times,
            noisy[:, index, :2],
            z_err=errors[:, index, :2],
            tipper=noisy[:, index, 2],
            tipper_err=errors[:, index, 2],
            latitude=float(latitudes[index]),
            longitude=float(longitudes[index]),
            elevation=PLACE.elevation,
            info=f"Synthetic: a clay cap, with {noise:g}% noise.",
        )
        for index in range(len(east))
    ]
