"""A factor in a heading's unit, as in `Field (x1000 nT)` and `Time (×10⁻³ s)`."""

import re
from dataclasses import replace

import numpy as np

from mtcore.formats.table.body import as_text
from mtcore.formats.table.columns import Column, Table
from mtcore.formats.table.numbers import CellError, parse_numbers

_POWER = r"(?:10 ?(?:\^|\*\*)|1e|10(?=-))\(?(?P<power>[-+]?\d\d?)\)?"
_ROUND = r"(?P<small>0[.,]0{0,8}1)|(?P<large>1(?:[.,]?000|0){1,6})"
# With no sign of multiplication, (0.1 Hz), (10^-3 s) and (1000 m) may say where a column was measured.
_FACTOR = re.compile(
    rf"(?:(?P<times>(?:(?<![a-z\d])(?<!\d )x|[×*]|\b(?:di)?kali) ?)|^)(?:{_POWER}|{_ROUND})(?![\d.,])"
    r"(?(times)|(?(power)(?! ?(?:hz|s|sec|detik)\b)|(?= ?(?:nt|gamma)\b)))"
    r"|(?:dalam |in )?\b(?:ribu(?:an)?|thousands)\b",
    re.IGNORECASE,
)
_RAISED = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def _size(found: re.Match[str]) -> float:
    if found["power"]:
        return 10.0 ** int(found["power"])
    if found["small"]:
        return float(found["small"].replace(",", "."))
    return 10.0 ** found["large"].count("0") if found["large"] else 1000.0


def _multiplied(part: Column) -> tuple[Column, float]:
    """The column in its plain unit, and the factor."""
    # With no brackets, the factor must follow a name: X100 alone is one.
    stated = part.unit or part.label[:200].partition(" ")[2]
    stated = _RAISED.sub(lambda raised: "^" + raised[0].translate(_LOWERED), stated)
    if not (found := _FACTOR.search(stated)):
        return part, 1
    values, size = part.values, _size(found)
    if values.dtype.kind != "f":  # beside a factor, 44.997 is a decimal
        cells = as_text(values)
        try:
            values = parse_numbers(cells, part.mark or ("," if "," in "".join(cells) else "."))
        except CellError:
            return part, 1
    unit = stated[found.end() :].strip() or (stated[: found.start()].strip() if part.unit else "")
    values = np.asarray(values * size)
    return replace(part, unit=unit, values=values, written=as_text(values[: len(part.written)]), mark="."), size


def with_factors_applied(table: Table) -> Table:
    """With each column in the unit that follows its factor."""
    found = [_multiplied(part) for part in table.parts]
    for size in dict.fromkeys(size for _, size in found if size != 1):
        parts = [part for part, own in found if own == size]
        divided = f"x{np.format_float_positional(1 / size, 12, trim='-')} {parts[0].unit}".strip()
        names = ", ".join(part.name for part in parts[:12])
        table.advise(f"the numbers under {names} are multiplied by {size:g}; head them ({divided}) to divide them")
    return replace(table, parts=tuple(part for part, _ in found))
