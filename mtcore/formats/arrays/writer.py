"""Time series out, as CSV or `.npy`, in physical units by the nominal scale."""

from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import replacing
from mtcore.recording import Recording, Run


def write_recording(recording: Recording, path: Path, rate: float | None = None) -> None:
    """Write the runs at `rate` Hz, or all of them. A `.npy` file holds one rate, with a NaN at each gap."""
    rates = ", ".join(f"{known:g}" for known in recording.rates)
    wanted = [known for known in recording.rates if rate is None or np.isclose(known, rate, rtol=1e-4)]
    if not wanted:
        raise SfericError(f"nothing is recorded at {rate:g} Hz; choose one of {rates}", recording.label)
    runs = [run for known in wanted for run in recording.runs_at(known)]
    if path.resolve() in (file.resolve() for file in recording.files):
        raise SfericError("this is the raw data, which is never written to; choose another name", path)
    if path.suffix.lower() not in (".csv", ".npy"):
        raise SfericError("a time series is written as .csv or .npy; use one of those suffixes", path)
    if path.suffix.lower() == ".npy" and len(wanted) > 1:
        raise SfericError(f"a .npy file holds one sample rate; choose one of {rates} with --rate", path)
    with replacing(path) as temporary:
        (_write_npy if path.suffix.lower() == ".npy" else _write_csv)(recording, runs, temporary)


def _write_csv(recording: Recording, runs: list[Run], path: Path) -> None:
    row = "%s" + ",%.10g" * len(recording.channels) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time", *(f"{c.name} ({c.unit})" for c in recording.channels)]) + "\n")
        for run in runs:
            for first, block in run.blocks(1 << 16):
                seconds = (first + np.arange(block.shape[1])) / run.rate
                times: np.ndarray = np.round(run.start + seconds, 9)
                if recording.timed:
                    micro = round(run.start * 1e6) + np.round(seconds * 1e6).astype(np.int64)
                    times = np.datetime_as_string(micro.astype("datetime64[us]"), timezone="UTC")
                columns = recording.physical(block).tolist()
                file.writelines(row % values for values in zip(times.tolist(), *columns, strict=True))


def _write_npy(recording: Recording, runs: list[Run], path: Path) -> None:
    shape = (len(recording.channels), sum(run.n for run in runs) + len(runs) - 1)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": True, "shape": shape})
        for run in runs:
            if run is not runs[0]:
                file.write(np.full(shape[0], np.nan, "<f8").tobytes())
            for _, block in run.blocks():
                file.write(recording.physical(block).T.astype("<f8").tobytes())
