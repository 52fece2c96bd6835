"""Surfer's three grid formats: text (DSAA), version 6 binary (DSBB) and version 7 binary (DSRB)."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import head_text, read_bytes, read_text
from mtcore.formats.magnetic.grids import (
    binary_values,
    checked_shape,
    damage_error,
    make_grid,
    number,
    text_rows,
    text_values,
)
from mtcore.grid import Grid

_BLANK = 1.70141e38
_HEADER_6, _GRID_7 = struct.Struct("<4s2h6d"), struct.Struct("<2i8d")


def is_text(path: Path, head: bytes) -> bool:
    return head_text(head)[:200].lstrip()[:4].upper() == "DSAA"


def _place(limits: Sequence[float], shape: tuple[int, int]) -> tuple[float, ...]:
    west, east, south, north = limits
    return west, south, (east - west) / (shape[1] - 1), (north - south) / (shape[0] - 1)


def read_ascii(path: Path) -> Grid:
    words = read_text(path).split(None, 9)
    if len(words) < 10:
        raise damage_error("is cut short in its header", path)
    columns, rows, *limits = (number(word.rstrip(","), "a part of the header", path) for word in words[1:7])
    shape = checked_shape(rows, columns, path)
    return make_grid(path, text_values(words[9], shape, path), _place(limits, shape))


def read_6(path: Path) -> Grid:
    data = read_bytes(path)
    _, columns, rows, *limits = _HEADER_6.unpack_from(data.ljust(_HEADER_6.size, b"\0"))
    shape = checked_shape(rows, columns, path)
    return make_grid(path, binary_values(data, _HEADER_6.size, "<f4", shape, path), _place(limits[:4], shape))


def read_7(path: Path) -> Grid:
    data, at, header = read_bytes(path), 0, None
    while at + 8 <= len(data):
        tag, size = struct.unpack_from("<4sI", data, at)
        at += 8
        if tag == b"GRID" and at + _GRID_7.size <= len(data):
            header = _GRID_7.unpack_from(data, at)
        elif tag == b"DATA" and header:
            values = binary_values(data, at, "<f8", checked_shape(header[0], header[1], path), path)
            return make_grid(path, values, header[2:6], header[9], rotation=header[8])
        elif not tag.isalpha():
            break
        at += size
    raise damage_error("has no whole GRID and DATA sections", path)


def _range(grid: Grid) -> tuple[float, float]:
    known = grid.values[np.isfinite(grid.values)]
    return (known.min(), known.max()) if len(known) else (0.0, 0.0)


def ascii_bytes(grid: Grid) -> Iterator[bytes]:
    pairs = [grid.values.shape[::-1], grid.bounds[:2], grid.bounds[2:]]
    lines = ["DSAA", *(f"{low:.15g} {high:.15g}" for low, high in pairs), "{:.10g} {:.10g}\n".format(*_range(grid))]
    yield "\n".join(lines).encode()
    yield from text_rows(grid.values, f"{_BLANK:g}")


def bytes_6(grid: Grid) -> Iterator[bytes]:
    if max(grid.values.shape) > 32767:
        raise SfericError("Surfer 6 holds at most 32,767 rows or columns; choose the format surfer7", setting="format")
    yield _HEADER_6.pack(b"DSBB", *grid.values.shape[::-1], *grid.bounds, *_range(grid))
    yield np.nan_to_num(grid.values, nan=_BLANK).astype("<f4").tobytes()


def bytes_7(grid: Grid) -> Iterator[bytes]:
    yield struct.pack("<4s2i4si", b"DSRB", 4, 1, b"GRID", _GRID_7.size)
    yield _GRID_7.pack(*grid.values.shape, grid.x0, grid.y0, grid.dx, grid.dy, *_range(grid), 0, _BLANK)
    yield struct.pack("<4si", b"DATA", 8 * grid.values.size)
    yield np.nan_to_num(grid.values, nan=_BLANK).astype("<f8").tobytes()
