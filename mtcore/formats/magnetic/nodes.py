"""A grid that was written as a table of its nodes, and the facts of a grid that its format has no place for."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.formats.files import read_text, write_text
from mtcore.grid import Grid, Readings

_OFF_NODE = 0.01  # cells, which allows for rounded coordinates
_MOST_NODES_A_ROW = 20  # so stations on round coordinates are not taken for a grid of holes
_UNIT = re.compile(r"<UnitType>([^<]{1,40})</UnitType>")
_SPACING = re.compile(r'"STATION_SPACING_M">(\d{1,9}(?:\.\d+)?)<')
_SIDECAR = """<PAMDataset>{srs}
  <Metadata><MDI key="STATION_SPACING_M">{spacing:.3f}</MDI>{note}</Metadata>
  <PAMRasterBand band="1"><UnitType>{unit}</UnitType></PAMRasterBand>
</PAMDataset>
"""


def _lattice(places: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Each place's number along an even row of nodes, and their spacing."""
    steps = np.diff(np.unique(places))
    if not len(steps) or np.ptp(places) / steps.min() > 1e6:
        return None
    cell = np.ptp(places) / np.rint(steps / steps.min()).sum()
    index = (places - places.min()) / cell
    return (np.rint(index).astype(int), float(cell)) if np.abs(index - np.rint(index)).max() < _OFF_NODE else None


def as_grid(readings: Readings) -> Grid | None:
    """The grid whose nodes the readings are; None unless each is on a node of its own."""
    if not len(readings) or not np.isfinite(readings.x + readings.y).all() or np.isfinite(readings.time).any():
        return None
    along, up = _lattice(readings.x), _lattice(readings.y)
    if along is None or up is None:
        return None
    (columns, dx), (rows, dy) = along, up
    shape = rows.max() + 1, columns.max() + 1
    if shape[0] * shape[1] > _MOST_NODES_A_ROW * len(rows) or len(np.unique(rows * shape[1] + columns)) < len(rows):
        return None
    values = np.full(shape, np.nan)
    values[rows, columns] = readings.values
    west, _, south, _ = readings.bounds
    return Grid(values, west, south, dx, dy, readings.crs, readings.unit, warnings=readings.warnings)


def _sidecar(path: Path) -> Path:
    """GDAL's file of further facts, which QGIS reads too."""
    return path.with_name(f"{path.name}.aux.xml")


def with_facts_beside(grid: Grid, path: Path) -> Grid:
    """With the unit and the stations' spacing, where they are kept beside its file."""
    text = read_text(_sidecar(path), 10_000_000) if _sidecar(path).is_file() else ""
    unit, spacing = _UNIT.search(text), _SPACING.search(text)
    own = grid.unit if grid.unit != "nT" or not unit else html.unescape(unit[1])
    return replace(grid, unit=own, spacing=float(spacing[1]) if spacing else 0.0)


def keep_facts_beside(grid: Grid, path: Path) -> None:
    """A grid in nT with no known spacing needs no such file, unless it replaces one that had it."""
    if grid.unit != "nT" or grid.spacing or grid.note or _sidecar(path).is_file():
        note = f'<MDI key="NOTE">{html.escape(grid.note)}</MDI>' if grid.note else ""
        surfer = path.suffix.lower() == ".grd" and crs.is_placed(grid.crs)  # GDAL reads no .prj beside those
        srs = f"<SRS>{html.escape(grid.crs)}</SRS>" if surfer else ""
        text = _SIDECAR.format(srs=srs, unit=html.escape(grid.unit), spacing=grid.spacing, note=note)
        write_text(_sidecar(path), text)
