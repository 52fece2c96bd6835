"""Things on a map: wells, faults, springs and topography that come in, and stations or contours that go out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mtcore.crs import is_placed, transform
from mtcore.grid import Grid

Shape = Literal["point", "line", "polygon"]


@dataclass(frozen=True, eq=False)
class Feature:
    """`points` is (n, 2), east first. `kind` is `well`, `spring`, `fault`, `topography` or empty.

    Each point may have an elevation in `heights`. A well's points go down its track from the wellhead, with their
    vertical `depths` below it and their `temperatures` in °C. Lengths are in metres, and missing is NaN.
    """

    shape: Shape
    points: np.ndarray
    name: str = ""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    kind: str = ""
    heights: np.ndarray | None = None
    depths: np.ndarray | None = None
    temperatures: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Layer:
    """Features in one `crs`. With none, they are taken to be in that of the map. `relief` is the ground's elevation."""

    name: str
    features: Sequence[Feature] = ()
    crs: str = ""
    relief: Grid | None = None
    warnings: tuple[str, ...] = ()

    @property
    def points(self) -> np.ndarray:
        return np.concatenate([np.empty((0, 2)), *(each.points for each in self.features)])

    def moved_to(self, target: str) -> "Layer":
        """With its features in another CRS. The relief keeps its own."""
        if self.crs == target or not (self.features and is_placed(self.crs) and is_placed(target)):
            return self
        x, y = self.points.T
        points = np.transpose(transform(x, y, self.crs, target))
        return replace(self.with_points(points), crs=target)

    def with_points(self, points: np.ndarray) -> "Layer":
        """With others in place of `points`."""
        parts = np.split(points, np.cumsum([len(each.points) for each in self.features]))
        features = [replace(each, points=own) for each, own in zip(self.features, parts, strict=False)]
        return replace(self, features=features)


def join_lines(parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """x and y of lines (n, 2), with NaN after each."""
    x, y = np.concatenate([np.empty((0, 2)), *(np.r_[part, [[np.nan, np.nan]]] for part in parts)]).T
    return x, y


def heights_at(relief: Grid, x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
    """The ground at points of another CRS; NaN off the grid."""
    if relief.crs != crs and is_placed(relief.crs) and is_placed(crs):
        x, y = transform(x, y, crs, relief.crs)
    return relief.sample(x, y)
