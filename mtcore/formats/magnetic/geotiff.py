"""GeoTIFF with one band of values."""

import html
import io
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.files import find_file, read_text
from mtcore.formats.magnetic.geotiff_crs import GEOGRAPHIC, MODEL, OWN, PROJECTED, WKT, stated_crs
from mtcore.formats.magnetic.grids import MOST_PACKING, checked_shape, damage_error, make_grid
from mtcore.grid import Grid

_SCALE, _TIE, _MATRIX, _KEYS, _TEXTS, _METADATA, _BLANK = 33550, 33922, 34264, 34735, 34737, 42112, 42113
_DOUBLES, _RASTER, _CITATION = 34736, 1025, 3073
_MOST_PAGES = 32


def detect(path: Path, head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _pixels(page: Any, path: Path) -> np.ndarray:
    checked_shape(page.imagelength, page.imagewidth, path)
    has_alpha = page.samplesperpixel == 2 and tuple(page.extrasamples) in ((1,), (2,))
    if (
        page.samplesperpixel != 1 + has_alpha
        or page.imagedepth != 1
        or page.dtype is None
        or page.dtype.kind not in "fiub"
    ):
        raise SfericError("is a picture or has several bands; export one band of values", path)
    unpacked = max(page.nbytes, page.tilelength * page.tilewidth * page.tiledepth * page.dtype.itemsize)
    if unpacked > MOST_PACKING * path.stat().st_size:
        raise damage_error(f"claims to unpack to over the limit of {MOST_PACKING} times its size", path)
    ends = np.array(page.dataoffsets, float) + np.array(page.databytecounts, float)
    if ends.max() > path.stat().st_size or len(ends) < np.prod(page.chunked, dtype=float):
        raise damage_error("is cut short", path)
    return page.asarray(maxworkers=1)


def _band_and_mask(file: Any, path: Path) -> tuple[np.ndarray, np.ndarray | bool]:
    """A GIS may mark blanks in an alpha band or on a page of their own. Further pages are overviews."""
    first = file.pages.first
    stored = _pixels(first, path)
    if stored.ndim == 3:
        band, alpha = np.moveaxis(stored, first.axes.index("S"), 0)
        return band, alpha > 0
    masks = (page for page in islice(file.pages, 1, _MOST_PAGES) if page.is_mask and page.shape == first.shape)
    mask = next(masks, None)
    return stored, mask is None or _pixels(mask, path) > 0


def _place(tags: dict[int, Any], shift: float, rows: int, path: Path) -> tuple[tuple[float, ...], float, bool]:
    """The first node and the spacing, the rotation, and whether the rows run from the north."""
    if _SCALE in tags and _TIE in tags:
        (dx, dy, *_), (column, row, _, x, y, *_) = tags[_SCALE], tags[_TIE]
        matrix = np.array([[dx, 0, x - column * dx], [0, -dy, y + row * dy]], float)
    elif _MATRIX in tags:
        matrix = np.array(tags[_MATRIX], float).reshape(4, 4)[:2, [0, 1, 3]]
    elif world := find_file(path.parent, f"{path.stem}.tfw"):
        matrix = np.array(read_text(world, 10_000).replace(",", ".").split(), float).reshape(3, 2).T
        shift = 0.0  # a world file places the middle of the first cell
    else:
        raise SfericError("is a TIFF with no coordinates; export it as GeoTIFF", path)
    (dx, dy), flipped = np.hypot(*matrix[:, :2]), bool(np.linalg.det(matrix[:, :2]) < 0)
    if abs(matrix[:, 0] @ matrix[:, 1]) > 1e-6 * dx * dy:
        raise SfericError("its cells are sheared; export it with north up", path)
    first = matrix @ [shift, shift + flipped * (rows - 1), 1]
    return (*first, dx, dy), float(np.degrees(np.arctan2(matrix[1, 0], matrix[0, 0]))), flipped


def _read(path: Path) -> Grid:
    import tifffile

    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        tags = {
            code: page.tags[code].value
            for code in (_SCALE, _TIE, _MATRIX, _KEYS, _DOUBLES, _TEXTS, _METADATA, _BLANK)
            if code in page.tags
        }
        stored, shown = _band_and_mask(file, path)
    directory, doubles = np.reshape(tags.get(_KEYS, ()), (-1, 4)).tolist(), np.ravel(tags.get(_DOUBLES, ())).tolist()
    keys = {key: doubles[value] if where else value for key, where, _, value in directory[1:] if where in (0, _DOUBLES)}
    place, rotation, flipped = _place(tags, 0.0 if keys.get(_RASTER) == 2 else 0.5, len(stored), path)
    stated = stated_crs(keys, tags.get(_TEXTS, ""))
    items = dict(re.findall(r'role="(\w+)"[^>]*>([^<]*)<', tags.get(_METADATA, "")))
    blank = float(tags.get(_BLANK, "nan").replace(",", "."))
    values = np.where(stored == (stored.dtype.type(blank) if stored.dtype.kind == "f" else blank), np.nan, stored)
    values = np.where(shown, values.astype(float), np.nan) * float(items.get("scale", 1)) + float(
        items.get("offset", 0)
    )
    unit = html.unescape(items.get("unittype", "")) or "nT"
    grid = make_grid(path, values[::-1] if flipped else values, place, rotation=rotation, crs=stated, unit=unit)
    if keys.get(PROJECTED) == OWN and not grid.crs:
        note = f"{path.name}: its own projection is not read, and is taken for true metres; if it is not, give the CRS"
        return replace(grid, warnings=(*grid.warnings, note))
    return grid


def read(path: Path) -> Grid:
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    try:
        with np.errstate(all="ignore"):
            return _read(path)
    except (SfericError, MemoryError):
        raise
    except Exception as error:  # the TIFF libraries raise every kind
        raise damage_error(f"is not a readable GeoTIFF ({error!s:.60})", path) from None


def geotiff_bytes(grid: Grid) -> Iterator[bytes]:
    import tifffile

    keys, text = [(_RASTER, 0, 1, 1)], ""
    if grid.crs.startswith("EPSG:"):
        degrees = crs.length_unit(grid.crs) == "degree"
        keys += [(MODEL, 0, 1, 1 + degrees), (GEOGRAPHIC if degrees else PROJECTED, 0, 1, int(grid.crs[5:]))]
    elif crs.is_placed(grid.crs):
        text = f"{WKT}{crs.esri_wkt(grid.crs)}|"
        keys += [(MODEL, 0, 1, OWN), (_CITATION, _TEXTS, len(text), 0)]
    unit = html.escape(grid.unit).encode("ascii", "xmlcharrefreplace").decode()
    directory = np.ravel([(1, 1, 0, len(keys)), *sorted(keys)]).tolist()
    tags: list[Any] = [
        (_SCALE, "d", 3, (grid.dx, grid.dy, 0)),
        (_TIE, "d", 6, (0, 0, 0, grid.x0 - grid.dx / 2, grid.y[-1] + grid.dy / 2, 0)),
        (_KEYS, "H", len(directory), directory),
        *([(_TEXTS, "s", 0, text)] if text else []),
        (
            _METADATA,
            "s",
            0,
            f'<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item></GDALMetadata>',
        ),
        (_BLANK, "s", 0, "nan"),
    ]
    out = io.BytesIO()
    pixels = grid.values[::-1].astype(np.float32)
    tifffile.imwrite(out, pixels, photometric="minisblack", compression="zlib", metadata=None, extratags=tags)
    yield out.getvalue()
