"""A profile across a grid, and a model of prisms compared with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.grid import Grid, Readings
from mtcore.magnetics.polygons import Ambient, Polygon, polygon_field
from mtcore.magnetics.prisms import Prism, gravity, total_field

_MOST_SAMPLES = 2000
_SAMPLES_A_CELL = 2
_NEAREST = 8  # readings that give the height at a sample


@dataclass(frozen=True, eq=False)
class Traverse:
    """Samples along a straight line. `model` includes the `level` that brings it closest to the data."""

    distance: np.ndarray
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    unit: str
    model: np.ndarray | None = None
    level: float = 0.0
    height: np.ndarray | None = None
    """Of the ground, where the survey has heights; the sensor is `clearance` above it."""
    clearance: float = 0.0

    @property
    def bearing(self) -> float:
        """Of the straight line that fits the samples, in degrees from grid north."""
        along = self.distance - self.distance.mean()
        return float(np.degrees(np.arctan2(along @ (self.x - self.x[0]), along @ (self.y - self.y[0]))))

    @property
    def ground(self) -> np.ndarray:
        return np.zeros(len(self.distance)) if self.height is None else self.height

    @property
    def stations(self) -> np.ndarray:
        """(samples, 3): the sensor along the line, to its left, and up."""
        return np.c_[self.distance, np.zeros(len(self.distance)), self.ground + self.clearance]

    @property
    def rms(self) -> float:
        """Of the data less the model."""
        return np.nan if self.model is None else float(np.sqrt(np.nanmean((self.values - self.model) ** 2)))

    def section(self, prism: Prism) -> tuple[float, float, bool]:
        """The distances between which a prism lies, and whether the line crosses it. If not, it is projected."""
        direction = np.array([self.x[-1] - self.x[0], self.y[-1] - self.y[0]]) / self.distance[-1]
        start = np.array(prism.local(self.x[0], self.y[0]))
        step = np.array(prism.local(self.x[0] + direction[0], self.y[0] + direction[1])) - start
        half = np.array([prism.width, prism.length]) / 2
        cuts = np.array([-half - start, half - start]) / np.where(np.abs(step) < 1e-9, 1e-9, step)
        if (enter := cuts.min(axis=0).max()) < (leave := cuts.max(axis=0).min()):
            return float(enter), float(leave), True
        along = direction @ (np.array(prism.outline()) - [[self.x[0]], [self.y[0]]])
        return float(along.min()), float(along.max()), False


def traverse(grid: Grid, line: Sequence[float]) -> Traverse:
    """Bilinear samples, two to a cell, along `line`: x and y of its start, then of its end.

    Places and distances are in the grid's coordinates. Each array of the result is (samples,).
    """
    length = float(np.hypot(line[2] - line[0], line[3] - line[1]))
    share = np.linspace(0, 1, int(np.clip(_SAMPLES_A_CELL * length / min(grid.dx, grid.dy), 2, _MOST_SAMPLES)) + 1)
    x, y = line[0] + share * (line[2] - line[0]), line[1] + share * (line[3] - line[1])
    values = grid.sample(x, y)
    if not length or np.isfinite(values).sum() < 2:
        west, east, south, north = grid.bounds
        raise SfericError(
            f"the profile does not cross the data; put its ends within x {west:.10g} to {east:.10g} "
            f"and y {south:.10g} to {north:.10g}"
        )
    return Traverse(share * length, x, y, values, grid.unit)


def drape_traverse(profile: Traverse, readings: Readings) -> Traverse:
    """With the heights of the nearest readings, weighted by their inverse squared distances; as it is with none."""
    from scipy.spatial import KDTree

    known = readings.usable & np.isfinite(readings.column("height"))
    if known.sum() < _NEAREST:
        return profile
    tree = KDTree(np.c_[readings.x, readings.y][known], balanced_tree=False)
    distance, nearest = tree.query(np.c_[profile.x, profile.y], _NEAREST)
    heights = readings.column("height")[known][nearest]
    return replace(profile, height=np.average(heights, axis=1, weights=1 / (distance**2 + 1e-6)))


def prism_field(
    prisms: Sequence[Prism], x: np.ndarray, y: np.ndarray, direction: tuple[float, float] | None
) -> np.ndarray:
    """The total-field anomaly for a field of that inclination and declination; with none, the gravity.

    In nT or mGal, with the shape of `x` and `y`, which are metres. See `total_field` and `gravity`.
    """
    return gravity(prisms, x, y) if direction is None else total_field(prisms, x, y, *direction)


def model_traverse(
    profile: Traverse,
    prisms: Sequence[Prism],
    direction: tuple[float, float] | None,
    polygons: Sequence[Polygon] = (),
    ambient: Ambient | None = None,
) -> Traverse:
    """The profile with the field of the prisms, and of the polygons in their `ambient` field.

    model = field + level, where level = mean(data − field).
    """
    model = prism_field(prisms, profile.x, profile.y, direction)
    model += polygon_field(polygons, profile.stations, profile.bearing, ambient)
    level = float(np.nanmean(profile.values - model))
    return replace(profile, model=model + level, level=level)


def fit_prisms(profile: Traverse, prisms: Sequence[Prism], direction: tuple[float, float] | None) -> tuple[Prism, ...]:
    """The prisms with the magnetisations, or the densities, that fit the profile best.

      minimise |data − Σ cⱼ fieldⱼ − level|²

    fieldⱼ is that of prism j with a contrast of 1. The contrasts c are in A/m or kg/m³, to four digits.
    """
    key, known = "density" if direction is None else "magnetisation", np.isfinite(profile.values)

    def with_contrast(prism: Prism, value: float) -> Prism:
        return Prism(**{**vars(prism), key: float(f"{value:.4g}")})

    fields = [prism_field([with_contrast(p, 1)], profile.x[known], profile.y[known], direction) for p in prisms]
    found = np.linalg.lstsq(np.c_[*fields, np.ones(known.sum())], profile.values[known], rcond=None)[0]
    return tuple(map(with_contrast, prisms, found))
