"""A model's survey as SimPEG computes it, on a plain mesh on which the ground is a staircase."""

import tempfile
from pathlib import Path

import numpy as np

from mtcore.inversion.mesh import middles
from tests.benchmarks.measure import measure

ONE_THREAD = {"OMP_NUM_THREADS": "1"}  # SimPEG's sparse solver is serial, and spare BLAS threads only slow it
_AIR = 1e-6  # S/m; with less, rounding spoils TE at long periods over such thin cells
# SimPEG's x runs along the line and its y up. So its "yx" is TE, in the first quadrant, and "xy" is TM, in the third.
_SCRIPT = """
import sys, discretize, numpy as np
from simpeg.electromagnetics import natural_source as nsem
given = np.load(sys.argv[1])
mesh = discretize.TensorMesh([np.diff(given["y"]), np.diff(given["z"])], (given["y"][0], given["z"][0]))
def impedance(kind, element, period):
    receivers = [nsem.receivers.Impedance(given["at"], orientation=element, component=c) for c in ("real", "imag")]
    survey = nsem.Survey([nsem.sources.Planewave(receivers, 1 / period)])
    return [1, 1j] @ kind(mesh, survey=survey, sigma=given["sigma"].ravel("F")).dpred().reshape(2, -1)
modes = (nsem.Simulation2DMagneticField, "yx"), (nsem.Simulation2DElectricField, "xy")
np.save(sys.argv[2], [[impedance(*mode, period) for mode in modes] for period in given["periods"]])
"""


def _growing(first, growth, reach):
    return np.cumsum(first * growth ** np.arange(np.log1p(reach * (growth - 1) / first) / np.log(growth)))


def simpeg_impedances(model, python, width=50.0, step=5.0):
    """(station, period, TE or TM) in ohms, both in the first quadrant. Stations stand at the middles of cells."""
    stations, far = np.array(model.stations), 3 * 503 * np.sqrt(model.layers[-1].resistivity * max(model.periods))
    core, pad = np.arange(stations[0] - 4.5 * width, stations[-1] + 5 * width, width), _growing(width, 1.5, far)
    y = np.r_[core[0] - pad[::-1], core, core[-1] + pad]
    ground = step * np.round(model.ground(middles(y)) / step)
    relief, shallow = np.arange(ground.min() - step, ground.max() + 1.5 * step, step), _growing(step, 1.12, 3500)
    below = np.r_[shallow, shallow[-1] + _growing(shallow[-1] / 7, 1.4, far)]
    z = np.r_[relief[0] - below[::-1], relief, relief[-1] + _growing(2 * step, 2, far)]
    depth = ground[:, None] - middles(z)
    sigma = np.where(depth > 0, 1 / model.resistivity(middles(y)[:, None], depth), _AIR)
    at = np.c_[stations, np.interp(stations, middles(y), ground)]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.npz"), Path(folder, "found.npy")
        np.savez(given, y=y, z=z, sigma=sigma, at=at, periods=model.periods)
        measure([python, "-c", _SCRIPT, given, found], **ONE_THREAD)
        return np.load(found).transpose(2, 0, 1) * [1, -1]
