"""Both coordinates in one cell, as a receiver or a web map shows them."""

import re
from typing import NamedTuple

from mtcore.formats.table.angles import parse_degrees

_NORTHWARD, _EASTWARD = "(?:LS|LU|[NSU])", "(?:BT|BB|[EWTB])"
_FIGURES = r"[-\d][^A-Za-z;/]*?"
_BETWEEN = r"(?: [-–&] | dan | and |[\s,;/]*)"
_DECIMAL = r"[-+−]?\d{1,3}[.,]\d{3,}°?"
_SEXAGESIMAL = r"[-+−]?\d{1,3}[°º][\d\s.,'′’]+[\"″”'′’]"
_APART = r"(?:\s*[;/]\s*|,?\s+|,)"
_METRES = r"\d{6,7}(?:[.,]\d+)?"
_LETTERED = [
    re.compile(form, re.IGNORECASE)
    for one, other in ((("north", _NORTHWARD), ("east", _EASTWARD)), (("east", _EASTWARD), ("north", _NORTHWARD)))
    for form in (
        rf"(?P<{one[0]}>{one[1]}[\s:=]*{_FIGURES}){_BETWEEN}(?P<{other[0]}>{other[1]}[\s:=]*{_FIGURES})",
        rf"(?P<{one[0]}>{_FIGURES}{one[1]}){_BETWEEN}(?P<{other[0]}>{_FIGURES}{other[1]})",
    )
]
_LATITUDE = r"(?:lat(?:itude)?|lintang)[\s.:=]*(?P<north>.+?)"
_LONGITUDE = r"(?:long?(?:itude)?|lng|bujur)[\s.:=]*(?P<east>.+?)"
_LABELLED = [
    re.compile(_BETWEEN.join(order), re.IGNORECASE) for order in ((_LATITUDE, _LONGITUDE), (_LONGITUDE, _LATITUDE))
]
_X_AND_Y = re.compile(
    rf"(?:[xe][\s:=]*)?(?P<east>{_METRES})(?: ?m[ET]?)?(?: ?[;/] ?|,? +)"
    rf"(?:[yn][\s:=]*)?(?P<north>{_METRES})(?: ?m[NSU]?)?",
    re.IGNORECASE,
)
_WELL_KNOWN_TEXT = re.compile(r"POINT ?\((?P<east>-?\d{1,3}\.\d+) (?P<north>-?\d{1,3}\.\d+)\)", re.IGNORECASE)
_BARE = re.compile(rf"\(?(?P<north>{_DECIMAL}|{_SEXAGESIMAL}){_APART}(?P<east>{_DECIMAL}|{_SEXAGESIMAL})\)?")
_SHORT = re.compile(r"(?P<north>[-+−]?\d{1,3}\.\d+), (?P<east>[-+−]?\d{1,3}\.\d+)")
_UTM = re.compile(
    rf"(?P<zone>\d\d? ?[C-X])[\s,;]+(?P<east>{_METRES}) ?(?:m?[ET])?{_APART}(?P<north>{_METRES}) ?(?:m?[NSU])?"
)


class Pair(NamedTuple):
    """As written. Unless the cell tells which is which (`sure`), `north` is the first. Only UTM has a `zone`.

    A pair of `metres` with no zone is x in `east` and y in `north`.
    """

    north: str
    east: str
    sure: bool
    zone: str = ""
    metres: bool = False


def pair_in(cell: str) -> Pair | None:
    """From `S7 8.472 E107 47.406`, `Lat -7.14 Long 107.79`, `-7.1412, 107.7901` or `48M 808194 9209708`; or None."""
    if not 9 <= len(cell) <= 60:
        return None
    if found := _UTM.fullmatch(cell):
        return Pair(found["north"], found["east"], True, found["zone"], metres=True)
    if found := _X_AND_Y.fullmatch(cell):
        return Pair(found["north"], found["east"], True, metres=True)
    for form in (*_LABELLED, *_LETTERED, _WELL_KNOWN_TEXT, _BARE, _SHORT):
        if (found := form.fullmatch(cell)) and all(re.search(r"\d\D+\d|\d{6}", half) for half in found.groups()):
            north, east = (re.sub(r"^([A-Za-z]+) ?[:=]", r"\1", found[half].strip(" ,")) for half in ("north", "east"))
            return Pair(north, east, form not in (_BARE, _SHORT))
    return None


def is_beyond_latitude(cell: str) -> bool:
    try:
        return abs(parse_degrees(cell)) > 90
    except ValueError:
        return False
