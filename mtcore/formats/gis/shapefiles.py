"""ESRI shapefiles, through PyShp."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer, Shape
from mtcore.formats.files import find_file, read_bytes, read_text, replacing
from mtcore.formats.geojson import MAX_BYTES, plain_attributes

_SHAPES: dict[int, Shape] = {1: "point", 8: "point", 3: "line", 5: "polygon"}  # by the last digit of the type
_NAME_LENGTH, _TEXT_LENGTH = 10, 254  # dBASE's limits


def _parts(shape: Any, attributes: dict[str, Any]) -> list[Feature]:
    kind = _SHAPES.get(shape.shapeType % 10)
    if kind is None or not len(shape.points):
        return []
    points = np.array([point[:2] for point in shape.points], float)
    heights = np.array(getattr(shape, "z", None) or [np.nan] * len(points), float)
    cuts = list(range(1, len(points)) if kind == "point" else shape.parts[1:])
    return [
        Feature(kind, own, attributes=attributes, heights=z)
        for own, z in zip(np.split(points, cuts), np.split(heights, cuts), strict=True)
    ]


def read_features(path: Path) -> Layer:
    """With the attributes of the .dbf and the CRS of the .prj beside it, if they are there."""
    import shapefile

    dbf, prj, cpg = (find_file(path.parent, f"{path.stem}.{suffix}") for suffix in ("dbf", "prj", "cpg"))
    files: Any = {
        key: io.BytesIO(read_bytes(own, limit=MAX_BYTES)) for key, own in (("shp", path), ("dbf", dbf)) if own
    }
    stated = read_text(cpg).strip().lower() if cpg else "utf-8"
    encoding = "utf-8" if "utf" in stated else "cp1252"
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(**files, encoding=encoding, encodingErrors="replace")
            shapes = reader.shapes()
            records: Any = reader.records(deleted_as_None=True) if dbf else [{}] * len(shapes)
            features = [
                part
                for shape, record in zip(shapes, records, strict=True)
                if record is not None
                for part in _parts(shape, record.as_dict() if dbf else {})
            ]
    except Exception as error:  # PyShp raises every kind
        raise SfericError(f"is not a whole shapefile ({error!s:.60}); copy it again, with its .dbf", path) from None
    return Layer(path.stem, features, crs.standard_name(read_text(prj)) if prj else "")


def _clockwise(ring: np.ndarray) -> np.ndarray:
    """As the outer ring of a polygon must run."""
    x, y = (ring - ring[0]).T
    return ring[::-1] if x[:-1] @ y[1:] > x[1:] @ y[:-1] else ring


def write_features(layer: Layer, path: Path) -> None:
    """All features must have one shape. Attributes' names are cut to ten letters."""
    import shapefile

    files: Any = {key: io.BytesIO() for key in ("shp", "shx", "dbf")}
    rows = [{"name": each.name} | plain_attributes(each) for each in layer.features]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    with shapefile.Writer(**files) as writer:
        for key in keys:
            texts = [len(str(row[key]).encode()) for row in rows if isinstance(row.get(key), str)]
            form: Any = ("C", min(max(*texts, 1), _TEXT_LENGTH)) if texts else ("N", 24, 8)
            writer.field(key[:_NAME_LENGTH], *form)
        for feature, row in zip(layer.features, rows, strict=True):
            if feature.shape == "point":
                writer.point(*feature.points[0].tolist())
            elif feature.shape == "line":
                writer.line([feature.points.tolist()])
            else:
                writer.poly([_clockwise(feature.points).tolist()])
            writer.record(*(row.get(key) for key in keys))
    contents = {key: each.getvalue() for key, each in files.items()} | {"cpg": b"UTF-8"}
    if crs.is_placed(layer.crs):
        contents["prj"] = crs.esri_wkt(layer.crs).encode()
    for key, data in contents.items():
        with replacing(path if key == "shp" else path.with_suffix(f".{key}")) as temporary:
            temporary.write_bytes(data)
