"""The earth under the demo's line: a clay cap over a geothermal reservoir, on a low hill. Strike is north."""

import functools
from dataclasses import replace

import numpy as np

from mtcore.geography import metres_per_degree
from mtcore.inversion.earth import Layer, Model, Polygon
from mtcore.inversion.earth_mesh import cell_resistivities
from mtcore.inversion.forward2d import transfer_function_of
from mtcore.inversion.mesh import Mesh, graded_edges
from mtcore.inversion.simulation import Simulation, solved_periods
from mtcore.synthetic.fields import layered_earth, true_response
from mtcore.transfer import TransferFunction

LATITUDE, LONGITUDE = -7.15, 107.75
STATIONS, SPACING_M = 13, 500.0
SHIFTS = {
    "S02": (0.30, 0.12),
    "S04": (-0.35, -0.20),
    "S05": (0.10, 0.38),
    "S07": (-0.15, -0.40),
    "S08": (0.40, 0.25),
    "S10": (-0.30, 0.15),
    "S12": (0.00, -0.30),
}
"""The planted static shifts of xy and yx, in decades. The other stations have none."""
_PERIODS = np.geomspace(5e-4, 1e4, 45)
_DISTANCES = SPACING_M * np.arange(STATIONS)

EARTH = Model(
    stations=tuple(_DISTANCES),
    periods=tuple(_PERIODS),
    elevations=tuple(np.round(1450 + 80 * np.exp(-(((_DISTANCES - 3200) / 2000) ** 2)))),
    layers=(Layer(resistivity=100), Layer(top=2850, resistivity=200)),
    polygons=(
        Polygon(name="reservoir", resistivity=40, points=((2000, 700), (4000, 700), (4500, 2850), (1500, 2850))),
        Polygon(
            name="clay cap",
            resistivity=4,
            points=(
                *((1000, 550), (2200, 250), (3800, 250), (5000, 550)),
                *((5000, 1000), (3800, 750), (2200, 750), (1000, 1000)),
            ),
        ),
    ),
    latitude=LATITUDE,
    longitude=LONGITUDE,
)
_FAR_M, _REFINED_EVERY_M, _CELL_M = 1e6, 250, 100  # the mesh's reach, and its finest columns
_LEVELS_M, _THICKNESSES_M = (0, 250, 550, 750, 1000, 2850), (25, 40, 55, 55, 70, 400)  # the bodies' depths; cells there
_WIDENING, _THICKENING = 1.7, 1.6  # from one cell to the next
_SOLVED_A_DECADE = 2.5  # periods; the rest are interpolated


@functools.cache
def _responses() -> np.ndarray:
    """On a plain mesh and few periods, which is within 5% of `forward2d(EARTH)` and far quicker."""
    refined = np.arange(0, _DISTANCES[-1] + 1, _REFINED_EVERY_M)
    y = graded_edges(np.r_[-_FAR_M, _DISTANCES, _FAR_M], refined, _CELL_M, _WIDENING)
    z = graded_edges([*_LEVELS_M, _FAR_M], _LEVELS_M, _THICKNESSES_M, _THICKENING)
    mesh = Mesh(y, z, EARTH.ground(y))
    solved, weights = solved_periods(_PERIODS, _SOLVED_A_DECADE)
    return np.tensordot(weights, Simulation(mesh, _DISTANCES, solved).responses(cell_resistivities(EARTH, mesh)), 1)


def line_responses(shifted: bool = True) -> list[TransferFunction]:
    """What each station would measure without noise, from west to east; with its static shift unless told not."""
    stations = []
    for index, name in enumerate(EARTH.station_names):
        shift = SHIFTS.get(name, (0, 0)) if shifted else (0, 0)
        stations.append(
            transfer_function_of(
                name,
                _PERIODS,
                _responses()[:, index] + np.log(10) / 2 * np.r_[shift, 0],
                0.0,
                latitude=LATITUDE,
                longitude=LONGITUDE + _DISTANCES[index] / metres_per_degree(LATITUDE)[0],
                elevation=EARTH.elevations[index],
            )
        )
    return stations


def remote_response() -> TransferFunction:
    tf = true_response(layered_earth([100, 200], [2850], (0.02, 0.03)), _PERIODS, "REM")
    return replace(tf, latitude=LATITUDE - 0.25, longitude=LONGITUDE + 0.3, elevation=600.0)
