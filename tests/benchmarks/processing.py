"""Accuracy under each kind of noise, and speed, beside aurora and razorback.

python -m tests.benchmarks.processing [station] [accuracy] [hard] [halves] [speed] [scale] [restack]
    [--aurora PYTHON] [--razorback PYTHON] [--seeds N] [--rows KIND ...]

A peer has a column only if its Python is given. `--rows` chooses kinds of noise for `accuracy` and `hard`.
"""

import argparse
import os
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.formats.registry import read_recording, read_transfer_function
from mtcore.processing.pipeline import finish, process
from mtcore.timeseries.selection import reject
from mtcore.workflows.demo import make_demo
from mtcore.workflows.stations.process import estimate_station, record_choices, run_station
from tests import hard_noise, references
from tests import noise_cases as cases
from tests.benchmarks.measure import SFERIC, measure, table

PEERS = Path(__file__).resolve().parents[3] / "shared" / "tools" / "peers"
STATION = PEERS.parents[1] / "data" / "timeseries" / "mtu5c-lamusanda"
RATE = 512


def save(folder, arrays):
    paths = [
        folder / name for name, array in zip(("local.npy", "remote.npy"), arrays, strict=True) if array is not None
    ]
    for path, array in zip(paths, arrays, strict=False):
        np.save(path, array)
    return paths


def run(program, python, paths, rate=RATE):
    """The cost of a whole process, and its periods, Z and (for Sferic) transfer function."""
    if program == "Sferic":
        out = paths[0].with_suffix(".edi")
        remote = ["--remote", paths[1]] if paths[1:] else []
        cost = measure(
            [*SFERIC, "process", paths[0], *remote, "--rate", rate, "--channels", "ex,ey,hx,hy,hz", "-o", out]
        )
        tf = read_transfer_function(out)
        return cost, tf.periods, tf.z, tf
    out = paths[0].with_suffix(".csv")
    cost = measure([python, PEERS / f"run_{program}.py", paths[0], rate, out, *paths[1:]], WEIGHTS="bi")
    rows = np.loadtxt(out, delimiter=",", skiprows=1)
    return cost, rows[:, 0], rows[:, 1:].copy().view(complex).reshape(-1, 2, 2), None


def spread_of(errors):
    return " / ".join(f"{v:.2f}" if v < 10 else f"{v:.0f}" for v in np.percentile(errors, [50, 90])) + "%"


