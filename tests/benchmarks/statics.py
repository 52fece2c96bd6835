"""What each method leaves of planted static shifts, and what the command costs.

python -m tests.benchmarks.statics [--peers PYTHON] [--earths N]

The peer is ordinary kriging with a fitted nugget in GSTools, with our least range. The priors of our co-kriging
were chosen on the earths of seeds 100 to 107; these are others.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.inversion.forward2d import forward2d
from mtcore.statics.average import average
from mtcore.statics.cokriging import cokrige
from mtcore.statics.levels import band_levels
from mtcore.statics.options import Averaging, Cokriging
from mtcore.tensor.profile import positions
from tests.benchmarks.measure import SFERIC, measure, table
from tests.conftest import SHARED
from tests.shifted_earths import FAMILIES, dome, left, planted, random_earth

DRAWS = 3
PERIODS = tuple(np.logspace(-2.5, 2, 19).tolist())
METHODS = {
    "co-kriging": cokrige,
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


def by_peer(python, surveys, folder):
    np.save(folder / "in.npy", [[positions(stations), band_levels(stations).log_rho[0]] for stations in surveys])
    cost = measure([python, "-c", PEER, folder / "in.npy", folder / "out.npy"])
    return np.load(folder / "out.npy"), cost


def row(name, cases, peers, folder):
    errors = {key: [left(find(s).shifts, truth) for s, truth in cases] for key, find in METHODS.items()}
    ours = np.array(errors.pop("co-kriging"))
    if peers:
        found = by_peer(peers, [stations for stations, _ in cases], folder)[0]
        errors["peer"] = [left(each, truth) for each, (_, truth) in zip(found, cases, strict=True)]
    summary = f"{ours.mean():.3f}", f"{ours.max():.3f}", f"{(ours <= 0.07).sum()} of {len(ours)}"
    return name, *summary, *(f"{np.mean(each):.3f}" for each in errors.values())


def surveys(count):
    earths = {
        name: [forward2d(random_earth(name, seed, PERIODS), per_decade=2) for seed in range(count)] for name in FAMILIES
    }

    def cases(earths, shortest=0.0, longest=np.inf, **how):
        cut = [[tf.take((tf.periods >= shortest) & (tf.periods <= longest)) for tf in earth] for earth in earths]
        return [planted(earth, DRAWS * index + draw, **how) for index, earth in enumerate(cut) for draw in range(DRAWS)]

    yield from ((name, cases(own)) for name, own in earths.items())
    every = [earth for own in earths.values() for earth in own]
    yield "all, 5% noise", cases(every, noise=0.05)[::DRAWS]
    yield "all, one shift for both modes", cases(every, alike=1.0)[::DRAWS]
    yield "all, 300 Hz to 1 Hz only", cases(every, longest=1.01)[::DRAWS]
    yield "all, from 10 Hz only", cases(every, shortest=0.099)[::DRAWS]
    yield "areal, 49 stations", cases([dome(7)] * count)
    if (folder := SHARED / "edi" / "profile_paralana").is_dir():
        real = [read_transfer_function(path) for path in sorted(folder.glob("*.edi"))]
        yield "Paralana, against the planted shifts", (draws := cases([real] * count, noise=0))
        own = cokrige(real).shifts
        yield "Paralana, against planted and own", [(stations, shifts + own) for stations, shifts in draws]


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
    parser.add_argument("--peers", help="a Python that has gstools")
    parser.add_argument("--earths", type=int, default=4, help="of each kind")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, others = Path(name), [*list(METHODS)[1:], *["GSTools"] * bool(given.peers)]
        print("RMS decades left of planted shifts of 0.25, as the mean over earths and draws")
        rows = (row(name, cases, given.peers, folder) for name, cases in surveys(given.earths))
        table(["earth", "co-kriging", "its worst", "within 0.07", *others], rows)
        table(["stations", "program", "seconds", "CPU seconds", "MB"], costs(given.peers, folder))


if __name__ == "__main__":
    main()
