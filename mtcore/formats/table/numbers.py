"""Numbers with either decimal mark, and with or without marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from math import nan

import numpy as np

HUGE = 1e100  # larger numbers count as infinite, so that no sum or square of a cell overflows
MISSING = re.compile(
    r"|\*+|-+|[–—?.]|[-+]?(nan|inf|infinity)|n/?a|n\.a\.?|nat|null|none|#(n/a|div/0!|value!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)
_COMMON_MISSING = dict.fromkeys(("", "*", "-", "NA", "N/A", "n/a", "#N/A"), "nan")
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_FORMS = {
    mark: re.compile(rf"[-+]?(?:(?:[1-9]\d?\d?(?:[{other}' ]\d\d\d)+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}")
    for mark, other in (".,", ",.")
}
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d?\d?[.,]\d\d\d")
_METRES = r"(?i:m\.? ?(?:dpl|asl)|dpl|meters?|metres?)|m ?[ENSTU]"
WITH_UNIT = re.compile(
    rf"([^dD]*\d)(?: |(?=m|nT|ft|°[CF]|%))({_METRES}|(?<=\d{{3}} )M|k?m|ft|feet|"  # 48 M is a zone
    r"[np]T|nt|gamma|γ|mV(?:/km)?|mGal|[mµu]?s|[Hh]z|[Oo]hm[ .-]?m|Ωm|°[CF]|%)"
)
_ABOUT = re.compile(r"^(?:[±~≈]|\+/?-) ?|(?<=\d)(?: ?± ?[\d.,]+|[.,]-)$|(?<=^[-+]) ")
_ONES = str.maketrans("23456789", "1" * 8)
_TYPED = str.maketrans("−–’", "--'")


class CellError(ValueError):
    """A cell that cannot be read. `problem` completes a sentence about it, and gives the cure."""

    def __init__(self, row: int, problem: str, setting: str = "") -> None:
        super().__init__(problem)
        self.row, self.problem, self.setting = row, problem, setting


def _unadorned(cell: str) -> str:
    """1502 from `± 1502`, `~1502`, `+ 1502`, `1502 ± 3` and `1502,-`."""
    return cell if cell.isascii() and cell[:2].isdigit() and cell[-1] != "-" else _ABOUT.sub("", cell)


def _tidy(cell: str) -> str:
    """With ASCII digits, and the minus sign in front."""
    cell = _unadorned(cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TYPED))
    if cell[:1] == "(" and cell[-1:] == ")":
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell[-1:] == "-" else cell.removeprefix("'")


def is_number(cell: str) -> bool:
    return any(form.fullmatch(_tidy(cell)) for form in _FORMS.values())


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cell leaves in no doubt, as 0,125 and 1.234,5 do, and 1,234 does not."""
    text = "\n".join([cell for cell in cells if isinstance(cell, str)]).translate(_ONES)
    shown: set[str] = set()
    for shape in set(text.split("\n")):
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(_tidy(shape))]
        shown |= set(fitting) if len(fitting) == 1 else set()
    return shown


def plain_unit(unit: str) -> str:
    """`m` for metres above the sea or along an axis, such as mdpl and mE; `nT` for gammas; any other as it is."""
    if unit in ("nt", "gamma", "γ"):
        return "nT"
    return "m" if unit == "M" or re.fullmatch(_METRES, unit) else unit


def without_unit(cell: str, unit: str = "") -> str:
    """The number of a cell such as `1250 m`. If a `unit` is given, a cell with another stays whole."""
    found = WITH_UNIT.fullmatch(cell) if len(cell) <= 60 else None
    return _unadorned(found[1] if found and unit in ("", plain_unit(found[2])) else cell)


def unit_in_cells(cells: Sequence[object]) -> tuple[str, str] | None:
    """The unit that cells end with, as in `1250 m`, and their decimal mark."""
    found = [match for cell in cells if isinstance(cell, str) and (match := WITH_UNIT.fullmatch(cell[:60]))]
    if not found:
        return None
    shown = marks_shown(match[1] for match in found)
    return plain_unit(found[0][2]), min(shown) if len(shown) == 1 else ""


def _number(cell: str, row: int, mark: str, strict: bool) -> float:
    if MISSING.fullmatch(cell):
        return nan
    cell = _tidy(cell)
    if not mark and _TWO_WAYS.fullmatch(cell):
        raise CellError(row, "may be a decimal or thousands; give the decimal mark, point or comma", "read.decimal")
    for tried in mark if strict else mark + ".,":
        if _FORMS[tried].fullmatch(cell):
            return float(re.sub(rf"[^-+\deEdD{tried}]", "", cell).replace(",", ".").lower().replace("d", "e"))
    under = f" with the decimal mark {mark!r}" if strict else ""
    raise CellError(row, f"is not a number{under}; correct or empty that cell")


def _plain_numbers(cells: Sequence[str], mark: str) -> np.ndarray | None:
    try:
        joined = "\n".join(cells)
        if "_" in joined or ("." in joined and mark != "."):
            return None
        words = joined.replace(",", ".").split("\n") if mark == "," else cells
        return np.array([_COMMON_MISSING.get(word, word) for word in words], float).reshape(len(cells))
    except (ValueError, TypeError):
        return None


def parse_numbers(cells: Sequence, mark: str, strict: bool = False) -> np.ndarray:
    """Floats, NaN where missing or infinite. `mark` settles 1,234 and 1.234; if `strict`, no other mark is allowed."""
    values = _plain_numbers(cells, mark)
    if values is None:
        values = np.array([_number(c, row, mark, strict) if isinstance(c, str) else c for row, c in enumerate(cells)])
    values[np.abs(values) > HUGE] = nan
    return values