def first_files(survey: Path, count: int) -> Path:
    """A copy of the crew's tree with the first `count` data files of each kind, which hold ten minutes each."""

    def later(_: str, names: list[str]) -> list[str]:
        return [name for name in names if ".td_" in name and int(Path(name).stem.rpartition("_")[2], 16) > count]

    shutil.copytree(STATION / "survey", survey, ignore=later, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(survey):  # the source may be read-only
        Path(folder).chmod(0o755)
    return survey


def station(folder: Path, *_: object) -> None:
    """A real MTU-5C station with no flags, against EMpower's edited result. Two lengths show how the cost grows."""
    if not STATION.is_dir():
        print(f"\nThe real station is left out, as there is no {STATION}")
        return
    empower = read_transfer_function(STATION / "reference" / "La_Musanda_Procesado.edi")
    bands = ((0.004, 1.5), (0.00018, 0.004))

    def row(count: int, *flags: str) -> list[str]:
        survey = first_files(folder / f"{count}{''.join(flags)}", count)
        start = measure([*SFERIC, "init", survey])
        cost = measure([*SFERIC, "process", survey, *flags])
        tf = read_transfer_function(next((survey / "edi").glob("*.edi")))
        apart = [references.differences(tf, empower.periods, empower.z, *band) for band in bands]
        return [
            " ".join([f"{count / 6:.1f} hours", *flags]),
            *(f"{seconds:.1f}" for seconds in (start.seconds, cost.seconds, cost.cpu)),
            f"{cost.megabytes:.0f}",
            *(f"{rho[1]:.1f}%, {phase[1]:.1f}°" for rho, phase in apart),
        ]

    header = ["La Musanda", "init, s", "process, s", "CPU s", "MB", *(f"yx, {a:g} to {b:g} s" for a, b in bands)]
    table(header, (row(*case) for case in ((40,), (20,), (40, "--raw"))))


def accuracy(folder, programs, seeds, rows):
    def row(kind):
        errors, misses = {program: [] for program in programs}, []
        for seed in range(seeds):
            paths = save(folder, cases.make(kind, seed=seed))
            for program in programs if seed == 0 else ["Sferic"]:
                _, periods, z, tf = run(program, programs[program], paths)
                errors[program].append(cases.errors(periods, z))
                misses += [cases.misses(tf)] if tf else []
        first = [spread_of(found[0]) for found in errors.values()]
        return cases.KINDS[kind], *first, spread_of(errors["Sferic"]), f"{(np.array(misses) < 2).mean():.1%}"

    table(
        ["noise", *programs, f"Sferic, {seeds} seeds", "within two errors"],
        (row(kind) for kind in cases.KINDS if kind in rows),
    )


def hard(folder, programs, seeds, rows):
    """The noises of villages, pumps and pipelines. The peers run on the first seed."""

    def row(name):
        kind, errors, wrong, seconds = hard_noise.KINDS[name], {program: [] for program in programs}, [], []
        for seed in range(seeds):
            paths = save(folder, hard_noise.make(name, seed=seed))
            for program in programs if seed == 0 else ["Sferic"]:
                cost, periods, z, tf = run(program, programs[program], paths, round(hard_noise.RATE))
                errors[program].append(cases.errors(periods, z, *hard_noise.BAND))
                if tf:
                    wrong.append(hard_noise.score(tf)[2])
                    seconds.append(cost.cpu)
        return (
            kind.title,
            "yes" if kind.remote else "no",
            *(spread_of(found[0]) for found in errors.values()),
            spread_of(np.concatenate(errors["Sferic"])),
            f"{np.mean(wrong):.1f}%",
            f"{np.median(seconds):.1f}",
        )

    table(
        ["noise", "remote", *programs, f"Sferic, {seeds} seeds", "sure and wrong", "CPU s"],
        (row(kind) for kind in hard_noise.KINDS if kind in rows),
    )


def halves(*_):
    """How far La Musanda's two halves are apart, as medians for xy and yx. Honest errors give about 0.8 errors.

    The errors are first the halves' own, and then twice those of the whole record.
    """
    if not STATION.is_dir():
        print(f"\nThe halves are left out, as there is no {STATION}")
        return
    recording = read_recording(next((STATION / "survey" / "DATA").iterdir()))
    result, middle = process(recording), float(recording.start + recording.end) / 2
    cuts = (reject(result.settings.rejected, *sorted((middle, float(end)))) for end in (recording.start, recording.end))
    first, second = (finish(result.prepared, replace(result.settings, rejected=cut), None, "half").tf for cut in cuts)
    periods, here, there = np.intersect1d(first.periods, second.periods, return_indices=True)
    modes = (slice(None), [0, 1], [1, 0])
    apart, size = (np.abs(first.z[here] + sign * second.z[there])[modes] for sign in (-1, 1))
    errors = np.hypot(first.z_err[here], second.z_err[there])[modes]
    whole = 2 * result.tf.z_err[np.searchsorted(result.tf.periods, periods)][modes]

    def row(shortest, longest):
        band = (periods > shortest) & (periods < longest)
        shares, *misses = (np.nanmedian(apart[band] / scale[band], axis=0) for scale in (size / 2, errors, whole))
        return (
            f"{shortest:g} to {longest:g} s",
            ", ".join(f"{count} of {band.sum()}" for count in np.isfinite(apart[band]).sum(axis=0)),
            ", ".join(f"{share:.0%}" for share in shares),
            *(", ".join(f"{miss:.1f}" for miss in each) for each in misses),
        )

    bands = ((0.0001, 0.004), (0.004, 1.5), (1.5, 20), (20, 200), (1.5, 200))
    header = ["La Musanda's halves: xy, yx", "periods in both", "apart", "in their errors", "in the whole's"]
    table(header, (row(*band) for band in bands))


def speed(folder, programs, *_):
    paths = save(folder, cases.make("remote", 5_000_000))

    def row(program):
        runs = [run(program, programs[program], paths) for _ in range(3 if program == "Sferic" else 1)]
        cost, periods, z, _ = sorted(runs, key=lambda each: each[0].seconds)[len(runs) // 2]
        return (
            program,
            f"{cost.seconds:.1f}",
            f"{cost.cpu:.1f}",
            f"{cost.megabytes:.0f}",
            spread_of(cases.errors(periods, z)),
        )

    table(["5 million samples with a remote", "s", "CPU s", "MB", "error"], map(row, programs))


def scale(folder, *_):
    paths = [folder / "local.npy", folder / "remote.npy"]
    arrays = [np.lib.format.open_memmap(path, "w+", float, (5, 50_000_000)) for path in paths]
    for part in range(10):
        for array, samples in zip(arrays, cases.make("remote", 5_000_000, seed=part), strict=True):
            # Each part is periodic, so starting it from zero joins it to the last.
            array[:, part * 5_000_000 :][:, :5_000_000] = samples - samples[:, :1]
    for array in arrays:
        array.flush()
    cost, periods, z, _ = run("Sferic", None, paths)
    row = (
        "Sferic",
        f"{cost.seconds:.1f}",
        f"{cost.cpu:.1f}",
        f"{cost.megabytes:.0f}",
        spread_of(cases.errors(periods, z)),
    )
    table(["50 million samples with a remote", "s", "CPU s", "MB", "error"], [row])


def restack(folder, *_):
    project = make_demo(folder / "survey", 16, ("S01",))
    start = time.perf_counter()
    record_choices(project, run_station(project, "S01"))
    rows = [("first processing", f"{time.perf_counter() - start:.2f}")]
    partials = estimate_station(project, "S01").estimate.partials[20]
    times = {"start": float(partials.start[3]), "end": float(partials.end[3])}
    edits = {
        "after a new mask": {"masks": [{"shortest": 0.01, "longest": 100, **times}]},
        "after a new rejected interval": {"rejected": reject((), partials.start[9], partials.end[9])},
    }
    for label, change in edits.items():
        project.change("S01", **change)
        start = time.perf_counter()
        estimate_station(project, "S01")
        rows.append((label, f"{time.perf_counter() - start:.2f}"))
    table(["16-hour Phoenix station with a remote", "s"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (station, accuracy, hard, halves, speed, scale, restack)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--aurora", metavar="PYTHON")
    parser.add_argument("--razorback", metavar="PYTHON")
    parser.add_argument("--seeds", type=int, default=8)
    kinds = [*cases.KINDS, *hard_noise.KINDS]
    parser.add_argument("--rows", nargs="+", choices=kinds, default=kinds, metavar="KIND", help=", ".join(kinds))
    given = parser.parse_args()
    chosen = {name: python for name in ("aurora", "razorback") if (python := getattr(given, name))} | {"Sferic": None}
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch), chosen, given.seeds, given.rows)
