"""Time series out, as CSV or `.npy`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.files import replacing
from mtcore.formats.response_table import write_response_table
from mtcore.recording import Channel, Recording, Run
from mtcore.response import Response


def write_recording(
    recording: Recording,
    path: Path,
    rate: float | None = None,
    counts: bool = False,
    progress: Progress = no_progress,
) -> dict[Path, str]:
    """Write the runs at `rate` Hz, or all of them, by the nominal scale or as `counts`. Says what each file holds.

    A `.npy` file holds one rate, with a NaN at each gap: `path` gets the rate with the longest record.
    So does a CSV if the response depends on the rate. The sensors' response goes beside each file,
    where the readers find it.
    """
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".npy"):
        raise SfericError("a time series is written as .csv or .npy; use one of those suffixes", path)
    rates = [known for known in recording.rates if rate is None or np.isclose(known, rate, rtol=1e-4)]
    if not rates:
        listed = ", ".join(f"{known:g}" for known in recording.rates)
        raise SfericError(f"nothing is recorded at {rate:g} Hz; choose one of {listed}", recording.label)
    if counts:
        recording = replace(recording, channels=tuple(map(_as_counts, recording.channels)))
    groups = {path: rates}
    if suffix == ".npy" or any(channel.by_rate for channel in recording.channels):
        rates.sort(key=lambda known: -sum(run.n for run in recording.runs_at(known)) / known)
        groups = {path.with_stem(f"{path.stem}_{r:g}Hz") if i else path: [r] for i, r in enumerate(rates)}
    tables = {file: file.with_name(f"{file.name}.response.csv") for file in groups}
    for file in [*groups, *tables.values()]:
        if file.exists() and any(file.samefile(raw) for raw in recording.files):
            raise SfericError("this is the raw data, which is never written to; choose another name", file)
    written = {}
    for file, own in groups.items():
        runs = [run for known in own for run in recording.runs_at(known)]
        with replacing(file) as temporary:
            (_write_npy if suffix == ".npy" else _write_csv)(recording, runs, temporary, progress)
            tables[file].unlink(missing_ok=True)  # an earlier series' response must not outlive it
        written[file] = f"{','.join(recording.names)} at {' and '.join(f'{known:g}' for known in own)} Hz"
        if responses := _remaining_responses(recording, own[0]):
            write_response_table(responses, tables[file], np.geomspace(1e-6, max(own) / 2, 1200))
            written[tables[file]] = "the sensors' response, which is not removed from the series"
    return written


def _as_counts(channel: Channel) -> Channel:
    return replace(channel, scale=1.0, unit="counts") if abs(channel.scale) != 1 else replace(channel, scale=1.0)


def _remaining_responses(recording: Recording, rate: float) -> dict[str, Response]:
    """Written values per physical unit; none if they are physical already."""
    channels = [channel.at_rate(rate) for channel in recording.channels]
    responses = {c.name: c.response.scaled(c.scale) for c in channels if c.response}
    flat = (r.frequencies is None and not r.corner and np.isclose(r.gain, 1) for r in responses.values())
    return {} if all(flat) else responses


def _heading(channel: Channel) -> str:
    """A nominal field reads back as uncalibrated, unless its response table is with it."""
    nominal = channel.response is None or channel.response.frequencies is not None or channel.response.corner
    return f"{channel.name} ({'nominal ' * bool(nominal and channel.unit in ('nT', 'mV/km'))}{channel.unit})"


def _write_csv(recording: Recording, runs: list[Run], path: Path, progress: Progress) -> None:
    row, done, total = "%s" + ",%.10g" * len(recording.channels) + "\n", 0, sum(run.n for run in runs)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time" if recording.timed else "time (s)", *map(_heading, recording.channels)]) + "\n")
        for run in runs:
            for first, block in run.blocks(1 << 16):
                seconds = (first + np.arange(block.shape[1])) / run.rate
                times: np.ndarray = np.round(run.start + seconds, 9)
                if recording.timed:
                    micro = round(run.start * 1e6) + np.round(seconds * 1e6).astype(np.int64)
                    times = np.datetime_as_string(micro.astype("datetime64[us]"), timezone="UTC")
                columns = recording.physical(block).tolist()
                file.writelines(row % values for values in zip(times.tolist(), *columns, strict=True))
                progress((done := done + len(seconds)) / total, "writing")


def _write_npy(recording: Recording, runs: list[Run], path: Path, progress: Progress) -> None:
    shape, done = (len(recording.channels), sum(run.n for run in runs) + len(runs) - 1), 0
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": True, "shape": shape})
        for run in runs:
            if run is not runs[0]:
                file.write(np.full(shape[0], np.nan, "<f8").tobytes())
            for _, block in run.blocks():
                file.write(recording.physical(block).T.astype("<f8").tobytes())
                progress((done := done + block.shape[1]) / shape[1], "writing")
