"""Magnetic readings and grids."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError, about
from mtcore.formats.base import BY_HEADINGS, BY_SIGNATURE, HEAD_BYTES, Format, ReadOptions
from mtcore.formats.files import is_text, read_bytes, read_text
from mtcore.formats.magnetic import ermapper, esri, geometrics, geosoft, geotiff, gxf, lines, readings, surfer
from mtcore.formats.magnetic.grids import projection_file
from mtcore.formats.magnetic.layout import Layout
from mtcore.formats.magnetic.nodes import as_grid, with_facts_beside
from mtcore.formats.magnetic.placing import project_readings
from mtcore.formats.magnetic.true_scale import at_true_scale
from mtcore.formats.magnetic.writer import time_texts, write_grid, write_readings
from mtcore.formats.registry import naming_other_formats
from mtcore.formats.strangers import stranger
from mtcore.formats.table import peek_table
from mtcore.formats.table.workbook import SIGNATURES
from mtcore.formats.table_writer import TABLE_SUFFIXES
from mtcore.grid import Grid, Readings, middle
from mtcore.utc import DAY

__all__ = ["FORMATS", "Layout", "read_grid", "read_readings", "read_survey", "write_grid", "write_readings"]

_Detect = Callable[[Path, bytes], bool]
_GRIDS: dict[str, tuple[_Detect, Callable[[Path], Grid]]] = {
    "Surfer ASCII grid": (surfer.is_text, surfer.read_ascii),
    "Surfer 6 grid": (lambda path, head: head.startswith(b"DSBB"), surfer.read_6),
    "Surfer 7 grid": (lambda path, head: head.startswith(b"DSRB"), surfer.read_7),
    "GeoTIFF": (geotiff.detect, geotiff.read),
    "ESRI ASCII grid": (esri.detect, esri.read),
    "ER Mapper grid": (ermapper.detect, ermapper.read),
    "GXF": (gxf.detect, gxf.read),
    "Geosoft grid": (geosoft.detect, geosoft.read),
}
_READINGS: dict[str, tuple[_Detect, Callable[[Path, Layout, bool, bool], Readings]]] = {
    "GEM GSM-19": (lines.is_gem, lines.read_gem),
    "Geometrics G-858": (geometrics.is_g858, geometrics.read_g858),
    "Geometrics G-856": (geometrics.is_g856, geometrics.read_g856),
    "Geosoft XYZ": (lines.is_xyz, lines.read_xyz),
    "table of magnetic readings": (readings.detect, readings.read),
}


def read_survey(
    path: str | Path, layout: Layout | None = None, raw: bool = False, base: bool = False
) -> Grid | Readings:
    """A grid, or readings in metres; any other table is taken as readings.

    `raw` prefers what the instrument read to a column of anomalies. A `base` station needs no places.
    A grid whose projection is far from true scale is resampled to UTM.
    """
    with naming_other_formats(Path(path), "a grid or magnetic readings", "grid", "readings"):
        found = _as_stored(Path(path), layout or Layout(), raw, base)
    with about(Path(path)):
        return at_true_scale(found, Path(path)) if isinstance(found, Grid) else found


def _as_stored(path: Path, layout: Layout, raw: bool = False, base: bool = False) -> Grid | Readings:
    head = read_bytes(path, HEAD_BYTES)
    unit = {"nt": "nT", "mgal": "mGal"}.get(layout.unit.lower(), layout.unit)
    with about(path):
        if read := next((read for detect, read in _GRIDS.values() if detect(path, head)), None):
            grid = with_facts_beside(read(path), path)
            return replace(grid, crs=crs.standard_name(layout.crs) or grid.crs, unit=unit or grid.unit)
        if error := stranger(path, head):
            raise error
        if not (is_text(head.rstrip(b"\x04")) or head.startswith(SIGNATURES)):
            cause = "is neither a grid nor a table of readings" if head else "is empty"
            raise SfericError(f"the file {cause}; copy it again, or see the list of formats in the manual")
        dumps = list(_READINGS.values())[:-1]
        found = next((read for detect, read in dumps if detect(path, head)), readings.read)(path, layout, raw, base)
        found = replace(found, unit=unit or found.unit)
        if not raw and _is_exported_grid(path, head) and (nodes := _grid_of_nodes(found, path, layout)):
            return nodes
        return project_readings(found, layout.crs)


def _is_exported_grid(path: Path, head: bytes) -> bool:
    table = peek_table(path, head)
    return table is not None and table.names == ("x", "y", "value") and bool(table.units[2])


def _grid_of_nodes(nodes: Readings, path: Path, layout: Layout) -> Grid | None:
    if (grid := as_grid(nodes)) is None:
        return None
    beside = projection_file(path)
    stated = layout.crs or grid.crs or (read_text(beside, 1_000_000) if beside else "")
    return replace(with_facts_beside(grid, path), crs=crs.standard_name(stated), unit=grid.unit)


def read_grid(path: str | Path, layout: Layout | None = None) -> Grid:
    """Read a grid in any of the formats, with row 0 in the south."""
    found = read_survey(path, layout)
    grid = found if isinstance(found, Grid) else _grid_of_nodes(found, Path(path), layout or Layout())
    if grid is None:
        raise SfericError("holds readings, not a grid; grid them first", path, setting="gridding")
    return grid


def read_readings(path: str | Path, layout: Layout | None = None, raw: bool = False, base: bool = False) -> Readings:
    """Read a table or an instrument's dump, or the nodes of a grid. Degrees are projected to UTM."""
    found = read_survey(path, layout, raw, base)
    with about(path):
        return project_readings(found.nodes()) if isinstance(found, Grid) else found


