"""Stations along a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.geography import Line, local_metres, project_on_line
from mtcore.transfer import TransferFunction


@dataclass(frozen=True, eq=False)
class Profile:
    """Stations in order along `line`, with their east and north `points` (n, 2) in metres.

    `notes` say which stations were left out, and why.
    """

    stations: tuple[TransferFunction, ...]
    points: np.ndarray
    line: Line
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [tf.station for tf in self.stations]


def positions(stations: Sequence[TransferFunction]) -> np.ndarray:
    """East and north (n, 2) in metres; NaN for a station with no position."""
    return local_metres([tf.latitude for tf in stations], [tf.longitude for tf in stations])


def along_line(
    stations: Sequence[TransferFunction], azimuth: float | None = None, notes: Sequence[str] = ()
) -> Profile:
    """Project the stations that have positions on the best-fitting line, or on one of a given bearing."""
    known = np.isfinite(positions(stations)).all(axis=1)
    lost = [tf.station for tf, placed in zip(stations, known, strict=True) if not placed]
    notes = (*notes, *(f"{name} has no position, and is left out; give it one" for name in lost))
    stations = [tf for tf, placed in zip(stations, known, strict=True) if placed]
    points = positions(stations)
    if not stations:
        return Profile((), points, Line(90.0, np.empty(0), np.empty(0)), notes)
    line = project_on_line(points, azimuth)
    order = np.argsort(line.distance, kind="stable")
    line = Line(line.azimuth, line.distance[order], line.offset[order])
    return Profile(tuple(stations[index] for index in order), points[order], line, notes)
