"""What each method leaves of planted static shifts, and what the command costs.

python -m tests.benchmarks.statics [--peers PYTHON] [--earths N] [--seed FIRST]

The peer is ordinary kriging with a fitted nugget in GSTools, with our least range. The priors of our co-kriging
were chosen on earths of seeds under 2000. The soundings come from empymod, and so need --peers.
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np

from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.inversion.forward2d import forward2d
from mtcore.sounding import Sounding, late_time_resistivity
from mtcore.statics.average import average
from mtcore.statics.cokriging import cokrige
from mtcore.statics.levels import band_levels
from mtcore.statics.options import Averaging, Cokriging, Levelling
from mtcore.statics.tdem import level
from mtcore.tensor.profile import positions
from tests.benchmarks.measure import SFERIC, measure, table
from tests.conftest import SHARED
from tests.shifted_earths import FAMILIES, dome, layered, left, planted, random_earth, scattered

DRAWS = 3
PERIODS = tuple(np.logspace(-2.5, 2, 19).tolist())
OTHERS = {
    "one mode, one period": lambda s: cokrige(s, Cokriging(period=band_levels(s).periods[0], tie_modes=False)),
    "average of 9": average,
    "median of 7": lambda s: average(s, Averaging(neighbours=7, statistic="median")),
}
PEER = """
import sys, warnings, numpy as np, gstools as gs
warnings.simplefilter("ignore")
found = []
for points, levels in zip(*np.load(sys.argv[1]).swapaxes(0, 1)):
    found.append([])
    for u in levels.T:
        model = gs.Spherical(dim=2)
        spacing = np.median(np.sort(np.hypot(*(points[:, None] - points).T), axis=1)[:, 1])
        model.len_scale = 8 * spacing
        model.set_arg_bounds(len_scale=[4 * spacing, 100 * spacing])
        lags = np.linspace(0, np.ptp(points, axis=0).max() / 2, 11)
        model.fit_variogram(*gs.vario_estimate(points.T, u, lags), nugget=True, max_eval=100000)
        kriged = gs.krige.Ordinary(model, points.T, u, exact=False)(points.T, return_var=False)
        found[-1].append(u - kriged)
