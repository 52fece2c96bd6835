"""The 3D inversion, as a whole process: `python -m tests.benchmarks.invert3d [CASE ...] [-- FLAGS]`.

`cap` inverts 36 stations by 8 periods over a clay cap. `modem-cap` and `modem-volcano` invert ModEM's responses, 25
stations by 4 periods. `growth` times one iteration on ever finer meshes. Any other case is a folder of EDIs or a
ModEM data file. The flags are for `sferic invert3d`.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.synthetic.areal import PLACE, areal_survey, clay_cap
from mtcore.transfer import TransferFunction
from mtcore.workflows.inversion.forward3d import with_noise
from mtcore.workflows.inversion.modem import read_model, read_sites, read_stations
from tests.benchmarks.measure import SFERIC, measure, table
from tests.conftest import SHARED

TOP_M = 3000
HEADER = ["data", "cells", "iterations", "RMS", "seconds", "CPU seconds", "MB, largest process"]


def inverted(source, folder, *flags):
    cost = measure([*SFERIC, "invert3d", source, "-o", folder, "--restart", *flags])
    summary = json.loads((folder / "summary.json").read_text())
    figures = f"{summary['rms']:.2f}", f"{cost.seconds:.0f}", f"{cost.cpu:.0f}", f"{cost.megabytes:.0f}"
    return [summary["data"], f"{np.prod(summary['cells']):,}", summary["iterations"], *figures]


def correlation(folder, truth):
    """Of log resistivity with the truth in the top 3 km: by the rows of `model.csv`, and with each by its volume."""
    cells = np.genfromtxt(folder / "model.csv", delimiter=",", names=True)
    levels = np.unique(cells["elevation_m"])
    cells = cells[cells["depth_m"] < TOP_M]
    east, north = PLACE.metres(cells["longitude"], cells["latitude"])
    logs = np.log([truth(north, east, PLACE.elevation - cells["elevation_m"]), cells["resistivity_ohm_m"]])
    by_volume = np.cov(logs, aweights=np.interp(cells["elevation_m"], levels, np.gradient(levels)))
    return f"{np.corrcoef(logs)[0, 1]:.3f}", f"{by_volume[0, 1] / np.sqrt(by_volume.diagonal().prod()):.3f}"


def from_modem(name):
    """ModEM's responses with 2% noise, as stations about `PLACE`; and the true resistivity of the rock."""
    model, path = read_model(SHARED / "modem" / f"{name}.ws"), SHARED / "modem" / f"{name}.dat"
    stations = []
    for seed, (tf, (north, east, z)) in enumerate(zip(read_stations(path), read_sites(path), strict=True)):
        noisy, errors = with_noise(np.concatenate([tf.z, tf.tipper[:, None]], axis=1), 2, seed)
        longitude, latitude = PLACE.degrees(east, north)
        place = {"longitude": longitude, "latitude": latitude, "elevation": PLACE.elevation - z}
        stations.append(TransferFunction.create(tf.station, tf.periods, noisy[:, :2], z_err=errors[:, :2], **place))

    def truth(*point):
        i, j, k = (model.mesh.cell(axis, at) for axis, at in enumerate(point))
        return model.resistivity[i, j, np.maximum(k, model.ground_layer[i, j])]

    return stations, truth


def written(stations, folder):
    for tf in stations:
        write_edi(tf, folder / f"{tf.station}.edi")
    return folder


def main(words):
    split = words.index("--") if "--" in words else len(words)
    cases, flags = words[:split] or ["cap"], words[split + 1 :]
    for case in cases:
        with tempfile.TemporaryDirectory() as name:
            edis, out = Path(name) / "edi", Path(name) / "out"
            if case in ("cap", "modem-cap", "modem-volcano"):
                stations, truth = (areal_survey(cell=200), clay_cap) if case == "cap" else from_modem(case[6:])
                row = [*inverted(written(stations, edis), out, *flags), *correlation(out, truth)]
                table([*HEADER, "correlation", "by volume"], [row])
            elif case == "growth":
                once = ["--max-iterations", 1, "--target", 0.01, *flags]
                written(areal_survey(cell=400), edis)
                table(HEADER, (inverted(edis, out, "--set", f"refine={refine}", *once) for refine in (0.4, 0.8, 1.4)))
            else:
                table(HEADER, [inverted(case, out, *flags)])


if __name__ == "__main__":
    main(sys.argv[1:])
