"""Geosoft's binary grid, plain or compressed. It has no signature, so its header must be plausible."""

import re
import struct
import zlib
from pathlib import Path

import numpy as np

from mtcore.formats.files import find_file, read_bytes, read_text
from mtcore.formats.magnetic.grids import MOST_PACKING, binary_values, checked_shape, damage_error, make_grid
from mtcore.grid import Grid

_HEADER, _START = struct.Struct("<5i7d"), 512
_COMPRESSED, _BLOCK_HEADER = 1024, 16
# By bytes per value and type: how values are stored, and the blank. A float's blank is -1e32.
_TYPES = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", np.nan),
    (8, 2): ("<f8", np.nan),
}


def detect(path: Path, head: bytes) -> bool:
    if len(head) < _START:
        return False
    size, kind, along, vectors, order, step, gap, *_ = _HEADER.unpack_from(head)
    return (size & ~_COMPRESSED, kind) in _TYPES and order in (1, -1) and min(along, vectors, step, gap) > 0


def _unpacked(data: bytes, size: int, path: Path) -> bytes:
    if size > MOST_PACKING * len(data):
        raise damage_error(f"claims to unpack to over the limit of {MOST_PACKING} times its size", path)
    blocks, parts = int.from_bytes(data[_START + 8 : _START + 12], "little"), []
    if _START + 16 + 12 * blocks > len(data):
        raise damage_error("its table of compressed blocks is cut short", path)
    starts = np.frombuffer(data, "<i8", blocks, _START + 16).tolist()
    for start, length in zip(
        starts, np.frombuffer(data, "<i4", blocks, _START + 16 + 8 * blocks).tolist(), strict=True
    ):
        stream = zlib.decompressobj()
        try:
            parts.append(stream.decompress(memoryview(data)[start + _BLOCK_HEADER : start + length], size + 1))
        except zlib.error:
            raise damage_error("a compressed block is damaged", path) from None
        size -= len(parts[-1])
        if size < 0 or not stream.eof:
            raise damage_error("a compressed block is cut short, or larger than the grid", path)
    return b"".join(parts)


def read(path: Path) -> Grid:
    data = read_bytes(path)
    if not detect(path, data):
        raise damage_error("the Geosoft header is damaged", path)
    size, kind, along, vectors, order, step, gap, x0, y0, rotation, base, multiplier = _HEADER.unpack_from(data)
    (dtype, blank), shape = _TYPES[size & ~_COMPRESSED, kind], checked_shape(vectors, along, path)
    if not (abs(base) < 1e30 and 1e-30 < abs(multiplier) < 1e30):
        raise damage_error("the header's base or multiplier is impossible", path)
    if size & _COMPRESSED:
        stored = binary_values(_unpacked(data, along * vectors * (size - _COMPRESSED), path), 0, dtype, shape, path)
    else:
        stored = binary_values(data, _START, dtype, shape, path)
    with np.errstate(all="ignore"):
        values = np.where((stored == blank) | (stored <= -1e31), np.nan, stored.astype(float) / multiplier + base)
    beside = find_file(path.parent, f"{path.name}.xml")
    code = beside and re.search(r"wellknown_epsg\W{1,4}(\d{4,6})", read_text(beside, 10_000_000))
    values, place = (values, (x0, y0, step, gap)) if order == 1 else (values.T, (x0, y0, gap, step))
    return make_grid(path, values, place, rotation=rotation, crs=code[1] if code else "")
