"""Potential-field data: readings at scattered places, and values on a regular grid.

x is east and y is north. Missing is NaN.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mtcore.crs import LONLAT, is_placed, length_unit, transform
from mtcore.errors import SfericError
from mtcore.findings import Finding

TOTAL_FIELD_NT = 15_000, 100_000
EARTH_NT = 10_000, 150_000  # no single reading of the total field is outside these
MOST_NODES = 100_000_000

Bounds = tuple[float, float, float, float]
"""West, east, south and north."""


@dataclass(frozen=True, eq=False)
class Grid:
    """`values[row, column]` at nodes, with row 0 in the south. (`x0`, `y0`) is the first node.

    `rotation` turns the grid about that node, in degrees anticlockwise. `crs` is an EPSG code or WKT, if known.
    """

    values: np.ndarray
    x0: float
    y0: float
    dx: float
    dy: float
    crs: str = ""
    unit: str = "nT"
    rotation: float = 0.0
    warnings: tuple[str, ...] = ()
    spacing: float = 0.0
    """Of the lines or stations that it was gridded from, in metres; 0 if unknown."""
    note: str = ""
    """A warning that is kept beside its file, such as that it is out of date."""

    @property
    def x(self) -> np.ndarray:
        """Of each column, before any rotation."""
        return self.x0 + self.dx * np.arange(self.values.shape[1])

    @property
    def y(self) -> np.ndarray:
        """Of each row, before any rotation."""
        return self.y0 + self.dy * np.arange(self.values.shape[0])

    @property
    def bounds(self) -> Bounds:
        x, y = self.position(np.array([0, 0, 1, 1]) * (len(self.y) - 1), np.array([0, 1, 0, 1]) * (len(self.x) - 1))
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    def position(self, row: Any, column: Any) -> tuple[Any, Any]:
        """x and y of nodes, or of places between them."""
        cos, sin = np.cos(np.radians(self.rotation)), np.sin(np.radians(self.rotation))
        along, across = column * self.dx, row * self.dy
        return self.x0 + along * cos - across * sin, self.y0 + along * sin + across * cos

    def index(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The inverse of `position`."""
        cos, sin = np.cos(np.radians(self.rotation)), np.sin(np.radians(self.rotation))
        east, north = np.asarray(x, float) - self.x0, np.asarray(y, float) - self.y0
        return (north * cos - east * sin) / self.dy, (east * cos + north * sin) / self.dx

    def sample(self, x: Any, y: Any) -> np.ndarray:
        """Bilinear values; NaN outside the grid and in cells with a blank corner."""
        row, column = np.round(self.index(x, y), 9)
        rows, columns = self.values.shape
        inside = (row >= 0) & (row <= rows - 1) & (column >= 0) & (column <= columns - 1)
        row, column = np.where(inside, row, 0), np.where(inside, column, 0)
        south, north, west, east = (f(i).astype(int) for i in (row, column) for f in (np.floor, np.ceil))
        up, right = row - south, column - west
        lower = self.values[south, west] * (1 - right) + self.values[south, east] * right
        upper = self.values[north, west] * (1 - right) + self.values[north, east] * right
        return np.where(inside, lower * (1 - up) + upper * up, np.nan)

    def nodes(self) -> "Readings":
        """The nodes that are not blank, row by row from the south."""
        known = np.isfinite(self.values)
        x, y = self.position(*np.nonzero(known))
        return Readings(x, y, self.values[known], np.full(len(x), np.nan), self.crs, self.unit, warnings=self.warnings)

    def require_metres(self) -> None:
        unit = length_unit(self.crs) if self.crs or not looks_like_degrees(self.bounds) else ""
        if not unit:
            raise SfericError(
                "the coordinates look like degrees, but metres are needed; give the CRS as lonlat and grid "
                "them again, or as local if they are metres",
                setting="read.crs",
            )
        if unit != "metre":
            raise SfericError(
                f"the coordinates are in {unit}s, but metres are needed; project them by gridding again",
                setting="gridding",
            )

    def unrotated(self) -> "Grid":
        """The grid itself, or if it is rotated, its bilinear values on nodes that run east and north."""
        if not self.rotation:
            return self
        west, east, south, north = self.bounds
        cell = min(self.dx, self.dy)
        check_size(round((east - west) / cell) + 1, round((north - south) / cell) + 1, cell)
        x, y = np.arange(west, east + cell / 2, cell), np.arange(south, north + cell / 2, cell)
        values = self.sample(*np.meshgrid(x, y))
        return replace(self, values=values, x0=west, y0=south, dx=cell, dy=cell, rotation=0.0)


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each reading. A base station has NaN for `x` and `y`, and untimed readings have NaN for `time`.

    `time` is in seconds since 1970 on the instrument's clock; `calendar` says how much of it the file gave: the
    whole "date", the "day" of the year (counted in 1970) or only the "clock". `utc_offset` is that clock's, in hours.
    `columns` holds what else is known: `longitude`, `latitude`, `height` (m), `line`, `station`, `doubtful`,
    `base` (1 where the row is called a base), the `spread` and count of the `repeats` that a row combines, and `day`,
    a time for IGRF in place of `time`.
    """

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    time: np.ndarray
    crs: str = ""
    unit: str = "nT"
    calendar: str = "date"
    utc_offset: float | None = None
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()  # the warnings that a setting cures

    def __len__(self) -> int:
        return len(self.values)

    @property
    def usable(self) -> np.ndarray:
        """Which readings have a place and a value."""
        return np.isfinite(self.x) & np.isfinite(self.y) & np.isfinite(self.values)

    @property
    def is_base(self) -> bool:
        """Whether the readings were all taken at one place, or at none that is stated."""
        placed = np.isfinite(self.x) & np.isfinite(self.y)
        return not placed.any() or (np.ptp(self.x[placed]) == 0 and np.ptp(self.y[placed]) == 0)

    @property
    def bounds(self) -> Bounds:
        placed = np.isfinite(self.x) & np.isfinite(self.y)
        x, y = (each[placed] if placed.any() else np.full(1, np.nan) for each in (self.x, self.y))
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    @property
    def is_total_field(self) -> bool:
        """Whether the values are of the size of the earth's field, and so not yet anomalies."""
        known = self.values[np.isfinite(self.values)]
        return self.unit == "nT" and len(known) > 0 and bool(TOTAL_FIELD_NT[0] < np.median(known) < TOTAL_FIELD_NT[1])

    def column(self, name: str) -> np.ndarray:
        """One of `columns`, or NaN."""
        return self.columns.get(name, np.full(len(self), np.nan))


