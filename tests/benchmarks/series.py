"""Series and Spectra on a 1 GB recording with a remote and filters, and the plot commands beside their peers.

    python -m tests.benchmarks.series [app] [commands] [--keep DIR] [--peers PYTHON]

The app runs in a real pseudo-terminal at 120x40. Each row zooms out from the first seconds to the whole recording,
pans at every step, and gives the worst of those keys. The remote is the same file, read as another station.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mtcore.project.file import Project
from tests.benchmarks.measure import SFERIC, measure, table
from tests.benchmarks.pseudo_terminal import Terminal
from tests.benchmarks.terminal import large

CHAIN = ["detrend", "despike", "mains:harmonics=1 3 5 7 9 11"]
BARE = ["--rate", "150", "--channels", "ex,ey,hx,hy,hz"]
_OBSPY = """
import sys, matplotlib; matplotlib.use("agg")
import numpy, obspy
rows = enumerate(numpy.load(sys.argv[1]))
obspy.Stream([obspy.Trace(x, {"sampling_rate": 150, "channel": str(i)}) for i, x in rows]).plot(outfile=sys.argv[2])
"""
_SCIPY = """
import sys, matplotlib; matplotlib.use("agg")
import numpy, matplotlib.pyplot as plot
from scipy import signal
raw = numpy.load(sys.argv[1])
figure, axes = plot.subplots(5, figsize=(12, 8))
for data in (raw, signal.detrend(raw)):
    frequencies, power = signal.welch(data, 150, nperseg=8192, detrend="linear")
    for panel, row in zip(axes, power):
        panel.loglog(frequencies[1:], row[1:])
figure.savefig(sys.argv[2], dpi=150)
"""


def _busy(screen):
    status = screen.split("\n")[-2]
    return status.endswith("…") or "esc cancel" in status


def _finished(terminal, *keys):
    """Press keys and wait for all the work that they start. Gives its kB and seconds."""
    before, start = len(terminal.output), time.monotonic()
    seconds = terminal.press(*keys).seconds
    while _busy(terminal.screen):
        terminal.until(lambda screen: not _busy(screen), 3600)
        seconds = time.monotonic() - start
        terminal.press()
    return (len(terminal.output) - before) / 1000, seconds


def _views(terminal):
    views = {
        "Series, raw": ["2"],
        "Series, filtered": ["f"],
        "Series, both, with the remote": ["f", "o"],
        "Spectrogram, filtered": ["3", "tab"],
        "Spectrogram, raw": ["f"],
    }
    for name, keys in views.items():
        _, first = _finished(terminal, *keys)
        _finished(terminal, "z", "z", "home")
        costs = np.array([_finished(terminal, key) for _ in range(22) for key in ("-", "pagedown")])
        worst, usual = costs.max(axis=0), np.median(costs[:, 1])
        yield name, f"{first:.1f}", f"{worst[0]:.1f}", f"{usual * 1000:.0f}", f"{worst[1] * 1000:.0f}"


def app(folder, _):
    if not (folder / "large" / "BIG.TBL").exists():
        large(folder / "large")
    shutil.rmtree(own := folder / "filtered", ignore_errors=True)
    path = "../large/BIG.TBL"
    stations = {"BIG": {"path": path, "remote": "FAR", "filters": CHAIN}, "FAR": {"path": path}}
    Project.new(own, {("stations",): stations}).save()
    with Terminal([*SFERIC, own]) as terminal:
        terminal.until("? help")
        table(("1 GB", "first scan, s", "worst pan or zoom, kB", "median, ms", "worst, ms"), _views(terminal))
        table(("1 GB", "peak memory, MB"), [("all of the above", f"{terminal.megabytes:.0f}")])


def commands(folder, peers):
    rows, figure = [], folder / "figure.png"
    for command, samples, name, python, script in (
        ("series", 20_000_000, "ObsPy", peers, _OBSPY),
        ("spectra", 1 << 20, "SciPy and Matplotlib", sys.executable, _SCIPY),
    ):
        np.save(path := folder / "array.npy", np.random.default_rng(0).standard_normal((5, samples), np.float32))
        programs = {f"sferic {command}": [*SFERIC, command, path, *BARE, "-o", figure]}
        programs |= {name: [python, "-c", script, path, figure]} if python else {}
        for program, line in programs.items():
            cost = [measure(line) for _ in range(2)][-1]
            rows.append((program, f"5 × {samples}", f"{cost.seconds:.1f}", f"{cost.cpu:.1f}", f"{cost.megabytes:.0f}"))
    table(("to a PNG", "samples", "seconds", "CPU, s", "MB"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["app", "commands"])
    parser.add_argument("--keep", type=Path, help="a folder in which the recording is kept for the next run")
    parser.add_argument("--peers", help="a Python that has ObsPy")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts:
            {"app": app, "commands": commands}[part](arguments.keep or Path(scratch), arguments.peers)


if __name__ == "__main__":
    main()