def _describe(value: Grid | Readings) -> dict[str, Any]:
    known = value.values[np.isfinite(value.values)]
    facts: dict[str, Any] = {"unit": value.unit, "crs": value.crs if len(value.crs) < 20 else crs.title(value.crs)}
    if isinstance(value, Grid):
        facts |= {"columns": len(value.x), "rows": len(value.y), "dx": value.dx, "dy": value.dy}
        facts |= {"rotation": value.rotation, "blank": value.values.size - len(known)}
    else:
        facts |= {"readings": len(value), "missing": len(value) - len(known)}
        facts |= {"lines": len(set(value.columns["line"]))} if "line" in value.columns else {}
        if len(times := value.time[np.isfinite(value.time)]):
            ends = time_texts(np.array([times.min(), times.max()]), value.calendar)
            facts |= {"start": ends[0], "end": ends[1], "utc_offset": value.utc_offset}
            facts |= {"day_of_year": int(times.min() // DAY) + 1} if value.calendar == "day" else {}
    facts |= dict(zip(("west", "east", "south", "north"), value.bounds, strict=True))
    facts |= {"minimum": known.min(), "maximum": known.max(), "mean": known.mean()} if len(known) else {}
    return facts | dict(zip(("longitude", "latitude"), middle(value), strict=True))


def _read(path: Path, options: ReadOptions) -> Grid | Readings:
    return _as_stored(path, Layout(decimal=options.decimal, dates=options.dates, sheet=options.sheet))


def _holds_nodes(path: Path, head: bytes) -> bool:
    with contextlib.suppress(SfericError):
        return _is_exported_grid(path, head) and isinstance(read_survey(path), Grid)
    return False


def _grid(name: str, *suffixes: str, variant: str = "", priority: int = BY_SIGNATURE) -> Format:
    """It is written if it has suffixes."""
    write = partial(write_grid, variant=variant) if suffixes else None
    detect = _GRIDS[name][0]
    return Format(
        name,
        "grid",
        detect,
        _read,
        describe=_describe,
        write=write,
        suffixes=suffixes,
        variant=variant,
        priority=priority,
    )


def _readings(name: str, **more: Any) -> Format:
    return Format(name, "readings", _READINGS[name][0], _read, describe=_describe, **more)


FORMATS = (
    _grid("Surfer ASCII grid", ".grd", variant="surfer-ascii", priority=BY_SIGNATURE + 1),  # the default for .grd
    _grid("Surfer 6 grid", ".grd", variant="surfer6"),
    _grid("Surfer 7 grid", ".grd", variant="surfer7"),
    _grid("GeoTIFF", ".tif", ".tiff"),
    _grid("ESRI ASCII grid", ".asc"),
    _grid("ER Mapper grid"),
    _grid("GXF"),
    _grid("Geosoft grid"),
    Format(
        "table of a grid's nodes",
        "grid",
        _holds_nodes,
        _read,
        describe=_describe,
        write=write_grid,
        suffixes=TABLE_SUFFIXES,
        priority=BY_HEADINGS + 2,
    ),
    # These go by the look of their lines, which firmer formats may share. A GEM dump is also an XYZ file.
    _readings("GEM GSM-19", priority=BY_HEADINGS + 4),
    _readings("Geometrics G-858", priority=BY_HEADINGS + 3),
    _readings("Geometrics G-856", priority=BY_HEADINGS + 3),
    _readings("Geosoft XYZ", priority=BY_HEADINGS + 2),
    _readings("table of magnetic readings", write=write_readings, suffixes=TABLE_SUFFIXES, priority=BY_HEADINGS + 1),
)
