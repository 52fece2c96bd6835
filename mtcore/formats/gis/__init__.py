"""Layers of features in GeoJSON, KML, shapefiles and tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError, about
from mtcore.features import Layer
from mtcore.formats import geojson
from mtcore.formats.files import write_text
from mtcore.formats.gis import kml, points_table, shapefiles
from mtcore.formats.gis.meaning import interpret_layer
from mtcore.formats.magnetic import read_grid

VECTORS = (".geojson", ".kml", ".shp")
_GRIDS = (".tif", ".tiff", ".grd", ".asc", ".gxf")
_READERS = {
    **dict.fromkeys(geojson.SUFFIXES, geojson.read_features),
    **dict.fromkeys((".kml", ".kmz"), kml.read_features),
    ".shp": shapefiles.read_features,
}


def read_layer(path: Path, assumed: str = "") -> Layer:
    """Wells, faults, springs, topography or any other features. A grid is topography.

    `assumed` is the CRS of a file that states none and is not in degrees.
    """
    with about(path):
        if path.suffix.lower() in _GRIDS:
            grid = read_grid(path)
            own = grid.crs or _guessed(np.reshape(grid.bounds, (2, 2)).T, assumed)
            return Layer(path.stem, (), own, replace(grid, crs=own, unit="m"))
        layer = _READERS.get(path.suffix.lower(), points_table.read_features)(path)
        placed = [each for each in layer.features if (np.abs(each.points) < 1e12).all(axis=1).any()]
        if not placed:
            raise SfericError("holds no points, lines or polygons; export it again", path)
        layer = replace(layer, features=placed)
        layer = layer.with_points(np.where(np.abs(layer.points) < 1e12, layer.points, np.nan))
        return interpret_layer(replace(layer, crs=layer.crs or _guessed(layer.points, assumed)))


def _guessed(points: np.ndarray, assumed: str) -> str:
    degrees = (np.nanmax(np.abs(points), axis=0) <= (360, 90)).all()
    return crs.LONLAT if degrees and assumed != crs.LOCAL else assumed


def write_layers(layers: Sequence[Layer], path: Path) -> list[Path]:
    """By the suffix. A shapefile holds one layer, so those after the first get their names after the file's."""
    layers = [layer for layer in layers if layer.features]
    if not layers:
        raise SfericError("the map has no stations, ellipses, arrows or contours; write it as a figure", path)
    if path.suffix.lower() == ".shp":
        paths = [path, *(path.with_name(f"{path.stem}-{layer.name}{path.suffix}") for layer in layers[1:])]
        for layer, own in zip(layers, paths, strict=True):
            shapefiles.write_features(layer, own)
        return paths
    if not all(crs.is_placed(layer.crs) for layer in layers):
        raise SfericError(
            "needs degrees, but the map's CRS is unknown; give it, or write .shp", path, setting="read.crs"
        )
    layers = [layer.moved_to(crs.LONLAT) for layer in layers]
    write_text(path, kml.kml_text(path.stem, layers) if path.suffix.lower() == ".kml" else geojson.geojson_text(layers))
    return [path]
