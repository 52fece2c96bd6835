"""Grids and readings out, in the format that the suffix names."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.base import require_suffix
from mtcore.formats.files import read_text, replacing, write_text
from mtcore.formats.magnetic import esri, geotiff, surfer
from mtcore.formats.magnetic.grids import projection_file
from mtcore.formats.magnetic.nodes import keep_facts_beside
from mtcore.formats.table_writer import TABLE_SUFFIXES, write_table
from mtcore.grid import Grid, Readings
from mtcore.utc import format_time

_Writer = Callable[[Grid], Iterator[bytes]]
_SURFER: dict[str, _Writer] = {"surfer-ascii": surfer.ascii_bytes, "surfer6": surfer.bytes_6, "surfer7": surfer.bytes_7}
_WRITERS = {".grd": surfer.ascii_bytes, ".asc": esri.esri_bytes} | dict.fromkeys(
    (".tif", ".tiff"), geotiff.geotiff_bytes
)
TABLES = TABLE_SUFFIXES
GRID_SUFFIXES = (*_WRITERS, *TABLES)
_EXCEL_ROWS = 1_048_575


def check_suffix(path: Path, suffixes: tuple[str, ...], variant: str = "") -> None:
    require_suffix(path, suffixes)
    if variant and (variant.lower() not in _SURFER or path.suffix.lower() != ".grd"):
        raise SfericError(
            f"only .grd has a choice of format; use one of {', '.join(_SURFER)}, or leave it out",
            path,
            setting="format",
        )


def write_columns(path: Path, columns: dict[str, Any]) -> None:
    """As CSV or Excel."""
    check_suffix(path, TABLES)
    if path.suffix.lower() == ".xlsx" and len(next(iter(columns.values()))) > _EXCEL_ROWS:
        raise SfericError(f"Excel holds at most {_EXCEL_ROWS:,} rows; write .csv instead", path)
    write_table(path, {name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in columns.items()})


def time_texts(times: np.ndarray, calendar: str) -> list[str]:
    """With the date, if all of it is known."""
    skip = 0 if calendar == "date" else len("1970-01-01 ")
    return [format_time(round(time, 3))[skip:] if np.isfinite(time) else "" for time in times.tolist()]


def place_columns(readings: Readings) -> dict[str, Any]:
    """Where and when each reading was taken, as far as that is known."""
    columns: dict[str, Any] = {name: readings.columns[name] for name in ("line", "station") if name in readings.columns}
    if np.isfinite(readings.time).any():
        columns |= {"day_of_year": np.floor(readings.time / 86400) + 1} if readings.calendar == "day" else {}
        columns["time"] = time_texts(readings.time, readings.calendar)
    numbers = {"x": readings.x, "y": readings.y} | {n: readings.column(n) for n in ("longitude", "latitude")}
    numbers["height_m"] = readings.column("height")
    return columns | {name: values for name, values in numbers.items() if np.isfinite(values).any()}


def _projection_text(path: Path, grid: Grid) -> tuple[Path, str] | None:
    """The .prj file to write. One that belongs to another file is never written over."""
    if not crs.is_placed(grid.crs) or path.suffix.lower() in (".tif", ".tiff"):
        return None
    if beside := projection_file(path):
        try:
            if crs.standard_name(read_text(beside, 1_000_000)) == grid.crs:
                return None
        except SfericError:
            pass
        if not path.exists():
            raise SfericError(f"{beside.name} beside it states another CRS; choose another name", path)
    return beside or path.with_suffix(".prj"), crs.esri_wkt(grid.crs)


def write_grid(grid: Grid, path: str | Path, variant: str = "") -> None:
    """Write Surfer (.grd), GeoTIFF, ESRI ASCII (.asc), or a table of the nodes that are not blank.

    `variant` is `surfer-ascii` (the default), `surfer6` or `surfer7`. A rotated grid is resampled.
    """
    path = Path(path)
    check_suffix(path, GRID_SUFFIXES, variant)
    projection = _projection_text(path, grid)
    if path.suffix.lower() in TABLES:
        write_readings(grid.nodes(), path)
    else:
        encode = _SURFER[variant.lower()] if variant else _WRITERS[path.suffix.lower()]
        with replacing(path) as temporary, temporary.open("wb") as file:
            file.writelines(encode(grid.unrotated()))
    keep_facts_beside(grid, path)
    if projection:
        write_text(*projection)


def write_readings(readings: Readings, path: str | Path) -> None:
    """As CSV or Excel."""
    write_columns(Path(path), place_columns(readings) | {f"value ({readings.unit})": readings.values})
