"""The Grid Exchange Format, as plain numbers with rows from the south."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import head_text, read_text
from mtcore.formats.magnetic.grids import checked_shape, damage_error, make_grid, number, text_values
from mtcore.grid import Grid

_KEYWORD = re.compile(r"^#([A-Z_]+)[ \t]*$", re.MULTILINE | re.IGNORECASE)


def detect(path: Path, head: bytes) -> bool:
    return {"POINTS", "ROWS"} <= {word.upper() for word in _KEYWORD.findall(head_text(head))}


def read(path: Path) -> Grid:
    parts = _KEYWORD.split(read_text(path))
    blocks = {key.upper(): text.strip() for key, text in zip(parts[1::2], parts[2::2], strict=True)}

    def value(key: str, default: float = np.nan, place: int = 0) -> float:
        words = blocks.get(key, "").partition("\n")[0].replace(",", " ").split()
        return number(words[place], f"#{key}", path) if len(words) > place else default

    if value("SENSE", 1) != 1 or value("GTYPE", 0):
        cause = f"#SENSE {value('SENSE'):g}" if value("SENSE", 1) != 1 else "base-90 packing (#GTYPE)"
        raise SfericError(f"{cause} is not read; export the grid uncompressed, with sense 1", path)
    if "GRID" not in blocks:
        raise damage_error("has no #GRID", path)
    stored = text_values(blocks["GRID"], checked_shape(value("ROWS"), value("POINTS"), path), path)
    with np.errstate(all="ignore"):
        blank = (stored == value("DUMMY")) | (stored <= -1e31)
        values = np.where(blank, np.nan, stored * value("TRANSFORM", 1) + value("TRANSFORM", 0, 1))
    place = value("XORIGIN", 0), value("YORIGIN", 0), value("PTSEPARATION", 1), value("RWSEPARATION", 1)
    name = blocks.get("MAP_PROJECTION", "").partition("\n")[0].strip('" *')
    grid = make_grid(path, values, place, rotation=value("ROTATION", 0), crs=name)
    metres = value("UNIT_LENGTH", 1, 1)
    if grid.crs or metres == 1 or not 1e-6 < metres < 1e6:
        return grid
    return replace(grid, x0=grid.x0 * metres, y0=grid.y0 * metres, dx=grid.dx * metres, dy=grid.dy * metres)
