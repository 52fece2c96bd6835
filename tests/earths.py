"""Models that the inversion's tests and benchmark share."""

import csv
import functools
from dataclasses import replace

import numpy as np

from mtcore.inversion.forward2d import Block, Layer, Model, Polygon, forward2d
from mtcore.project.inversion.forward import with_noise
from mtcore.transfer import OHM, TransferFunction

COMMEMI = {
    "2D-0": Model(
        stations=(-25e3, -15e3, -7e3, 0, 7e3, 15e3, 30e3),
        periods=(300,),
        layers=(Layer(resistivity=1), Layer(top=50e3, resistivity=1e-8)),
        blocks=(Block(resistivity=10, right=-10e3, bottom=50e3), Block(resistivity=2, left=10e3, bottom=50e3)),
    ),
    "2D-1": Model(
        stations=(0, 500, 1000, 2000, 4000, 8000, 16000),
        periods=(0.1, 10),
        layers=(Layer(resistivity=100),),
        blocks=(Block(resistivity=0.5, left=-500, right=500, top=250, bottom=2250),),
    ),
    "2D-4": Model(
        stations=(-10e3, -7e3, -6e3, -5e3, 2e3, 5e3),
        periods=(1, 9, 100),
        layers=(Layer(resistivity=25), Layer(top=500, resistivity=1000), Layer(top=25e3, resistivity=5)),
        blocks=(
            Block(resistivity=10, right=-6e3, top=500, bottom=2000),
            Block(resistivity=2.5, left=5e3, top=500, bottom=1000),
        ),
        polygons=(Polygon(resistivity=2.5, points=((-6e3, 500), (5e3, 500), (5e3, 1000), (2e3, 4000), (-6e3, 4000))),),
    ),
}


def commemi_rows(data, name, responses):
    """Each row of the reference table, as numbers, with our rho and first-quadrant phase of TE and TM."""
    model = COMMEMI[name]
    with (data / "commemi" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("model") == name]
    for text in rows:
        row = {key: float(value or "nan") for key, value in text.items()}
        tf, at = responses[model.stations.index(row["y_m"])], model.periods.index(row["period_s"])
        ours = {"rho_te": tf.rho[at, 0, 1], "rho_tm": tf.rho[at, 1, 0]}
        yield row | ours | {"phase_te": tf.phase[at, 0, 1], "phase_tm": tf.phase[at, 1, 0] + 180}


def coprod2(data):
    """The COPROD2 subset as stations on the equator, from west to east. Its file has Z in ohms."""
    lines = (data / "edi" / "coprod2" / "coprod2data.dat").read_text().splitlines()
    distances, frequencies, rows = np.loadtxt(lines[5:25])[:, 0], np.loadtxt(lines[26:38]), np.loadtxt(lines[44:])
    z, error = np.full((20, 12, 2, 2), complex(np.nan, np.nan)), np.full((20, 12, 2, 2), np.nan)
    frequency, site, kind = rows[:, :3].astype(int).T - 1
    z[site, frequency, kind, 1 - kind] = rows[:, 3:5] @ [1, 1j] / OHM
    error[site, frequency, kind, 1 - kind] = rows[:, 5] / OHM
    return [
        TransferFunction.create(
            f"{i + 1:02d}", 1 / frequencies, z[i], z_err=error[i], latitude=0, longitude=y / 111319.5
        )
        for i, y in enumerate(distances)
    ]


SMALL = Model(
    stations=(0, 700, 1400, 2100, 2800),
    periods=(0.01, 0.05, 0.3, 2),
    layers=(Layer(resistivity=100),),
    blocks=(Block(resistivity=5, left=400, right=1700, top=200, bottom=700),),
    refine=0.5,
)
QUICK = {"refine": 0.5}


@functools.cache
def small_line(**changes):
    """Five stations over a conductor, with 2% noise, from a mesh that is not the inversion's."""
    return tuple(with_noise(forward2d(replace(SMALL, **changes)), 2))
