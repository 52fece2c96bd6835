"""GeoJSON: features to draw over a map, and those of a map for a GIS."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer, Shape, join_lines
from mtcore.formats.files import read_text

SUFFIXES = (".geojson", ".json")
MAX_BYTES = 200_000_000
_TYPES: dict[str, tuple[Shape, int]] = {
    "Point": ("point", 0),
    "MultiPoint": ("point", 1),
    "LineString": ("line", 0),
    "MultiLineString": ("line", 1),
    "Polygon": ("polygon", 1),
    "MultiPolygon": ("polygon", 2),
}
"""The shape of each, and how many lists deep its parts lie."""


def _features(item: Any, properties: dict[str, Any]) -> Iterator[Feature]:
    properties = dict(item.get("properties") or properties)
    for inner in [*item.get("features", ()), *item.get("geometries", ()), item.get("geometry")]:
        yield from _features(inner, properties) if inner else ()
    if item.get("type") not in _TYPES:
        return
    (shape, depth), parts = _TYPES[item["type"]], [item.get("coordinates")]
    for _ in range(depth):
        parts = [inner for part in parts for inner in part]
    for part in filter(len, parts):
        rows = [(point[0], point[1], [*point, np.nan][2]) for point in ([part] if shape == "point" else part)]
        table = np.array(rows, float)
        yield Feature(shape, table[:, :2], attributes=properties, heights=table[:, 2])


def read_features(path: Path) -> Layer:
    """The layer's CRS is empty unless the file names one."""
    try:
        document = json.loads(read_text(path, MAX_BYTES))
        features, named = list(_features(document, {})), json.dumps(document.get("crs"))
    except (ValueError, TypeError, AttributeError, LookupError, RecursionError, OverflowError) as error:
        raise SfericError(f"is not valid GeoJSON ({error!s:.60}); export it again", path) from None
    code = re.search(r"EPSG\D{1,3}(?:[\d.]+:)?(\d{4,6})\b", named, re.IGNORECASE)
    return Layer(path.stem, features, f"EPSG:{code[1]}" if code else "")


def read_lines(path: Path, target: str = "") -> tuple[np.ndarray, np.ndarray]:
    """x and y of all lines and outlines in the CRS `target`, with NaN between them.

    Coordinates are longitude and latitude, unless the file names a CRS. If they cannot be, they are the map's own.
    """
    layer = read_features(path)
    x, y = join_lines([each.points for each in layer.features if each.shape != "point"])
    x, y = np.where((np.abs(x) < 1e12) & (np.abs(y) < 1e12), [x, y], np.nan)
    if not np.isfinite(x).any():
        raise SfericError("holds no lines or polygons; export those instead of points", path)
    degrees = np.nanmax(np.abs(x)) <= 360 and np.nanmax(np.abs(y)) <= 90 and target != crs.LOCAL
    source = layer.crs or (crs.LONLAT if degrees else "")
    if source == crs.LONLAT and not crs.is_placed(target):
        raise SfericError("is in degrees, but the map's CRS is unknown; give the map's", path, setting="read.crs")
    return crs.transform(x, y, source, target) if source and crs.is_placed(target) else (x, y)


def plain_attributes(feature: Feature) -> dict[str, str | float | None]:
    """Text, numbers of seven digits, and None for what is missing."""
    return {
        key: value if isinstance(value, str) else float(f"{value:.7g}") if np.isfinite(value) else None
        for key, value in feature.attributes.items()
    }


def geojson_text(layers: Sequence[Layer]) -> str:
    """One collection, in which the property `layer` tells the layers apart. They must be in degrees."""

    def entry(feature: Feature, layer: str) -> str:
        points = feature.points.round(7).tolist()
        kind, places = {
            "point": ("Point", points[0]),
            "line": ("LineString", points),
            "polygon": ("Polygon", [points]),
        }[feature.shape]
        properties = {"layer": layer, "name": feature.name} | plain_attributes(feature)
        found = {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": places}}
        return json.dumps(found, ensure_ascii=False)

    entries = ",\n".join(entry(feature, layer.name) for layer in layers for feature in layer.features)
    return f'{{"type": "FeatureCollection", "features": [\n{entries}\n]}}\n'
