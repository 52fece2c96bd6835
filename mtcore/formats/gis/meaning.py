"""What features are, from their attributes and their file's name: wells with tracks, faults, springs, topography."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.geography import COMPASS, FOOT, metres_per_degree
from mtcore.grid import Grid
from mtcore.words import plural

_KINDS = {
    "spring": r"spring|fumarole|manifestation|seep|solfatara|mata.?air|air.?panas|manifestasi|fumarol",
    "well": r"well|bore|drill|sumur|(?<![a-z])bor(?![a-z])",
    "fault": r"fault|fracture|lineament|sesar|patahan|kelurusan",
    "topography": r"topo|terrain|relief|elevation|(?<![a-z])(dem|dtm|srtm)(?![a-z])",
}
_KIND = ("kind", "type", "jenis", "tipe")
NAMES = (
    *("name", "well", "wellname", "wellid", "hole", "holeid", "fault", "spring", "label"),
    *(
        "sumur",
        "namasumur",
        "kodesumur",
        "idsumur",
        "nosumur",
        "nomorsumur",
        "wellno",
        "borehole",
        "lubangbor",
        "nama",
        "titik",
        "id",
    ),
)
_VERTICAL, _MEASURED = ("tvd", "verticaldepth"), ("md", "measureddepth", "depth", "totaldepth", "td", "kedalaman")
_HEIGHT = ("elevation", "elev", "altitude", "height", "z", "contour", "elevasi", "ketinggian")
_TEMPERATURE = ("temperature", "temperatur", "temp", "t", "suhu")  # a shapefile keeps ten letters
_TILT, _BEARING = ("inclination", "inc", "incl"), ("azimuth", "azi", "az")
_DIP, _DIP_DIRECTION = (
    ("dip", "dipangle", "kemiringan"),
    ("dipdirection", "dipdir", "dipazimuth", "dipdirect", "dipazimut"),
)
_COMPASS_WORDS = {"NORTH": "N", "EAST": "E", "SOUTH": "S", "WEST": "W"}
_UNITS = {"": 1.0, "m": 1.0, "mdpl": 1.0, "ft": FOOT, "feet": FOOT, "km": 1000.0, "c": 1.0, "degc": 1.0, "deg": 1.0}
_NODES, _MOST_HEIGHTS = 250, 40_000  # of a relief along its longer side, and the points that it is made from


def _bare(key: str) -> str:
    return re.sub(r"[^a-z0-9]", "", key.lower())


def _text(feature: Feature, names: Sequence[str]) -> str:
    known = {_bare(key): value for key, value in feature.attributes.items() if value not in (None, "")}
    return next((str(known[name]).strip() for name in names if name in known), "")


def number(feature: Feature, *names: str) -> float:
    """The first of these attributes that holds a number, in metres or °C. Its name may end in its unit."""
    known: dict[str, Any] = {_bare(key): value for key, value in feature.attributes.items()}
    for name in names:
        for unit in (*_UNITS, "f", "degf"):
            try:
                value = float(known[name + unit])
            except (KeyError, TypeError, ValueError):
                continue
            if np.isfinite(value):
                return value * _UNITS[unit] if unit in _UNITS else (value - 32) / 1.8
    return np.nan


def fault_dip(fault: Feature) -> tuple[float, float]:
    """Its dip and the bearing toward which it dips, in degrees; NaN for what it does not state.

    The bearing may be a point of the compass, by itself or after the dip, as in "60 NW".
    """
    dip, direction = number(fault, *_DIP), number(fault, *_DIP_DIRECTION)
    point = _text(fault, _DIP_DIRECTION)
    if both := re.fullmatch(r"(\d+(?:\.\d+)?)\W*([a-z][a-z -]*)", _text(fault, _DIP), re.IGNORECASE):
        dip, point = float(both[1]), point or both[2]
    point = re.sub("|".join(_COMPASS_WORDS), lambda word: _COMPASS_WORDS[word[0]], _bare(point).upper())
    return dip, 360 / len(COMPASS) * COMPASS.index(point) if point in COMPASS else direction


def _dip_warnings(features: Sequence[Feature], file: str) -> list[str]:
    dips = [fault_dip(each) for each in features if each.kind == "fault"]
    if not (count := sum(dip < 90 and np.isnan(direction) for dip, direction in dips)):
        return []
    return [f"{file}: sections show {plural(count, 'dipping fault')} upright; add a dip_direction, such as 270 or W"]


def _kind(feature: Feature, file: str) -> str:
    for text in (_text(feature, _KIND), _text(feature, ["folder"]), file):
        if found := [kind for kind, words in _KINDS.items() if re.search(words, text, re.IGNORECASE)]:
            return found[0]
    if feature.shape == "point" and np.isfinite(number(feature, *_VERTICAL, *_MEASURED)):
        return "well"
    return ""


def _height(feature: Feature) -> float:
    """KML gives 0 to whatever lies on the ground, so that is no elevation."""
    own = np.nan if feature.heights is None else float(feature.heights[0]) or np.nan
    return stated if np.isfinite(stated := number(feature, *_HEIGHT)) else own


def well_track(measured: np.ndarray, inclinations: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """East, north and down (n, 3) from the wellhead, by minimum curvature (Sawaryn and Thorogood, 2005).

    Between stations whose unit directions t₁ and t₂ differ by the angle β, the hole is a circular arc, and it
    advances by Δmd (t₁ + t₂) tan(β/2) / β. Angles are in degrees: from the vertical, and from true north.
    """
    tilt, bearing = np.radians(inclinations), np.radians(azimuths)
    along = np.c_[np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), np.cos(tilt)]
    dogleg = np.maximum(np.arccos(np.clip((along[1:] * along[:-1]).sum(axis=1), -1, 1)), 1e-9)
    steps = (np.diff(measured) * np.tan(dogleg / 2) / dogleg)[:, None] * (along[1:] + along[:-1])
    return np.cumsum(np.r_[[[0, 0, measured[0]]], steps], axis=0)


def _well(rows: Sequence[Feature], system: str) -> Feature:
    """From a point for each depth. The track is that of their places, or of a directional survey."""
    table = np.array(
        [
            [*row.points[0], *(number(row, *names) for names in (_MEASURED, _VERTICAL, _TEMPERATURE, _TILT, _BEARING))]
            for row in rows
        ]
    )
    table[:, 2] = np.where(np.isnan(table[:, 2]), table[:, 3], table[:, 2])
    table = table[np.argsort(np.nan_to_num(table[:, 2]), kind="stable")]
    if table[0, 2] > 0:
        table = np.r_[[[*table[0, :2], 0, 0, np.nan, np.nan, np.nan]], table]
    points = table[:, :2]
    measured, vertical, temperatures, tilt, bearing = (table[:, column] for column in range(2, 7))
    depths, surveyed = measured, np.isfinite(measured + tilt + bearing)
    if surveyed.any():
        known = np.nan_to_num(measured)
        bearing = np.unwrap(bearing[surveyed], period=360)
        track = well_track(known, *(np.interp(known, known[surveyed], each) for each in (tilt[surveyed], bearing)))
        depths = track[:, 2]
        if not np.ptp(points, axis=0).any():
            scale = metres_per_degree(points[0, 1]) if crs.length_unit(system) == "degree" else 1
            points = points[0] + track[:, :2] / scale
    below: np.ndarray = np.where(np.isnan(vertical), depths, vertical)
    head = next((height for height in map(_height, rows) if np.isfinite(height)), np.nan)
    return replace(rows[0], points=points, heights=head - np.nan_to_num(below), depths=below, temperatures=temperatures)


def _drawn_well(line: Feature) -> Feature:
    """A track drawn as a line, with elevations. One temperature is that at its end."""
    heights = np.full(len(line.points), np.nan) if line.heights is None else line.heights
    order = slice(None, None, -1 if heights[-1] > heights[0] else 1)
    temperatures = np.r_[np.full(len(heights) - 1, np.nan), number(line, *_TEMPERATURE)]
    heights = heights[order] if np.ptp(heights) > 0 else heights * np.nan
    return replace(
        line, points=line.points[order], heights=heights, depths=heights[0] - heights, temperatures=temperatures
    )


def _relief(features: Sequence[Feature], system: str) -> Grid:
    """Linear between spot heights, or between the points of contours."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    def heights(each: Feature) -> np.ndarray:
        varying = each.heights is not None and np.ptp(each.heights) > 0
        return np.asarray(each.heights) if varying else np.full(len(each.points), _height(each))

    table = np.concatenate([np.c_[each.points, heights(each)] for each in features])
    table = table[np.isfinite(table).all(axis=1)]
    table = table[:: 1 + len(table) // _MOST_HEIGHTS]
    try:
        low, high = table[:, :2].min(axis=0), table[:, :2].max(axis=0)
        x, y = np.linspace(low, high, _NODES).T
        values = griddata(table[:, :2], table[:, 2], tuple(np.meshgrid(x, y)), rescale=True)
    except (QhullError, ValueError):
        raise SfericError("its topography has no elevations over an area; add a column named elevation") from None
    return Grid(values, x[0], y[0], x[1] - x[0], y[1] - y[0], system, "m")


def interpret_layer(layer: Layer) -> Layer:
    """Points that share a name become one well or one fault, and topography becomes the layer's relief."""
    groups: dict[Any, list[Feature]] = {}
    for place, each in enumerate(layer.features):
        each = replace(each, name=each.name or _text(each, NAMES), kind=_kind(each, layer.name))
        joins = each.shape == "point" and (each.kind == "fault" or (each.kind == "well" and each.name))
        key = each.kind if each.kind == "topography" else (each.kind, each.name) if joins else place
        groups.setdefault(key, []).append(each)
    ground, features = groups.pop("topography", None), []
    for rows in groups.values():
        first = rows[0]
        if first.kind == "well":
            features.append(_well(rows, layer.crs) if first.shape == "point" else _drawn_well(first))
        elif len(rows) > 1:
            features.append(replace(first, shape="line", points=np.concatenate([row.points for row in rows])))
        else:
            features.append(replace(first, temperatures=np.array([number(first, *_TEMPERATURE)])))
    relief, warnings = _relief(ground, layer.crs) if ground else None, _dip_warnings(features, layer.name)
    return replace(layer, features=features, relief=relief, warnings=(*layer.warnings, *warnings))
