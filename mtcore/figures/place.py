"""Where on the earth a panel lies: a map's `Plan`, or a section's `Trace`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mtcore.crs import LONLAT, transform, true_north, utm_of
from mtcore.features import Layer
from mtcore.geography import COMPASS, metres_per_degree, project_on_line
from mtcore.grid import Grid


@dataclass(frozen=True, eq=False)
class Plan:
    """A map of `subject`, the name by which settings know it, that is printed in `crs`.

    The panel's axes are those of `crs`; or with an `origin`, km east and north of that longitude and latitude, with
    `scale` km to a degree of each. `layers` are what it gives a GIS, in the panel's axes, and `grid` its full values.
    `north` is the bearing of true north on the printed map. `foot` is where it ends and the strip with its
    scale bar begins, once it has one.
    """

    subject: str
    crs: str = ""
    north: float = 0.0
    layers: Sequence[Layer] = ()
    grid: Grid | None = None
    origin: np.ndarray | None = None
    scale: Any = 1.0
    relief: Grid | None = None
    shading: str = "none"
    foot: float | None = None

    @classmethod
    def local(cls, subject: str, places: np.ndarray, points: np.ndarray, layers: Sequence[Layer] = ()) -> "Plan":
        """For a panel in km, from the longitudes and latitudes (n, 2) of `points` that came from `local_metres`."""
        known = np.isfinite(places + points).all(axis=1)
        places, points = places[known], points[known]
        scale = np.array(metres_per_degree(places[:, 1].mean())) / 1000
        crs, origin = utm_of(*places.T), places[0] - points[0] / 1000 / scale
        return cls(subject, crs, true_north(crs, *origin), layers, origin=origin, scale=scale)

    def to_map(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """From the panel's axes to `crs`."""
        if self.origin is None:
            return x, y
        return transform(self.origin[0] + x / self.scale[0], self.origin[1] + y / self.scale[1], LONLAT, self.crs)

    def to_panel(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        if self.origin is None:
            return x, y
        longitude, latitude = transform(x, y, self.crs, LONLAT)
        east = (longitude - self.origin[0] + 180) % 360 - 180
        return east * self.scale[0], (latitude - self.origin[1]) * self.scale[1]


@dataclass(frozen=True, eq=False)
class Trace:
    """A section under stations at `places` (longitude, latitude), which stand at `distances` (m) on its x axis (km).

    `ground` gives the elevation at a distance, and is None if y is no elevation. `around` goes in the inset.
    """

    subject: str
    places: np.ndarray
    distances: np.ndarray
    ground: Callable[[Any], np.ndarray] | None = None
    exaggeration: float | None = None
    around: Sequence[Layer] = ()

    @classmethod
    def of(cls, subject: str, places: np.ndarray | None, distances: np.ndarray, ground: Any = None) -> "Trace | None":
        """None for stations that make no line."""
        if places is None or not (np.isfinite(places).all() and np.ptp(places, axis=0).any() and np.ptp(distances)):
            return None
        return cls(subject, places, distances, ground)

    @cached_property
    def crs(self) -> str:
        return utm_of(*self.places.T)

    @cached_property
    def points(self) -> np.ndarray:
        """The stations in `crs`."""
        return np.transpose(transform(self.places[:, 0], self.places[:, 1], LONLAT, self.crs))

    @cached_property
    def _axis(self) -> tuple[np.ndarray, np.ndarray]:
        """The point at distance 0 on the line that fits the stations best, and the step along it for one metre."""
        bearing = np.radians(project_on_line(self.points).azimuth)
        middle, along = self.points.mean(axis=0), np.array([np.sin(bearing), np.cos(bearing)])
        slope, start = np.polyfit(self.distances, (self.points - middle) @ along, 1)
        return middle + start * along, slope * along

    @property
    def stretch(self) -> float:
        """Metres on the ground for one of distance: over 1 where distance is across an oblique strike."""
        return float(np.hypot(*self._axis[1]))

    @property
    def bearing(self) -> float:
        """Of rising distance, in degrees from true north."""
        on_map = np.degrees(np.arctan2(*self._axis[1]))
        return float(on_map - true_north(self.crs, *self.places[len(self.places) // 2])) % 360

    @property
    def ends(self) -> tuple[str, str]:
        """The points of the compass at the left and the right."""
        right = round(self.bearing / 22.5)
        return COMPASS[(right + 8) % 16], COMPASS[right % 16]

    def at(self, distances: np.ndarray) -> np.ndarray:
        """Points (n, 2) of the line, in `crs`."""
        return self._axis[0] + np.outer(distances, self._axis[1])

    def projected(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance of points (n, 2) of `crs`, and how far they lie to the left of the line, in metres."""
        start, step = self._axis
        return (points - start) @ step / (step @ step), (points - start) @ [-step[1], step[0]] / self.stretch
