"""Headers of two rows, as merged cells leave them: a group's name above the names of its columns."""

import re
from collections.abc import Sequence
from itertools import pairwise
from string import ascii_lowercase

from mtcore.formats.table.headings import stated_side
from mtcore.formats.table.rows import UNIT, Row, is_value

_REACH = 15  # rows from the top in which such a header is looked for
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii", "xiii", "xiv", "xv"]
_BOTH_AXES = re.compile(r"(?i)(lintang|lat\w*)\W+(dan |and )?(bujur|lon\w*)")
_BRACKETED = re.compile(r"\s*[(\[][^)\]]*[)\]]$")


def _texts(row: Row, width: int) -> list[str]:
    cells = [f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells]
    return [*cells, *[""] * (width - len(cells))]


def _is_name(cell: str) -> bool:
    return bool(cell) and not is_value(cell)


def _numbers_columns(upper: list[str], lower: list[str], following: list[str]) -> bool:
    """Whether the lower row is 1, 2, 3 … under every heading, as in a printed form. A spreadsheet makes -1 of (1)."""
    numbers = [cell.strip("()[]-.") for cell in lower if cell]
    if len(numbers) > 3 and numbers[0] == "1" and _is_name(numbers[-1]):  # a column that was added to the form
        numbers.pop()
    series = ([str(number) for number in range(1, len(numbers) + 1)], _ROMAN, list(ascii_lowercase))
    if len(numbers) < 3 or not any([cell.lower() for cell in numbers] == each[: len(numbers)] for each in series):
        return False
    if not any(upper) or not all(_is_name(cell) for cell in upper if cell):
        return False
    if not numbers[0].isdecimal():  # letters may as well be the headings, under a title
        return len(numbers) == sum(map(bool, upper)) > 3
    if any(number and _is_name(cell) for number, cell in zip(lower, following, strict=True)):
        return len(numbers) >= sum(map(bool, upper)) - 2 * (len(numbers) > 3)
    unlike_the_data = not all(cell.isdecimal() and len(cell) < 4 for cell in following if cell)
    return unlike_the_data and len(numbers) > 3 and len(numbers) >= sum(map(bool, upper))


def _names_hemispheres(upper: list[str], lower: list[str]) -> bool:
    if {"LS", "LU"} & set(lower) and {"BT", "BB"} & set(lower):
        return True
    under = [cell for top, cell in zip(upper, lower, strict=True) if re.match(r"(?i)lat|lintang|lon|bujur", top)]
    return any(stated_side(cell, "") for cell in under)


def _tells_apart(upper: list[str], lower: list[str]) -> bool:
    """Whether names repeat below, and only the headings above tell them apart. Whole tables side by side do not."""
    names, joined = list(filter(None, lower)), list(filter(None, _joined(upper, lower)))
    once = list(dict.fromkeys(names))
    side_by_side = bool(lower[0]) and names == once * (len(names) // len(once))
    return len(once) < len(names) and len(set(joined)) == len(joined) and not side_by_side


def _is_wrapped(upper: list[str], lower: list[str], following: list[str]) -> bool:
    """Whether some headings run on into a second row, which leaves others' columns of values blank."""
    blank = [top for top, under, cell in zip(upper, lower, following, strict=True) if not under and is_value(cell)]
    words = [cell for cell in lower if re.fullmatch(r"[^\W\d_]{3,}( \D*)?", cell) and not UNIT.fullmatch(cell)]
    return bool(blank) and all(blank) and len(words) > 1 and not any(map(str.isdigit, "".join(lower)))


def _is_stacked(upper: list[str], lower: list[str], following: list[str]) -> bool:
    """Whether a heading spans columns that are named below it, beside another that fills both rows."""
    if sum(map(bool, upper)) < 2 or not all(_is_name(cell) for cell in upper if cell):
        return False
    if any(lower) and not any(map(is_value, lower)):
        only_units = all(UNIT.fullmatch(cell) for cell in lower if cell) and all(upper)
        if _names_hemispheres(upper, lower) or _is_wrapped(upper, lower, following):
            return True
        if not only_units and _tells_apart(upper, lower):
            return True
    pairs = list(zip(upper, lower, strict=True))
    spans = any(
        top and under and not next_top and next_under for (top, under), (next_top, next_under) in pairwise(pairs)
    )
    numbers = [cell for cell in lower if cell and not _is_name(cell)]
    counted = all(b in ("1", str(int(a) + 1)) if a.isdecimal() else False for a, b in pairwise(["0", *numbers]))
    tall = [cell for (top, under), cell in zip(pairs, following, strict=True) if top and not under]
    return spans and counted and len(numbers) != 1 and any(tall)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """`Reading (nT)` above `1` and `2` gives `Reading 1 (nT)` and `Reading 2 (nT)`."""
    names, group = [], ""
    for top, under in zip(upper, lower, strict=True):
        alone = not upper[0] and bool(lower[0]) and lower.count(under) == 1  # every heading is in the lower row
        group = top or (group if under and not alone else "")
        group = _BOTH_AXES.sub("", group) if under else group
        unit = found[0] if under and (found := _BRACKETED.search(group)) else ""
        name = group.removesuffix(unit) if under == group else f"{group.removesuffix(unit)} {under}".strip()
        names.append(name if _BRACKETED.search(under) else name + unit)
    return names


def with_one_header(rows: Sequence[Row], delimiter: str | None) -> Sequence[Row]:
    """The rows, with a header of two rows made into one, and without a row that only numbers the columns."""
    for index in range(min(len(rows) - 2, _REACH)):
        width = max(len(row.cells) for row in rows[index : index + 3])
        upper, lower, following = (_texts(row, width) for row in rows[index : index + 3])
        above = _texts(rows[index - 1], width) if index else upper
        both = [own or top for own, top in zip(upper, above, strict=False)]  # a header of two rows
        if _numbers_columns(upper, lower, following) or _numbers_columns(both, lower, following):
            return with_one_header([*rows[: index + 1], *rows[index + 2 :]], delimiter)
        if delimiter and any(map(is_value, following)) and _is_stacked(upper, lower, following):
            header = Row(rows[index + 1].line, _joined(upper, lower), "")
            return with_one_header([*rows[:index], header, *rows[index + 2 :]], delimiter)
    return rows
