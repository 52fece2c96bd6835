"""The CRS of a GeoTIFF, from its keys. Their numbers are those of the OGC GeoTIFF standard."""

from collections.abc import Mapping

MODEL, GEOGRAPHIC, PROJECTED, OWN = 1024, 2048, 3072, 32767
WKT = "ESRI PE String = "
_DATUM, _CONVERSION, _METHOD, _LINEAR_UNIT = 2050, 3074, 3075, 3076
_NORTHERN_UTM, _SOUTHERN_UTM = 16000, 16100  # plus the zone
_ON_WGS_84 = {4326, 6326, 4755, 6755}  # as a CRS and as a datum; DGN95 is the same to a metre
_METHODS = {1: "tmerc", 7: "merc"}
_PARAMETERS = {3078: "lat_ts", 3080: "lon_0", 3081: "lat_0", 3092: "k"}
_OFFSETS = {3082: "x_0", 3083: "y_0"}
_METRES_IN = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}


def _own_projection(keys: Mapping[int, float]) -> str:
    """UTM, transverse Mercator or Mercator on WGS 84, in metres or feet; empty for any other."""
    metres, conversion = _METRES_IN.get(int(keys.get(_LINEAR_UNIT, 9001))), int(keys.get(_CONVERSION, OWN))
    if not _ON_WGS_84 & {keys.get(GEOGRAPHIC), keys.get(_DATUM)} or metres is None:
        return ""
    if 0 < conversion - _NORTHERN_UTM <= 60:
        terms = [f"+proj=utm +zone={conversion - _NORTHERN_UTM}"]
    elif 0 < conversion - _SOUTHERN_UTM <= 60:
        terms = [f"+proj=utm +zone={conversion - _SOUTHERN_UTM} +south"]
    elif method := _METHODS.get(int(keys.get(_METHOD, 0))):
        terms = [f"+proj={method}", *(f"+{name}={keys[key]}" for key, name in _PARAMETERS.items() if key in keys)]
        terms += [f"+{name}={keys[key] * metres}" for key, name in _OFFSETS.items() if key in keys]
    else:
        return ""
    return " ".join([*terms, f"+datum=WGS84 +to_meter={metres}"])


def stated_crs(keys: Mapping[int, float], texts: str) -> str:
    """An EPSG code, WKT or a PROJ string; empty if the keys give none that is understood."""
    code = int(keys.get(GEOGRAPHIC if keys.get(MODEL) == 2 else PROJECTED, OWN))
    if code != OWN:
        return str(code)
    return texts.partition(WKT)[2].partition("|")[0] or _own_projection(keys)
