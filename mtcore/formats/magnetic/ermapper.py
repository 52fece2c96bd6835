"""ER Mapper's grid: a text header, NAME.ers, and raw values from the north in the file NAME."""

import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import find_file, head_text, read_bytes, read_text
from mtcore.formats.magnetic.grids import binary_values, checked_shape, damage_error, make_grid, number
from mtcore.formats.table import parse_degrees
from mtcore.grid import Grid

MAX_HEADER_BYTES = 10_000_000
_LINE = re.compile(r"^[ \t]*(\w+)(?:[ \t]*=[ \t]*(.*)|[ \t]+(begin|end)\b)", re.IGNORECASE | re.MULTILINE)
_TYPES = {"ieee4bytereal": "f4", "ieee8bytereal": "f8"} | {
    f"{sign}{8 * size}bitinteger": f"{kind}{size}"
    for sign, kind in (("signed", "i"), ("unsigned", "u"))
    for size in (1, 2, 4)
}
_DATUMS = {"WGS84": "WGS 84", "DGN95": "DGN95", "ID74": "ID74"}
_AUSTRALIAN = {"GDA94": 28300, "GDA2020": 7800, "AGD66": 20200, "AGD84": 20300}  # plus the zone gives the EPSG code
_ORIGINS = (("eastings", "northings"), ("metersx", "metersy"), ("longitude", "latitude"))
_UNITS = {"nt": "nT", "mgal": "mGal", "nt/m": "nT/m"}


def detect(path: Path, head: bytes) -> bool:
    return bool(re.match(r"(\s*#.*\n)*\s*DatasetHeader\s+Begin", head_text(head)[:2000], re.IGNORECASE))


def _header(text: str) -> dict[str, str]:
    """By key, and by `block.key`, in lower case. The first of a name counts."""
    header: dict[str, str] = {}
    blocks = [""]
    for key, value, edge in _LINE.findall(text):
        if edge:
            blocks = [*blocks[-8:], key.lower()] if edge.lower() == "begin" else blocks[:-1] or [""]
        else:
            for name in (key.lower(), f"{blocks[-1]}.{key.lower()}"):
                header.setdefault(name, value.partition("#")[0].strip().strip('"'))
    return header


def _crs(header: Mapping[str, str]) -> str:
    """A name that the projection library knows, or else the header's own words."""
    datum, projection = (header.get(key, "RAW").upper() for key in ("datum", "projection"))
    if projection in ("RAW", "LOCAL"):
        return ""
    if projection.startswith("EPSG:"):
        return projection
    name = _DATUMS.get(datum, datum)
    if projection == "GEODETIC":
        return "lonlat" if datum == "WGS84" else name
    if zone := re.fullmatch(r"(?:MGA|TMAMG)(\d\d)", projection):
        return str(_AUSTRALIAN[datum] + int(zone[1])) if datum in _AUSTRALIAN else f"{datum} {projection}"
    if zone := re.fullmatch(r"([NS])UTM(\d\d?)", projection):
        return f"{name} / UTM zone {int(zone[2])}{zone[1]}"
    return f"{datum} {projection}"


def _value(text: str, key: str, path: Path) -> float:
    """A number, or an angle as D:M:S."""
    try:
        return parse_degrees(text) if ":" in text else number(text, key, path)
    except ValueError:
        raise damage_error(f"{key} is {text!r:.30}, which is no angle", path) from None


def _stored(header: Mapping[str, str], shape: tuple[int, int], offset: float, path: Path) -> np.ndarray:
    if (kind := _TYPES.get(header.get("celltype", "").lower())) is None or not 0 <= offset < 1e9:
        raise damage_error("the header's CellType or HeaderOffset is not understood", path)
    if header.get("datasettype", "erstorage").lower() != "erstorage":
        raise SfericError("only points to a file of another format; give that file, or export a raster", path)
    name = PureWindowsPath(header.get("datafile", "")).name or path.stem
    if (file := find_file(path.parent, name)) is None:
        raise SfericError(f"is only a header, and its values are in the file {name!r:.60}; copy that beside it", path)
    order = ">" if header.get("byteorder", "").lower() == "msbfirst" else "<"
    size = int(offset) + shape[0] * shape[1] * np.dtype(kind).itemsize
    if (held := file.stat().st_size) != size:
        raise damage_error(f"{file.name} holds {held:,} bytes, but the header needs {size:,}", path)
    return binary_values(read_bytes(file, size), int(offset), order + kind, shape, path)


def read(path: Path) -> Grid:
    header = _header(read_text(path, MAX_HEADER_BYTES))

    def value(key: str, default: float | None = None) -> float:
        if key not in header and default is None:
            raise damage_error(f"the header lacks {key}", path)
        return _value(header.get(key, str(default)), key, path)

    shape = checked_shape(value("nroflines"), value("nrofcellsperline"), path)
    if value("nrofbands", 1) != 1:
        raise SfericError("has several bands; export one band of values", path)
    stored = _stored(header, shape, value("headeroffset", 0), path)
    dx, dy, rotation = value("xdimension"), value("ydimension"), value("rotation", 0)
    keys = next((pair for pair in _ORIGINS if f"registrationcoord.{pair[0]}" in header), _ORIGINS[0])
    x, y = (value(f"registrationcoord.{key}") for key in keys)
    with np.errstate(all="ignore"):
        # The registration is counted in cells from the north-west corner of the first.
        along, down = 0.5 - value("registrationcellx", 0), shape[0] - 0.5 - value("registrationcelly", 0)
        first = complex(x, y) + complex(along * dx, -down * dy) * np.exp(1j * np.radians(rotation))
        blank = value("nullcellvalue", np.nan)
        blank = float(stored.dtype.type(blank)) if stored.dtype.kind == "f" else blank
    unit = _UNITS.get(header.get("bandid.units", "").lower(), "nT")
    place = first.real, first.imag, dx, dy
    return make_grid(path, stored[::-1], place, blank, rotation=rotation, crs=_crs(header), unit=unit)