np.save(sys.argv[2], np.swapaxes(found, 1, 2))
"""
SOUNDINGS = """
import sys, numpy as np, empymod
given, side = np.load(sys.argv[1]), [150, 150, -150, 150, 0, 0]
np.save(sys.argv[2], [
    4 * 4e-7 * np.pi * np.abs(empymod.bipole(
        side, [0, 0, 0, 0, 90], [0, *np.cumsum(earth[3:])], [2e14, *earth[:3]], given["times"], signal=0,
        mrec=True, srcpts=7, strength=1, epermH=np.zeros(4), epermV=np.zeros(4), verb=0,
    ))
    for earth in given["earths"]
])
"""


def by_peer(python, surveys, folder):
    np.save(folder / "in.npy", [[positions(stations), band_levels(stations).log_rho[0]] for stations in surveys])
    cost = measure([python, "-c", PEER, folder / "in.npy", folder / "out.npy"])
    return np.load(folder / "out.npy"), cost


def row(name, cases, peers, folder):
    errors = {key: [left(find(s).shifts, truth) for s, truth in cases] for key, find in OTHERS.items()}
    fits = [(cokrige(stations), truth) for stations, truth in cases]
    ours = np.array([left(fit.shifts, truth) for fit, truth in fits])
    covered = np.mean([np.abs(fit.shifts - truth) <= 2 * fit.errors for fit, truth in fits])
    if peers:
        found = by_peer(peers, [stations for stations, _ in cases], folder)[0]
        errors["peer"] = [left(each, truth) for each, (_, truth) in zip(found, cases, strict=True)]
    summary = f"{ours.mean():.3f}", f"{ours.max():.3f}", f"{(ours <= 0.07).sum()} of {len(ours)}", f"{covered:.0%}"
    return name, *summary, *(f"{np.mean(each):.3f}" for each in errors.values())


def surveys(seeds):
    earths = {name: [forward2d(random_earth(name, s, PERIODS), per_decade=2) for s in seeds] for name in FAMILIES}
    draw = itertools.count(seeds[0])

    def cases(earths, shortest=0.0, longest=np.inf, **how):
        cut = [[tf.take((tf.periods >= shortest) & (tf.periods <= longest)) for tf in earth] for earth in earths]
        return [planted(earth, next(draw), **how) for earth in cut for _ in range(DRAWS)]

    yield from ((name, cases(own)) for name, own in earths.items())
    every = [earth for own in earths.values() for earth in own]
    yield "all, the shifts' mean left to chance", cases(every, centred=False)[::DRAWS]
    yield "all, 5% noise", cases(every, noise=0.05)[::DRAWS]
    yield "all, one shift for both modes", cases(every, alike=1.0)[::DRAWS]
    yield "all, 300 Hz to 1 Hz only", cases(every, longest=1.01)[::DRAWS]
    yield "all, from 10 Hz only", cases(every, shortest=0.099)[::DRAWS]
    yield "all, scattered over a square", cases([scattered(earth, next(draw)) for earth in every])[::DRAWS]
    yield "a dome under a grid of 49", cases([dome(7)] * len(seeds))
    if (folder := SHARED / "edi" / "profile_paralana").is_dir():
        real = [read_transfer_function(path) for path in sorted(folder.glob("*.edi"))]
        yield "Paralana, against the planted shifts", (draws := cases([real] * len(seeds), noise=0))
        own = cokrige(real).shifts
        yield "Paralana, against planted and own", [(stations, shifts + own) for stations, shifts in draws]


def levelling(peers, seed, folder):
    """Twenty earths of three layers, with 2% noise in the sounding."""
    rng, times = np.random.default_rng(seed), np.geomspace(9e-5, 7e-2, 22)
    earths = 10 ** rng.uniform([1.3, 0.3, 1.3, 1.7, 2.3], [2.5, 1.3, 2.5, 2.6, 3], (20, 5))
    np.savez(folder / "earths.npz", earths=earths, times=times)
    measure([peers, "-c", SOUNDINGS, folder / "earths.npz", folder / "volts.npy"])
    rho = late_time_resistivity(times, np.load(folder / "volts.npy"), 300**2) * rng.normal(1, 0.02, (20, 22))
    stations, shifts = planted([layered("S", earth[:3], earth[3:]) for earth in earths], seed, centred=False)
    for name, side, options in (
        ("by layers", 300, Levelling()),
        ("by layers, with the loop's size not given", np.nan, Levelling()),
        ("by time", 300, Levelling(transform="time")),
    ):
        soundings = [Sounding("T", times, own, 0.02 * own, (side, side)) for own in rho]
        found = [level(tf, sounding, options) for tf, sounding in zip(stations, soundings, strict=True)]
        misses = np.abs([each.shifts for each in found] - shifts)
        covered = np.mean(misses <= 2 * np.array([each.errors for each in found]))
        yield name, f"{left(misses, 0):.3f}", f"{misses.max():.3f}", f"{covered:.0%}"


def costs(peers, folder):
    for stations in (dome(6)[:35], dome(20)):
        stations = planted(stations, 0)[0]
        for tf in stations:
            write_edi(tf, folder / str(len(stations)) / f"{tf.station}.edi")
        runs = {
            "sferic static-shift": measure([*SFERIC, "static-shift", folder / str(len(stations)), "-o", folder / "out"])
        }
        runs |= {"GSTools, from arrays": by_peer(peers, [stations], folder)[1]} if peers else {}
        for name, cost in runs.items():
            yield len(stations), name, f"{cost.seconds:.1f}", f"{cost.cpu:.1f}", f"{cost.megabytes:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="a Python that has gstools and empymod")
    parser.add_argument("--earths", type=int, default=4, help="of each kind")
    parser.add_argument("--seed", type=int, default=2000, help="of the first earth")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, others = Path(name), [*OTHERS, *["GSTools"] * bool(given.peers)]
        print("RMS decades left of planted shifts of 0.25, as the mean over earths and draws")
        rows = (
            row(name, cases, given.peers, folder)
            for name, cases in surveys(range(given.seed, given.seed + given.earths))
        )
        table(["earth", "co-kriging", "its worst", "within 0.07", "within 2 errors", *others], rows)
        if given.peers:
            table(["levelling", "RMS left", "worst", "within 2 errors"], levelling(given.peers, given.seed, folder))
        table(["stations", "program", "seconds", "CPU seconds", "MB"], costs(given.peers, folder))


if __name__ == "__main__":
    main()
