"""Reading a million rows of a time series, beside pandas, and a day of Phoenix data, beside a plain read.

python -m tests.benchmarks.tables [--peers PYTHON] [--rows N]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from mtcore.formats.phoenix.tsn import encode_records
from tests.benchmarks.measure import measure, table

OURS = """
import sys
from mtcore.formats.base import ReadOptions
from mtcore.formats.registry import read_recording
recording = read_recording(sys.argv[1], ReadOptions(rate=100, channels=("ex", "ey", "hx", "hy", "hz")))
print(round(sum(block[0].sum() for run in recording.runs for _, block in run.blocks())))
"""
PANDAS = """
import sys, pandas
frame = pandas.read_csv(sys.argv[1], {})
if "time" in frame:
    frame["time"] = pandas.to_datetime(frame["time"], format={!r})
print(round(frame.iloc[:, -5].sum()))
"""
PHOENIX = """
import sys, pathlib
from mtcore.formats.phoenix.tsn import read_tsn
print(sum(block.sum(dtype=float) for run in read_tsn(pathlib.Path(sys.argv[1]))[0] for _, block in run.blocks()))
"""
PLAIN = """
import sys, numpy
b = numpy.fromfile(sys.argv[1], "u1").reshape(-1, 32 + 150 * 15)[:, 32:].reshape(-1, 3)
print((b[:, 0] + 256 * b[:, 1].astype("i4") + 65536 * b[:, 2].view("i1").astype("i4")).sum(dtype=float))
"""


def text_files(rows):
    """A name, the text, and what pandas must be told about it."""
    values = np.random.default_rng(0).normal(size=(rows, 5)) * 100
    lines = ["{:.3f},{:.3f},{:.3f},{:.3f},{:.3f}\n".format(*row) for row in values.tolist()]
    times = np.datetime_as_string(np.datetime64("2019-04-25T08:00") + np.arange(rows) * np.timedelta64(10, "ms"))
    timed = "time,ex,ey,hx,hy,hz\n" + "".join(f"{time},{line}" for time, line in zip(times, lines, strict=True))
    yield "blanks, no header", "".join(lines).replace(",", " "), r"sep=r'\s+', header=None", ""
    yield "CSV with ISO times", timed, "", "ISO8601"
    local = timed.replace(",", ";").replace(".", ",").replace("2019-04-25T", "25/04/2019 ")
    yield "semicolons, decimal commas, day first", local, "sep=';', decimal=','", "%d/%m/%Y %H:%M:%S,%f"


def compare(name, path, ours, theirs):
    costs = [measure([*command, path]) for command in (ours, theirs)]
    assert costs[0].out == costs[1].out, f"{name}: the sums differ"
    return [name, *(f"{cost.cpu:.2f} s, {cost.megabytes:.0f} MB" for cost in costs)]


def results(folder, peers, rows):
    path = folder / "series.csv"
    for name, text, told, form in text_files(rows):
        path.write_text(text)
        yield compare(name, path, [sys.executable, "-c", OURS], [peers, "-c", PANDAS.format(told, form)])
    counts = np.random.default_rng(0).integers(-(2**22), 2**22, (5, 150 * 3600))
    with (folder / "day.TS4").open("wb") as file:
        file.writelines(encode_records(counts, 1.6e9 + 3600 * hour, 150, 1) for hour in range(24))
    commands = [sys.executable, "-c", PHOENIX], [peers, "-c", PLAIN]
    yield compare("a day of TS4, against NumPy on the whole file", folder / "day.TS4", *commands)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--rows", type=int, default=1_000_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        header = ["file", "Sferic: CPU, memory", "pandas, told the layout"]
        table(header, results(Path(scratch), given.peers, given.rows))
