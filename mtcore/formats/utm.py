"""UTM as tables give it: the ranges by which eastings are told from northings, and the spellings of a zone."""

import re

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError

UTM_EASTINGS_M = (1e5, 9e5)  # a zone reaches 334 km either side of 500 km; the rest allows for overlap
UTM_MOST_NORTHING_M = 1e7
_SIDE = r"north|south|utara|selatan|l[su]|[c-hj-np-x]"  # a hemisphere, or a band of latitude
_ZONE = re.compile(rf"(?:wgs\s*-?84\W*)?(?:utm\W*)?(?:zon[ea]\W*)?(\d\d?)\s*({_SIDE})", re.IGNORECASE)
_ZONE_IN_TEXT = re.compile(rf"(?:utm|zon[ea])[\W_]*(\d\d?[ _]*(?:{_SIDE}))(?![a-z])", re.IGNORECASE)
_BAND_S = (3.53e6, 4.44e6)  # the northings of latitude band S, 32 to 40 degrees north


def is_utm_easting(metres: float) -> bool:
    return bool(UTM_EASTINGS_M[0] < metres < UTM_EASTINGS_M[1])


def zone_named(text: str) -> str:
    """Such as `48S`, from a title or a heading; empty if it names no zone."""
    return found[1] if (found := _ZONE_IN_TEXT.search(text)) else ""


def system_of(text: str, northings: np.ndarray | None) -> str:
    """The CRS of a zone. With `northings`, the text is the table's own, whose S may be a latitude band."""
    if not (found := _ZONE.fullmatch(text.strip().replace("_", " "))):
        if len(text.strip()) < 4 or not crs.is_placed(name := crs.standard_name(text)):
            raise SfericError(f"the zone {text!r} names no hemisphere; give one such as 48S", setting="crs")
        return name
    zone, letter = found[1], found[2].upper().replace("LS", "SOUTH").replace("LU", "N")
    if letter == "S" and northings is not None and _BAND_S[0] < np.median(northings) < _BAND_S[1]:
        raise SfericError(f"zone {zone}S may be south, or band S in the north; give {zone}S or {zone}N", setting="crs")
    return crs.standard_name(zone + ("S" if letter[0] == "S" or letter < "N" else "N"))