def middle(data: Grid | Readings) -> tuple[float, float]:
    """The longitude and latitude of the middle; NaN if they are unknown."""
    if isinstance(data, Readings) and (known := np.flatnonzero(np.isfinite(data.column("longitude")))).size:
        longitudes, latitudes = data.column("longitude")[known], data.column("latitude")[known]
        return float(np.quantile(longitudes, 0.5, method="lower")), float(np.median(latitudes))
    if not is_placed(data.crs):
        return np.nan, np.nan
    if isinstance(data, Readings) and (placed := np.isfinite(data.x + data.y)).any():
        x, y = np.median(data.x[placed]), np.median(data.y[placed])  # a stray position does not move it
    else:
        x, y = np.mean(data.bounds[:2]), np.mean(data.bounds[2:])
    longitude, latitude = transform(x, y, data.crs, LONLAT)
    return float(longitude), float(latitude)


def check_size(columns: float, rows: float, cell: float) -> None:
    if float(columns) * float(rows) > MOST_NODES:
        least = cell * np.sqrt(columns / MOST_NODES) * np.sqrt(rows)
        raise SfericError(
            f"a cell of {cell:g} m needs {columns:.9g} x {rows:.9g} nodes, over the limit of 100 million; "
            f"give a cell in metres, well above {least:.2g}, or correct any stray position",
            setting="gridding.cell",
        )


def looks_like_degrees(bounds: Bounds) -> bool:
    """Whether coordinates of no stated kind suit longitude and latitude, either way round, better than metres."""
    west, east, south, north = bounds
    reach = sorted([max(abs(west), abs(east)), max(abs(south), abs(north))])
    size = max(east - west, north - south)
    return reach[0] <= 90 and reach[1] <= 360 and size < 10 and (size < 1 or reach[1] > 3 * size)
