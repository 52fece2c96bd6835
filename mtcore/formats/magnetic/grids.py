"""What the grid formats share: checks of a header, blanks, values as text, and the .prj file."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.files import find_file, read_text
from mtcore.formats.magnetic.nulls import blank_nulls
from mtcore.grid import MOST_NODES, Grid

MOST_PACKING = 2000
"""A compressed grid may unpack to this many times its file's size. Deflate reaches 1032."""
_HUGE = 1e30  # every format's usual blank is beyond this


def damage_error(cause: str, path: Path) -> SfericError:
    return SfericError(f"{cause}; copy or export the grid again", path)


def number(text: str, what: str, path: Path) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise damage_error(f"{what} is {text!r:.30}, which is no number", path) from None


def checked_shape(rows: float, columns: float, path: Path) -> tuple[int, int]:
    """Before anything is allocated."""
    if not (rows >= 2 and columns >= 2 and float(rows).is_integer() and float(columns).is_integer()):
        raise damage_error(f"the header gives {columns:g} x {rows:g} nodes", path)
    if rows * columns > MOST_NODES:
        raise SfericError(f"has {columns:g} x {rows:g} nodes, over the limit of 100 million; cut it into parts", path)
    return int(rows), int(columns)


def binary_values(data: bytes, offset: int, dtype: str, shape: tuple[int, int], path: Path) -> np.ndarray:
    count, size = shape[0] * shape[1], np.dtype(dtype).itemsize
    if len(data) < offset + count * size:
        raise damage_error(f"is cut short: it holds {max(len(data) - offset, 0) // size} of {count} values", path)
    return np.frombuffer(data, dtype, count, offset).reshape(shape)


def text_values(text: str, shape: tuple[int, int], path: Path) -> np.ndarray:
    """Numbers between blanks, however the rows are wrapped. Commas are decimal marks, unless there are points too."""
    if "," in text:
        text = text.replace(",", " " if "." in text else ".")
    try:
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            values = np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    except (ValueError, DeprecationWarning):
        word = re.search(r"(?<!\S)(?![-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)(?!\S))\S+", text, re.IGNORECASE)
        raise damage_error(f"{word[0] if word else ''!r:.30} among the values is no number", path) from None
    if values.size != shape[0] * shape[1]:
        raise damage_error(f"holds {values.size} values, but its header gives {shape[1]} x {shape[0]}", path)
    return values.reshape(shape)


def text_rows(values: np.ndarray, blank: str) -> Iterator[bytes]:
    form = " ".join(["%.10g"] * values.shape[1]) + "\n"
    for row in values:
        yield (form % tuple(row.tolist())).replace("nan", blank).encode()


def make_grid(
    path: Path, stored: np.ndarray, place: tuple[float, ...], blank: float | None = None, **more: Any
) -> Grid:
    """`place` is x0, y0, dx and dy. Without a `crs`, that of a .prj file beside it is taken."""
    rotation = more.get("rotation", 0.0)
    if not (np.all(np.abs([*place, rotation]) < 1e12) and min(place[2:]) > 1e-12):
        raise damage_error("the header's origin or spacing is impossible", path)
    with np.errstate(all="ignore"):
        values = stored.astype(float)
        values[~(np.abs(values) < _HUGE) | (values == blank)] = np.nan
    notes = [f"{path}: every node is blank"] if np.isnan(values).all() else []
    notes += [f"{path}: {note}" for note in blank_nulls(values)]
    if rotation:
        notes.append(f"{path}: the grid is rotated by {rotation:g} degrees; it is resampled when drawn or written")
    stated = more.pop("crs", "") or ((beside := projection_file(path)) and read_text(beside, 1_000_000)) or ""
    try:
        more["crs"] = crs.standard_name(stated)
    except SfericError:
        notes.append(f"{path}: its CRS is not understood; state the CRS yourself")
    x0, y0, dx, dy = map(float, place)
    return Grid(values, x0, y0, dx, dy, warnings=tuple(notes), **more)


def projection_file(path: Path) -> Path | None:
    return find_file(path.parent, f"{path.stem}.prj")
