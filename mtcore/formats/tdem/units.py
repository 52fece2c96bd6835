"""A column of resistivities, or of their errors, in Ω·m whatever the unit in its heading."""

import re
from math import e, log, nan

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table import Table
from mtcore.formats.table.doubts import note_unit_in_title
from mtcore.formats.table.thousands import smooth_numbers
from mtcore.geography import FOOT

LOGARITHM = re.compile(r"(?<![a-z])(log[ _]?10|lg|ln|log)(?![a-z\d])|^(log10|ln|log)(?=rho|res)", re.IGNORECASE)
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "kilo": 1e3, "M": 1e6, "mega": 1e6, "m": 1e-3, "milli": 1e-3}
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "km": 1e3, "ft": FOOT, "feet": FOOT, "foot": FOOT}
# A code page with no Ω leaves ?, O or W.
_UNIT = re.compile(rf"({'|'.join(_PREFIXES)})(?:ohms?|Ω|[?OW])x?({'|'.join(_METRES)})s?", re.IGNORECASE)
_IN_NAME = re.compile(r"(?:(?<![a-z])(?:[km]|kilo|mega|milli)_?)?(?:ohm|Ω).*", re.IGNORECASE)
_NO_UNIT = re.compile(r"(?i)(?<![a-z])(rho_?a?|ρ_?a?|res\w*|app\w*|late|time|obs\w*|abs\w*|1?.?sigma|[at]$)(?![a-z])")


def _base(table: Table, column: int) -> float | None:
    """Of the logarithm that a column holds."""
    heading = f"{table.labels[column]} {table.units[column]}"
    if not (found := min(LOGARITHM.finditer(heading), key=lambda each: each[0].lower() == "log", default=None)):
        return None
    if found[0].lower() == "log":
        cure = "write log10 or ln in that heading"
        raise SfericError(f"the log in {table.labels[column]!r:.40} may be to base 10 or e; {cure}", table.path)
    return e if found[0].lower() == "ln" else 10.0


def _size(table: Table, column: int) -> float | None:
    """Of a column's unit, in Ω·m; None if it states none."""
    named = _IN_NAME.search(table.labels[column])
    unit = table.units[column] or (named[0] if named else "")
    if not (bare := re.sub(r"[^\w?%]|_", "", _NO_UNIT.sub("", LOGARITHM.sub("", unit)))):
        return None
    if not (found := _UNIT.fullmatch(bare)):
        cure = "give it in ohm-m, kohm-m, ohm-cm or ohm-ft"
        raise SfericError(f"the unit {unit!r:.30} of column {table.names[column]} is not known; {cure}", table.path)
    prefix = found[1] if len(found[1]) == 1 else found[1].lower()
    return _PREFIXES.get(prefix, nan) * _METRES.get(found[2].lower(), nan)


def resistivities(table: Table, column: int) -> np.ndarray:
    base = _base(table, column)
    if not _size(table, column):
        note_unit_in_title(table, column, "Ω·m", r"k(?:ilo)?.?(?:ohm|Ω)(?:.?m)?|(?:ohm|Ω).?(?:cm|ft|feet|km)")
    values = table.numbers(column) if base else smooth_numbers(table, column)
    with np.errstate(over="ignore"):
        return (base**values if base else values) * (_size(table, column) or 1.0)


def errors(table: Table, column: int, of: int) -> np.ndarray:
    """Of the resistivities in column `of`. With no unit of their own, they have that column's."""
    heading, values = f"{table.names[column]} {table.units[column]}".lower(), table.numbers(column)
    if re.search("%|percent|persen|pct", heading):
        share = 0.01
    elif re.search("rel|frac", heading):
        share = 1.0
    elif base := _base(table, column) or (None if _size(table, column) else _base(table, of)):
        share = log(base)
    else:
        return values * (_size(table, column) or _size(table, of) or 1.0)
    with np.errstate(all="ignore"):
        return values * share * resistivities(table, of)
