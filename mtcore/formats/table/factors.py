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


def _multiplied(table: Table, part: Column) -> Column:
    # With no brackets, the factor must follow a name: X100 alone is one.
    stated = part.unit or part.label[:200].partition(" ")[2]
    stated = _RAISED.sub(lambda raised: "^" + raised[0].translate(_LOWERED), stated)
    if not (found := _FACTOR.search(stated)):
        return part
    values, size = part.values, _size(found)
    if values.dtype.kind != "f":  # beside a factor, 44.997 is a decimal
        cells = as_text(values)
        try:
            values = parse_numbers(cells, part.mark or ("," if "," in "".join(cells) else "."))
        except CellError:
            return part
    unit = stated[found.end() :].strip() or (stated[: found.start()].strip() if part.unit else "")
    divided = f"x{np.format_float_positional(1 / size, 12, trim='-')} {unit}".strip()
    cure = f"write ({divided}) in its heading if it must be divided"
    table.advise(f"column {part.name} is multiplied by {size:g}; {cure}")
    values = np.asarray(values * size)
    return replace(part, unit=unit, values=values, written=as_text(values[: len(part.written)]), mark=".")


def with_factors_applied(table: Table) -> Table:
    """With each column in the unit that follows its factor."""
    return replace(table, parts=tuple(_multiplied(table, part) for part in table.parts))
