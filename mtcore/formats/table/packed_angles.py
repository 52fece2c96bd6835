"""Angles whose parts are packed into one number: 7.1536 or 071536 for 7°15'36", and 0715.6 for 7°15.6'."""

import re
from collections.abc import Callable

import numpy as np

from mtcore.formats.table.numbers import CellError

_WITH_SECONDS = re.compile(r"(?<![a-z])(d{1,3}|dr?j)[.,°]?mm(ss+|dd)(?![a-z])")
_WITH_MINUTES = re.compile(r"(?<![a-z])d{2,3}mm[.,]m+(?![a-z])|\bnmea\b")
_MINUTES_AFTER_POINT = re.compile(r"(?<![a-z])d{1,3}[.,]m{3,}(?![a-z])")  # 7.156 for 7°15.6'
_SEXAGESIMAL = re.compile(r"(?<![a-z])(dms|d{1,3}\W+mm?\W+ss?|derajat\W+menit\W+detik)(?![a-z])")
_DECIMAL = re.compile(r"de[cs]imal|(?<![a-z])(dd|d+[.,]d+)(?![a-z.,°]|\W+m)")
_MOST_DEGREES = 180
# A decimal's third figure is under 6 with a chance of 0.6, so eight places that all fit are a chance of under 2%.
_FEWEST_PLACES, _FEWEST_SECONDS = 8, 5


def _from_ddmmss(packed: np.ndarray) -> np.ndarray:
    """Degrees; infinite where the minutes or the seconds pass 59."""
    degrees, rest = np.divmod(np.round(np.abs(packed), 5), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    unpacked = np.copysign(degrees + minutes / 60 + seconds / 3600, packed)
    return np.where((minutes >= 60) | (seconds >= 60), np.inf, unpacked)


def _from_ddmm(packed: np.ndarray) -> np.ndarray:
    degrees, minutes = np.divmod(np.abs(packed), 100)
    return np.where(minutes >= 60, np.inf, np.copysign(degrees + minutes / 60, packed))


def _required(degrees: np.ndarray) -> np.ndarray:
    if (wrong := np.isinf(degrees)).any():
        raise CellError(int(wrong.argmax()), "has minutes or seconds over 59; correct it, or the form in its heading")
    return degrees


def states_packing(heading: str) -> bool:
    return any(form.search(heading.lower()) for form in (_WITH_SECONDS, _WITH_MINUTES, _MINUTES_AFTER_POINT))


def unpack_degrees(numbers: np.ndarray, heading: str, title: str, note: Callable[[str], None]) -> np.ndarray:
    """Degrees from a column's plain numbers, which are decimal degrees unless its heading, title or size says not.

    A form that the heading states must fit every number. One that is only likely is taken if it does, with a `note`.
    """
    heading, title, known = heading.lower(), title.lower(), np.abs(numbers[np.isfinite(numbers)])
    large = bool((known > 2 * _MOST_DEGREES).any())
    if not (known % 1 > 0).any() and not large:
        return numbers
    if _WITH_MINUTES.search(heading) or (large and _WITH_MINUTES.search(title)):
        return _required(_from_ddmm(numbers))
    if _MINUTES_AFTER_POINT.search(heading):
        return _required(_from_ddmm(np.round(100 * numbers, 9)))
    degrees = _from_ddmmss(numbers if large else 10_000 * numbers)
    if _WITH_SECONDS.search(heading):
        return _required(degrees)
    named = _SEXAGESIMAL.search(heading) or _WITH_SECONDS.search(title)
    whole_seconds = large and known.min() >= 10_000 and not (known % 1 > 0).any()
    if (named or whole_seconds) and not _DECIMAL.search(heading) and not (np.abs(degrees) > _MOST_DEGREES).any():
        cure = "write decimal degrees" if large else "add (decimal) to its heading"
        note(f"is read as degrees, minutes and seconds, {'ddmmss' if large else 'dd.mmss'}; {cure} if that is wrong")
        return degrees
    return numbers


def may_be_packed(angles: np.ndarray, headings: str) -> bool:
    """Whether numbers that were taken for decimal degrees may be dd.mmss.

    Fewer places than would rule out chance count too, if they are typed to a second or to a tenth of one.
    """
    if _DECIMAL.search(headings.lower()) or _SEXAGESIMAL.search(headings.lower()) or states_packing(headings):
        return False
    packed = np.round(10_000 * np.abs(angles), 5)
    packed = packed[packed <= 10_000 * _MOST_DEGREES]
    places, seconds = np.unique(packed // 10), np.unique(packed % 100 // 1)
    fitting = np.isfinite(_from_ddmmss(packed)).all()
    typed = len(seconds) > 1 and (np.round(packed) % 10 > 0).any() and np.array_equal(packed, packed.round(1))
    return bool(fitting and (typed or (len(places) >= _FEWEST_PLACES and len(seconds) >= _FEWEST_SECONDS)))
