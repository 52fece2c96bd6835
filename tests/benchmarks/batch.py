"""A survey on one core and on two: `python -m tests.benchmarks.batch [--stations 100] [--peers PYTHON]` (Linux).

The stations are the demo's line, repeated under new names, with its remote. They are processed from nothing,
diagnosis included. With `--peers`, aurora and Sferic each process one station's continuous run with the remote.
"""

import argparse
import contextlib
import os
import shutil
import tempfile
import threading
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil

from mtcore.formats.registry import read_recording
from mtcore.project.file import Project
from mtcore.synthetic.survey import write_survey
from tests.benchmarks.measure import SFERIC, measure, table
from tests.conftest import SHARED

CORES = sorted(os.sched_getaffinity(0))


def new_project(folder, tables, count):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(tables["REM"].parents[1] / "cal", folder / "cal")
    line = [path for name, path in tables.items() if name != "REM"]
    sources = {f"T{number:03d}": path for number, path in zip(range(1, count), cycle(line))} | {"REM": tables["REM"]}
    for name, path in sources.items():
        shutil.copytree(path.parent, folder / name, copy_function=os.link)
    stations = {name: {"path": f"{name}/{path.name}"} for name, path in sources.items()}
    Project.new(folder, {("defaults", "remote"): "REM", ("stations",): stations}).save()
    return folder


def on_cores(count, command):
    """Its cost, and the peak of the resident megabytes of all its processes together."""
    peak, finished = [0.0], threading.Event()

    def watch():
        while not finished.wait(0.2):
            with contextlib.suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)[1:]  # the first is the meter
                peak.append(sum(each.memory_info().rss for each in family) / 2**20)

    watcher = threading.Thread(target=watch)
    watcher.start()
    os.sched_setaffinity(0, CORES[:count])
    try:
        cost = measure(command)
    finally:
        os.sched_setaffinity(0, CORES)
        finished.set()
        watcher.join()
    return cost, max(*peak, cost.megabytes)


def surveys(scratch, tables, count):
    costs = {}
    for stations, cores in ((10, 2), (count, 1), (count, 2)):
        folder = new_project(scratch / "survey", tables, stations)
        costs[stations, cores] = on_cores(cores, [*SFERIC, "process", folder, "--jobs", cores])
        assert f"{stations} processed" in costs[stations, cores][0].out
    again = on_cores(2, [*SFERIC, "process", folder])
    assert f"{count} unchanged" in again[0].out
    runs = [(f"{stations} stations", cores, *cost) for (stations, cores), cost in costs.items()]
    runs += [("again, unchanged", 2, *again), ("report", 2, *on_cores(2, [*SFERIC, "report", folder]))]
    rows = [(name, cores, f"{cost.seconds:.2f}", f"{cost.cpu:.2f}", f"{peak:.0f}") for name, cores, cost, peak in runs]
    table(("run", "cores", "s", "CPU s", "MB, all processes"), rows)
    print(f"\nTwo cores are {costs[count, 1][0].seconds / costs[count, 2][0].seconds:.2f} times as fast as one.")
    print(f"{count} stations take {costs[count, 2][1] / costs[10, 2][1]:.2f} times the memory of 10.")
    print(f"The report has {(folder / 'results/report.html').stat().st_size / count / 1000:.0f} kB a station.")


def one_station(scratch, tables, peers):
    for name in ("S01", "REM"):
        recording = read_recording(tables[name])
        np.save(scratch / f"{name}.npy", recording.physical(recording.runs_at(15)[0].read()))
    local, remote, out = (scratch / name for name in ("S01.npy", "REM.npy", "out"))
    commands = {
        "Sferic": [*SFERIC, "process", local, "--remote", remote, "--rate=15", "--channels=ex,ey,hx,hy,hz", "-o", out],
        "aurora": [peers, SHARED.parent / "tools/peers/run_aurora.py", local, 15, out, remote],
    }
    for name, command in commands.items():
        cost, peak = on_cores(1, command)
        yield name, f"{cost.seconds:.2f}", f"{cost.cpu:.2f}", f"{peak:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--hours", type=float, default=2.0, help="of each recording")
    parser.add_argument("--peers", help="a Python that has aurora")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        tables = write_survey(scratch / "line", given.hours)
        surveys(scratch, tables, given.stations)
        if given.peers:
            table(("one station's 15 Hz run, one core", "s", "CPU s", "MB"), one_station(scratch, tables, given.peers))


if __name__ == "__main__":
    main()
