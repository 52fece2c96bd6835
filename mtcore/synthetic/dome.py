"""A domed clay cap, with a layered earth under each station. It is quick to make, and has no 3D effects."""

from pathlib import Path

import numpy as np

from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.geography import metres_per_degree
from mtcore.inversion.forward1d import layered_impedance
from mtcore.transfer import TransferFunction

LONGITUDE, LATITUDE, ELEVATION = 107.7, -7.2, 1500.0
"""Of the ground over the dome's apex."""
_RESISTIVITIES = (100.0, 3.0, 40.0, 200.0)  # ohm m: cover, cap, reservoir and basement
_BASEMENT, _WIDTH, _FLANK = 3000.0, 4500.0, 3000.0  # m
_PERIODS = np.geomspace(1e-3, 100, 26)
_APEX_TOP, _APEX_BASE, _STRAY = 150, 500, 250  # m; a station may lie that far off the grid


def dome_depths(east: float, north: float) -> tuple[float, float]:
    """The top and the base of the cap, at metres from the apex: 150 and 500 m there, and twice as deep 3 km off."""
    deepening = 1 + (east**2 + north**2) / _FLANK**2
    return _APEX_TOP * deepening, _APEX_BASE * deepening


def dome_survey(side: int = 4, noise: float = 2.0, seed: int = 0) -> tuple[list[TransferFunction], np.ndarray]:
    """`side` by `side` stations with `noise` percent of |Z|, and the true top and base (station, 2) under each."""
    random, steps = np.random.default_rng(seed), np.linspace(-_WIDTH / 2, _WIDTH / 2, side)
    points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) + random.uniform(-_STRAY, _STRAY, (side**2, 2))
    places = points / metres_per_degree(LATITUDE) + (LONGITUDE, LATITUDE)
    depths, stations = np.array([dome_depths(*point) for point in points]), []
    for number, ((longitude, latitude), (top, base)) in enumerate(zip(places.tolist(), depths, strict=True), 1):
        exact = layered_impedance(_RESISTIVITIES, np.diff([0, top, base, _BASEMENT]), _PERIODS)[:, None, None]
        errors = noise / 100 * np.abs(exact) * np.ones((2, 2))
        z = exact * [[0, 1], [-1, 0]] + errors * (random.normal(size=(*errors.shape, 2)) @ [1, 1j])
        place = {"longitude": longitude, "latitude": latitude, "elevation": ELEVATION}
        stations.append(TransferFunction.create(f"D{number:02}", _PERIODS, z, z_err=errors, **place))
    return stations, depths


def write_dome_survey(folder: Path, side: int = 4) -> np.ndarray:
    """An EDI for each station. Gives the true top and base under each."""
    stations, depths = dome_survey(side)
    for tf in stations:
        write_edi(tf, folder / f"{tf.station}.edi")
    return depths
