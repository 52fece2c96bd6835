"""ESRI's ASCII grid. Its rows run from the north, and its origin is a cell's corner unless it says otherwise."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mtcore.formats.files import head_text, read_text
from mtcore.formats.magnetic.grids import checked_shape, damage_error, make_grid, number, text_rows, text_values
from mtcore.grid import Grid

_ENTRY = re.compile(r"\s*(ncols|nrows|[xy]llc(?:orner|enter)|cellsize|d[xy]|nodata(?:_value)?)[ \t]+(\S+)", re.I)


def detect(path: Path, head: bytes) -> bool:
    return bool(re.match(r"\s*n(cols|rows)[ \t]", head_text(head)[:400], re.IGNORECASE))


def read(path: Path) -> Grid:
    text, header, at = read_text(path), {}, 0
    while entry := _ENTRY.match(text, at):
        header[entry[1].lower()], at = number(entry[2], entry[1], path), entry.end()
    try:
        shape = checked_shape(header["nrows"], header["ncols"], path)
        cell = [header.get(f"d{axis}") or header["cellsize"] for axis in "xy"]
        first = [
            header[f"{axis}llcenter"] if f"{axis}llcenter" in header else header[f"{axis}llcorner"] + size / 2
            for axis, size in zip("xy", cell, strict=True)
        ]
    except KeyError as error:
        raise damage_error(f"the header lacks {error.args[0]}", path) from None
    blank = header.get("nodata_value", header.get("nodata", -9999))
    return make_grid(path, text_values(text[at:], shape, path)[::-1], (*first, *cell), blank)


def esri_bytes(grid: Grid) -> Iterator[bytes]:
    blank = -99999 if np.nanmin(grid.values, initial=0) > -99998 else -1e32
    header = {"ncols": len(grid.x), "nrows": len(grid.y)}
    corner = {"xllcorner": grid.x0 - grid.dx / 2, "yllcorner": grid.y0 - grid.dy / 2}
    cell = {"cellsize": grid.dx} if np.isclose(grid.dx, grid.dy, 1e-9, 0) else {"dx": grid.dx, "dy": grid.dy}
    for key, value in {**header, **corner, **cell, "NODATA_value": blank}.items():
        yield f"{key} {value:.15g}\n".encode()
    yield from text_rows(grid.values[::-1], f"{blank:g}")
