"""Gridding and filtering, beside GMT, Harmonica and Verde.

python -m tests.benchmarks.magnetics [--peers PYTHON] [--verde]
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from mtcore.formats.magnetic import read_grid
from mtcore.grid import Grid, Readings
from mtcore.magnetics import Gridding, MapFilter, Prism, filter_grid, grid_readings, total_field
from tests.benchmarks.measure import SFERIC, measure, table

DATA = Path(__file__).resolve().parents[3] / "shared/data/magnetics"
_TIMED = """
import time, numpy as np
values = np.random.default_rng(0).normal(size=(2048, 2048)).cumsum(0).cumsum(1)
{}
reduce(); times = []
for _ in range(3):
    wall, cpu = time.perf_counter(), time.process_time()
    reduce(); times.append((time.perf_counter() - wall, time.process_time() - cpu))
print(*min(times))
"""
_OUR_POLE = """
from mtcore.grid import Grid
from mtcore.magnetics import ToPole, filter_grid
reduce = lambda: filter_grid(Grid(values, 0, 0, 50, 50), [ToPole(inc=-32, dec=1)])
"""
_AS_GRID = """
import harmonica, xarray
grid = lambda v: xarray.DataArray(v, {"northing": 50.0 * np.arange(len(v)), "easting": 50.0 * np.arange(v.shape[1])})
"""
_THEIR_POLE = _AS_GRID + "reduce = lambda: harmonica.reduction_to_pole(grid(values), -32, 1)"
_THEIR_FILTERS = f"""
import sys, numpy as np
{_AS_GRID}
found = {{}}
for name, values in np.load(sys.argv[1]).items():
    wide = grid(np.pad(values, 64, "linear_ramp"))
    inc, dec = map(float, name.split()[:2])
    pole, up = harmonica.reduction_to_pole(wide, inc, dec), harmonica.upward_continuation(wide, 200)
    found[name] = np.array([pole, up])[:, 64:-64, 64:-64]
np.savez(sys.argv[2], **found)
"""
_VERDE = """
import sys, numpy as np, verde
x, y, values = np.loadtxt(sys.argv[1], delimiter=",", unpack=True)
chain = verde.Chain([("thin", verde.BlockReduce(np.mean, 150)), ("spline", verde.Spline(damping=1e-10))])
grid = chain.fit((x, y), values).grid(region=[float(edge) for edge in sys.argv[3:]], spacing=25)
np.save(sys.argv[2], grid.scalars.values)
"""


def _rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def _gridders(folder, points, cell, verde):
    """Each program's name, cost and grid."""
    np.savetxt(source := folder / "points.csv", points, "%.2f", ",")
    cost = measure([*SFERIC, "mag", "grid", source, "--cell", cell, "-o", folder / "ours.grd"])
    yield "Sferic", cost, (ours := read_grid(folder / "ours.grd"))
    if shutil.which("gmt"):
        frame = "-R" + "/".join(f"{edge:.0f}" for edge in ours.bounds) + f" -I{cell}"
        script = f"cd {folder} && gmt blockmean points.csv {frame} | gmt surface {frame} -T0 -Ggmt.grd=sf"
        yield "GMT blockmean and surface", measure(["sh", "-c", script]), read_grid(folder / "gmt.grd")
    if verde:
        cost = measure([verde, "-c", _VERDE, source, folder / "verde.npy", *ours.bounds])
        yield "Verde, on 150 m block means", cost, Grid(np.load(folder / "verde.npy"), ours.x0, ours.y0, cell, cell)


def gridding(folder, verde):
    survey = np.loadtxt(DATA / "airborne/osborne_lightning_creek.csv", delimiter=",", skiprows=1)
    lines, points = survey[:, 0] % 10 == 5, survey[:, [1, 2, 4]]
    held = ~lines & (np.arange(len(survey)) % 10 == 0)
    for name, cost, grid in _gridders(folder, points[~lines & ~held], 25, verde):
        error = grid.sample(*points.T[:2]) - points[:, 2]
        yield "Osborne, 102,862", name, *_cost(cost), f"{_rms(error[held]):.2f}", f"{_rms(error[lines]):.1f}"
    rng = np.random.default_rng(0)
    places = rng.uniform(2000, 23000, (12, 2))
    bodies = [
        Prism(x=x, y=y, top=150, bottom=900, width=600, length=2500, strike=x % 180, magnetisation=3) for x, y in places
    ]
    x, y = np.meshgrid(np.linspace(0, 25000, 8001), np.linspace(0, 25000, 125))
    x, y = x.ravel(), (y + rng.normal(0, 3, y.shape)).ravel()
    points = np.c_[x, y, total_field(bodies, x, y, -32, 1)]
    for name, cost, grid in _gridders(folder, points, 50, None):
        yield (
            "synthetic, 1,000,125",
            name,
            *_cost(cost),
            f"{_rms(grid.sample(x, y) - points[:, 2]):.2f} (not withheld)",
            "",
        )


