"""What headings say of coordinates, in the languages that surveys come in."""

import re
import unicodedata
from collections.abc import Sequence

from mtcore.formats.table.angles import HEMISPHERES

_ENGLISH = {
    "latitude": "latitud latitudine breitengrad breedtegraad latn lats",
    "longitude": "longitud longitudine langengrad laengengrad lengtegraad lone lonw longe longw",
    "easting": "rechtswert ostwert absis",
    "northing": "hochwert nordwert ordinat",
    "east": "este leste ost oost",
    "north": "norte nord noord",
    "elevation": "altitud elevacion elevacao altura cota hohe hoehe hoogte",
    "station": "estacion estacao sitio punto ponto punkt messpunkt",
}
_TRANSLATED = {word: english for english, words in _ENGLISH.items() for word in words.split()}
# Alone, these may be other things: Bt a field, Länge a length, Est a station.
_PAIRS = (
    {"ls lu": "latitude", "bt bb": "longitude"},
    {"breite breedte": "latitude", "lange laenge lengte": "longitude"},
    {"north": "north", "est": "east"},
)
# These must be whole headings: the MT of Titik MT is no axis.
_WHOLE_PAIRS = (
    {"s south selatan": "latitude", "e east timur bt": "longitude"},
    {"mt me": "east", "mu ms mn": "north"},
    {"t": "east", "u": "north"},
)
_FILLERS = {"koordinat", "coordinate", "coordinates", "posisi", "position", "geografis", "utm", "deg", "derajat"}
_SIDES = {
    "latitude": ({"n", "north", "utara", "lu"}, {"s", "south", "selatan", "ls", "sur", "sud", "sul", "zuid"}),
    "longitude": ({"e", "east", "est", "timur", "bt"}, {"w", "west", "barat", "bb", "oeste", "ouest", "ovest"}),
}
_O_MEANS = {
    "W": "latitud longitud fecha hora heure estacion estacao sitio punto ponto nombre nom nome altitud elevacion cota "
    "campo champ valor valeur linea linha ligne norte oeste ouest",
    "E": "breite lange laenge breitengrad langengrad breedte lengte breedtegraad lengtegraad uhrzeit zeit tijd punkt "
    "messpunkt hohe hoehe hoogte naam wert messwert ost oost",
}


def _words(label: str) -> list[str]:
    """In lower case, and without accents or degree signs."""
    plain = unicodedata.normalize("NFKD", label[:200].replace("º", " ").lower())
    plain = re.sub(r"\b(l(?=\.[su]\b)|b(?=\.[tb]\b))\.", r"\1", plain)  # L.S. and B.T.
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", plain))


def in_english(names: Sequence[str]) -> list[str]:
    """Each heading's words between single blanks, with those for places in English."""
    headings = [[_TRANSLATED.get(word, word) for word in _words(name)] for name in names]
    present = {word for words in headings for word in words}
    pairs = [pair for pair in _PAIRS if all(present & set(words.split()) for words in pair)]
    paired = {word: english for pair in pairs for words, english in pair.items() for word in words.split()}
    english = [" ".join(paired.get(word, word) for word in words) for words in headings]
    if any(re.search(r"\b(lat|latitude|lintang|northing)\b", heading) for heading in english):
        return english
    cores = [" ".join(word for word in words if word not in _FILLERS) for words in headings]
    cores = [re.sub(r"^(s|e|selatan|timur) (d|der|drj)$", r"\1", core) for core in cores]  # S above d, m and s
    for pair in _WHOLE_PAIRS:
        if all(set(cores) & set(words.split()) for words in pair):
            whole = {word: name for words, name in pair.items() for word in words.split()}
            return [whole.get(core, heading) for core, heading in zip(cores, english, strict=True)]
    return english


def _axes(heading: str) -> list[str]:
    return [axis for axis in _SIDES if re.search(rf"\b{axis[:3]}", heading)] or list(_SIDES)


def hemisphere_letters(label: str) -> set[str]:
    """Those that a column of hemispheres beside this heading may hold."""
    letters = {"latitude": ("N", "S", "LU", "LS"), "longitude": ("E", "W", "O", "BT", "BB")}
    return {letter for axis in _axes(in_english([label])[0]) for letter in letters[axis]}


def stated_side(label: str, unit: str) -> int | None:
    """-1 for a heading such as Lon_W or Lintang Selatan, 1 for Lat_N, None for Lon (O), and 0 for Lon or Lat N/S."""
    if side := HEMISPHERES.get(unit.strip("°º ").lower()):
        return side
    found = _words(re.sub(r"(?i)\b(lat|long?)([nsew])(?![^\W_])", r"\1 \2", f"{label} {unit}"))
    words, text = {_TRANSLATED.get(word, word) for word in found}, " ".join(found)
    if re.search(r"\bneg", text) or re.search(r"-\s*(for|=)", label):  # "west negative" explains the signs
        return 0
    words -= {"s"} if words & {"m", "mm", "min"} else set()  # seconds of arc
    axes = _axes(text)
    positive, negative = (any(words & _SIDES[axis][side] for axis in axes) for side in (0, 1))
    if "o" in words and axes == ["longitude"]:
        return 0 if positive or negative else None
    return positive - negative


def meaning_of_o(headings: Sequence[str], cells: Sequence[str]) -> str:
    """W (oeste, ouest) or E (Ost, oost), by a column's other cells or else the headings' language; empty if unknown."""
    others = {found[0].upper() for cell in cells if (found := re.search(r"(?i)^[-EW]|(?<![a-z])[EW]$", cell))}
    meanings = {"E" if other == "W" else "W" for other in others}
    words = {word for heading in headings for word in _words(heading)}
    meanings = meanings or {side for side, known in _O_MEANS.items() if words & set(known.split())}
    return meanings.pop() if len(meanings) == 1 else ""
