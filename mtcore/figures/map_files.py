"""A map for a GIS: its grid, its features, or both as KMZ."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Layer, heights_at
from mtcore.figures.chart import Chart, Image, Panel
from mtcore.figures.contours import contour_features
from mtcore.figures.map import in_map_axes
from mtcore.figures.place import Plan
from mtcore.figures.print_image import colour_bar, colour_scale
from mtcore.formats.gis import VECTORS, write_layers
from mtcore.formats.gis.kml import write_kmz
from mtcore.formats.magnetic import write_grid
from mtcore.grid import Bounds, Grid

GRIDS = (".tif", ".tiff", ".grd", ".asc")
MAP_FILES = (*GRIDS, ".kmz", *VECTORS)
_DRAPED_PIXELS = 1000


def _grid(panel: Panel, plan: Plan) -> Grid | None:
    if plan.grid is not None or (image := panel.image) is None:
        return plan.grid
    dx, dy = float(image.x[1] - image.x[0]), float(image.y[1] - image.y[0])
    return Grid(image.values, image.x[0] + dx / 2, image.y[0] + dy / 2, dx, dy, plan.crs, image.label)


def _draped(grid: Grid, image: Image) -> tuple[bytes, Bounds]:
    """The map in its colours, on pixels of longitude and latitude; and its sides."""
    from matplotlib.image import imsave

    west, east, south, north = grid.bounds
    x, y = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
    longitudes, latitudes = crs.transform(x, y, grid.crs, crs.LONLAT)
    longitudes = longitudes[0, 0] + (longitudes - longitudes[0, 0] + 180) % 360 - 180
    box = longitudes.min(), longitudes.max(), latitudes.min(), latitudes.max()
    shares = (np.arange(_DRAPED_PIXELS) + 0.5) / _DRAPED_PIXELS
    x, y = np.meshgrid(box[0] + shares * (box[1] - box[0]), box[3] - shares * (box[3] - box[2]))
    values, (palette, norm, levels) = heights_at(grid, x, y, crs.LONLAT), colour_scale(image)
    colours = palette(norm(np.where(np.isnan(values), levels[0], values).ravel())).reshape(*values.shape, 4)
    colours[..., 3] = np.isfinite(values)
    out = io.BytesIO()
    imsave(out, colours, format="png")
    return out.getvalue(), box


def _legend(image: Image) -> bytes:
    from matplotlib.figure import Figure

    figure, out = Figure((1.3, 3)), io.BytesIO()
    colour_bar(figure, image, cax=figure.add_axes((0.08, 0.05, 0.16, 0.9)))
    figure.savefig(out, format="png", dpi=100, bbox_inches="tight")
    return out.getvalue()


def _noted(layer: Layer, note: str) -> Layer:
    if not note:
        return layer
    return replace(layer, features=[replace(f, attributes={**f.attributes, "note": note}) for f in layer.features])


def write_map_file(chart: Chart, path: Path) -> None:
    """Of the chart's last map. Its features are its ellipses, arrows or contours, and then its stations."""
    maps = [panel for panel in chart.panels if isinstance(panel.place, Plan)]
    if not maps:
        raise SfericError(f"only a map is written as {path.suffix}; use .png, .pdf or .svg, or .csv for numbers", path)
    panel, suffix = in_map_axes(maps[-1]), path.suffix.lower()
    plan = panel.place
    assert isinstance(plan, Plan)
    grid, layers = _grid(panel, plan), list(plan.layers)
    if suffix in GRIDS:
        if grid is None:
            raise SfericError(f"this map has no grid; write its features as {', '.join(VECTORS)} or .kmz", path)
        return write_grid(replace(grid, note=chart.note), path)
    if grid is not None and panel.image is not None:
        layers.insert(0, Layer("contours", contour_features(grid.x, grid.y, grid.values, panel.image.log, grid.unit)))
    layers = [_noted(replace(layer, crs=plan.crs), chart.note) for layer in layers]
    if suffix in VECTORS:
        write_layers(layers, path)
        return None
    if not crs.is_placed(plan.crs):
        raise SfericError(
            "needs degrees, but the map's CRS is unknown; give it, or write .tif", path, setting="read.crs"
        )
    pictures, box = {}, (0.0, 0.0, 0.0, 0.0)
    if grid is not None and panel.image is not None:
        pictures["map.png"], box = _draped(grid, panel.image)
        pictures["legend.png"] = _legend(panel.image)
    return write_kmz(path, chart.title, [layer.moved_to(crs.LONLAT) for layer in layers], pictures, box)
