"""Numbers and angles as the programs of forty years have printed them."""

import re
from math import nan

import numpy as np

from mtcore.formats.table import parse_degrees

EMPTY = 1e32
MAX_BYTES = 50_000_000
_MISSING = re.compile(r"\*+|[-+]?(nan.*|1\.#.*|none|null|empty)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"([eEdD][-+]\d\d\d?|\.\d+)(?=-\d*\.)")
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d\d\d$)")  # Fortran drops the E of 1.0E-100


def _number(word: str) -> float:
    if _MISSING.fullmatch(word):
        return nan
    try:
        return float(_BARE_EXPONENT.sub("e", word.lower().replace("d", "e")))
    except ValueError:
        raise ValueError(f"{word!r:.30} is not a number") from None


def parse_floats(text: str) -> list[float]:
    """Free-format numbers; NaN for the words that mark a missing one. A `ValueError` names the word at fault."""
    try:
        return list(map(float, text.split()))
    except ValueError:
        decimal_comma = "." not in text and not re.search(r",\s|,\S*,", text)
        text = text.replace(",", "." if decimal_comma else " ")
        return [_number(word) for word in _RUN_TOGETHER.sub(r"\1 ", text).split()]


def without_empty(numbers: list[float], empty: float = EMPTY) -> np.ndarray:
    """NaN for the file's own mark of a missing value, and for the usual one."""
    values = np.array(numbers, float)
    values[(np.abs(values) >= EMPTY / 10) | (values == empty)] = nan
    return values


def parse_numbers(text: str) -> np.ndarray:
    return without_empty(parse_floats(text))


def first_number(text: str | None, otherwise: float = nan) -> float:
    """The number that a text starts with."""
    try:
        value = parse_floats((text or "").split()[0])[0]
    except (ValueError, IndexError):
        return otherwise
    return value if abs(value) < EMPTY / 10 else otherwise


def parse_angle(text: str) -> float:
    """Decimal or sexagesimal degrees; NaN if the text is neither. Some programs repeat or misplace the minus."""
    if re.fullmatch(r"[-\d.: ]+", text) and re.search(r"[-:] *-", text):
        text = "-" + text.replace("-", "").strip()
    try:
        return float(parse_numbers(text).item())
    except ValueError:
        try:
            return parse_degrees(text)
        except ValueError:
            return nan


def deviation(variance: np.ndarray) -> np.ndarray:
    """The root of a variance. Zero or less means unknown."""
    return np.sqrt(np.where(variance > 0, variance, nan))


def from_rho_phase(periods: np.ndarray, rho: np.ndarray, phase: np.ndarray, element: str) -> np.ndarray:
    """An element of Z from ohm m and degrees. A yx curve that was folded into the first quadrant is put back."""
    known = phase[np.isfinite(phase)]
    if element == "yx" and len(known) and np.median(np.cos(np.radians(known - 45))) > 0:
        phase = phase - 180
    return np.sqrt(5 * np.where(rho > 0, rho, nan) / periods) * np.exp(1j * np.radians(phase))