def methods():
    """On all the training points, and on every 20th row."""
    survey = np.loadtxt(DATA / "airborne/osborne_lightning_creek.csv", delimiter=",", skiprows=1)
    for method, tension in (("curvature", 0), ("curvature", 0.25), ("spline", 0), ("kriging", 0), ("linear", 0)):
        row = [f"{method}, tension {tension}" if tension else method]
        for line, x, y, _, values in (survey.T, survey[::20].T):
            lines = line % 10 == 5
            held = ~lines & (np.arange(len(x)) % 10 == 0)
            used = Readings(*(each[~lines & ~held] for each in (x, y, values, x * np.nan)))
            error = grid_readings(used, Gridding(method=method, cell=25, tension=tension)).sample(x, y) - values
            row += [f"{_rms(error[held]):.2f}", f"{_rms(error[lines]):.1f}"]
        yield row


def _cost(cost):
    return f"{cost.seconds:.1f}", f"{cost.cpu:.1f}", f"{cost.megabytes:.0f}"


def pole_speed(peers):
    for name, python, code in (
        ("Sferic, with padding", sys.executable, _OUR_POLE),
        ("Harmonica, without", peers, _THEIR_POLE),
    ):
        if python:
            cost = measure([python, "-W", "ignore", "-c", _TIMED.format(code)])
            yield name, *(f"{float(word):.2f}" for word in cost.out.split()), f"{cost.megabytes:.0f}"


def accuracy(folder, peers):
    """Harmonica takes no blanks, so it is given the grids without their holes."""
    names = ("pole", "tfa_i32", "tfa_i32_up200", "tfa_i08", "tfa_i08_up200")
    exact = {name: read_grid(DATA / f"synthetic/{name}.grd").values for name in names}
    cases = {
        "-32.08 0.83 128 x 128": ("tfa_i32", np.s_[:, :]),
        "-32.08 0.83 104 x 128 with holes": ("tfa_i32", np.s_[:, 16:120]),
        "-32.08 0.83 128 x 112 with holes": ("tfa_i32", np.s_[:112]),
        "-32.08 0.83 128 x 80 with holes, through the bodies": ("tfa_i32", np.s_[30:110]),
        "-8 0.83 128 x 128": ("tfa_i08", np.s_[:, :]),
    }
    np.savez(folder / "in.npz", **{label: exact[name][part] for label, (name, part) in cases.items()})
    if peers:
        measure([peers, "-W", "ignore", "-c", _THEIR_FILTERS, folder / "in.npz", folder / "out.npz"])
    for label, (name, part) in cases.items():
        inc, dec, title = label.split(" ", 2)
        rows, columns = np.indices(exact[name][part].shape)
        holes = (
            (np.hypot(rows - 30, columns - 30) < 6) | (np.hypot(rows - 66, columns - 62) < 4) | (rows + columns < 16)
        )
        holes &= "holes" in label
        grid = Grid(np.where(holes, np.nan, exact[name][part]), 0, 0, 50, 50)
        ours = [
            filter_grid(grid, [MapFilter.parse(step)]).values
            for step in (f"rtp:inc={inc},dec={dec}", "upward:height=200")
        ]
        theirs = np.load(folder / "out.npz")[label] if peers else [np.nan] * 2
        truths = exact["pole"][part], exact[f"{name}_up200"][part]
        errors = [
            100 * _rms((found - truth)[~holes]) / np.ptp(truth) if peers or found is pair[0] else np.nan
            for *pair, truth in zip(ours, theirs, truths, strict=True)
            for found in pair
        ]
        yield title, inc, *(f"{error:.3f}".replace("nan", "") for error in errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="a Python with harmonica and verde")
    parser.add_argument("--verde", action="store_true", help="also run Verde, which takes minutes and 2 GB")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        header = ["grid", "inclination", "pole: Sferic %", "Harmonica %", "up 200 m: Sferic %", "Harmonica %"]
        table(header, accuracy(Path(scratch), given.peers))
        table(["2048 x 2048 to the pole", "s", "CPU s", "MB"], pole_speed(given.peers))
        header = ["points", "program", "s", "CPU s", "MB", "withheld points, nT", "withheld lines, nT"]
        table(header, gridding(Path(scratch), given.verde and given.peers))
        table(["nT, by method", "102,862: points", "lines", "5,143: points", "lines"], methods())


if __name__ == "__main__":
    main()
