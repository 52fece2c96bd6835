"""A recording as it should have been written: corrected, and joined with its other parts."""

from dataclasses import replace
from math import isnan
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Code
from mtcore.processing.options import Overrides
from mtcore.recording import COMPONENTS, Channel, Recording, Run
from mtcore.response import Response
from mtcore.timeseries.borrowing import with_h_from

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3}


def position_overrides(overrides: Overrides) -> dict[str, Any]:
    values = {key: getattr(overrides, key) for key in ("latitude", "longitude", "elevation")}
    return {key: value for key, value in values.items() if value is not None}


def with_gain(overrides: Overrides) -> list[str]:
    """The channels whose gain is corrected."""
    return [name for name in COMPONENTS if getattr(overrides, f"{name}_gain") is not None]


def _with_dipole(channel: Channel, length: float, label: str) -> Channel:
    if not isnan(channel.dipole_m):
        return replace(channel.times(channel.dipole_m / length), dipole_m=length)
    if channel.response is not None or channel.unit.lower() not in _MILLIVOLTS:
        raise SfericError(
            f"{channel.name} is in {channel.unit} with no dipole length to correct; remove {channel.name}_length", label
        )
    scale = channel.scale * _MILLIVOLTS[channel.unit.lower()] * 1000 / length
    return replace(channel, scale=scale, response=Response(gain=1 / scale), dipole_m=length, unit="mV/km")


def with_overrides(recording: Recording, overrides: Overrides) -> Recording:
    """The recording as it should have been written."""
    recording.select([*overrides.swap, *overrides.flip, *with_gain(overrides)])
    rows, runs = list(range(len(recording.channels))), recording.runs
    for a, b in zip(overrides.swap[::2], overrides.swap[1::2], strict=True):
        rows[recording.names.index(a)], rows[recording.names.index(b)] = map(recording.names.index, (b, a))
    if overrides.swap:
        runs = tuple(run.rows(rows) for run in runs)
    if shift := overrides.clock:
        runs = tuple(
            replace(run, start=run.start - shift, saturated=tuple((a - shift, b - shift) for a, b in run.saturated))
            for run in runs
        )
    channels = []
    for channel in recording.channels:
        if (length := getattr(overrides, f"{channel.name}_length", None)) is not None:
            channel = _with_dipole(channel, length, recording.label)
        if (azimuth := getattr(overrides, f"{channel.name}_azimuth", None)) is not None:
            channel = replace(channel, azimuth=azimuth)
        if (gain := getattr(overrides, f"{channel.name}_gain", None)) is not None:
            channel = channel.times(1 / gain)
        channels.append(channel.times(-1) if channel.name in overrides.flip else channel)
    changed = replace(recording, channels=tuple(channels), runs=runs, **position_overrides(overrides))
    return changed.without_findings(Code.UNCALIBRATED) if changed.calibrated else changed


def _appended(first: Recording, other: Recording) -> Recording:
    shift = 0.0 if first.timed and other.timed else first.end + 86400 - other.start
    return replace(
        first,
        runs=(*first.runs, *(replace(run, start=run.start + shift) for run in other.runs)),
        files=tuple(dict.fromkeys((*first.files, *other.files))),
        warnings=(*first.warnings, *other.warnings),
        findings=(*first.findings, *other.findings),
    )


def join_recordings(first: Recording, *others: Recording) -> Recording:
    """Recordings of one station as one. Those without a clock are laid a day apart."""
    for other in others:
        names = [name for name in first.names if name in other.names]
        first, other = first.select(names), other.select(names)
        for a, b in zip(first.channels, other.channels, strict=True):
            sources = [[(r := c.at_rate(rate).response) and r.source for rate in other.rates] for c in (a, b)]
            if abs(a.scale / b.scale - 1) > 1e-6 or a.azimuth != b.azimuth or sources[0] != sources[1]:
                raise SfericError(
                    f"{a.name} has another gain, bearing or sensor than in {first.label}; make it a station of its own",
                    other.label,
                )
        first = _appended(first, other)
    return first


def _directions(recording: Recording) -> np.ndarray:
    """The matrix that takes fields in geographic axes to recorded values, by the nominal scales."""
    names, matrix = recording.names, np.eye(len(recording.channels))
    for pair in (("ex", "ey"), ("hx", "hy")):
        if set(pair) <= set(names):
            rows = [names.index(name) for name in pair]
            angles = np.radians([recording.channels[row].azimuth for row in rows])
            matrix[np.ix_(rows, rows)] = np.c_[np.cos(angles), np.sin(angles)]
    return matrix / np.array([[channel.scale] for channel in recording.channels])


def _mixed(run: Run, matrix: np.ndarray) -> Run:
    def reader(first: int, stop: int) -> np.ndarray:
        samples = run.reader(first, stop)
        return (matrix @ samples).astype(samples.dtype)

    return run if np.allclose(matrix, np.eye(len(matrix))) else replace(run, reader=reader)


def end_to_end(first: Recording, *others: Recording) -> Recording:
    """Runs of any layout as one recording, with the channels that all have, at the first's scales and bearings.

    Where two share a rate, the first's sensors stand for both. That does for a plot and for a remote's field, whose
    response cancels. It does not do for an estimate.
    """
    names = [name for name in first.names if all(name in other.names for other in others)]
    first = first.select(names)
    for other in (each.select(names) for each in others):
        matrix, channels = _directions(first) @ np.linalg.pinv(_directions(other)), []
        for own, theirs in zip(first.channels, other.channels, strict=True):
            responses = {rate: theirs.at_rate(rate).response for rate in other.rates if rate not in first.rates}
            scaled = {rate: each.scaled(theirs.scale / own.scale) for rate, each in responses.items() if each}
            channels.append(replace(own, by_rate={**own.by_rate, **scaled}))
        runs = tuple(_mixed(run, matrix) for run in other.runs)
        first = replace(_appended(first, replace(other, runs=runs)), channels=tuple(channels))
    return first


def complete_recording(
    recording: Recording, overrides: Overrides, lender: Recording | None = None, left_out: np.ndarray | None = None
) -> Recording:
    """The recording with its overrides, and with the lender's H if there is one."""
    if lender is None:
        return with_overrides(recording, overrides)
    # The clock and the place decide how the two fit together. The rest may name the borrowed channels.
    placed = with_overrides(recording, Overrides(clock=overrides.clock, **position_overrides(overrides)))
    return with_overrides(with_h_from(placed, lender, left_out), replace(overrides, clock=0.0))
