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
    enough = len(numbers) > 3 or following[0] == lower[0] == "1"  # the rows' own count starts below
    return unlike_the_data and enough and len(numbers) >= sum(map(bool, upper))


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


def _counts_repeats(numbers: list[str]) -> bool:
    """As 1, 2, 3, 1, 2, 3 does."""
    return all(a.isdecimal() and b in ("1", str(int(a) + 1)) for a, b in pairwise(["0", *numbers]))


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
    counted = _counts_repeats(numbers) or _counts_repeats(numbers[::-1])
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


def _strays(upper: list[str], lower: list[str]) -> int:
    """How many names below have no heading that reaches them from the left."""
    pairs = pairwise([("", ""), *zip(upper, lower, strict=True)])
    ends = [(not left or _BRACKETED.fullmatch(left), top, under) for (_, left), (top, under) in pairs]
    return sum(bool(ended and under and not top) for ended, top, under in ends)


def _one_header(upper: list[str], lower: list[str], following: list[str]) -> list[str]:
    """Empty if the two rows are no header. A group's name stands over its first column, or else over its last."""
    mirrored = upper[::-1], lower[::-1]
    tall = any(top and not under for top, under in zip(upper, lower, strict=True))
    if tall and _strays(upper, lower) and not _strays(*mirrored) and _is_stacked(*mirrored, following[::-1]):
        return _joined(*mirrored)[::-1]
    return _joined(upper, lower) if _is_stacked(upper, lower, following) else []


def _of_three(rows: Sequence[Row]) -> list[str]:
    """The header of three rows above a row of data, where the lower two make none alone; or else empty."""
    upper, middle, lower, following = (_texts(row, max(len(row.cells) for row in rows)) for row in rows)
    if not any(middle) or any(map(is_value, middle)) or not any(map(is_value, following)):
        return []
    tall = [cell for top, *below, cell in zip(upper, middle, lower, following, strict=True) if top and not any(below)]
    return _one_header(_joined(upper, middle), lower, following) if any(tall) and sum(map(bool, upper)) > 2 else []


def _titles(rows: Sequence[Row]) -> set[int]:
    """The lines of a form's particulars: those with a colon for a cell, and in a sheet those above an empty row."""
    top = rows[: _REACH + 2]
    labelled = {row.line for row in top if any(re.search(r"^:|:$", str(cell)) for cell in row.cells[1:])}
    apart = zip(top, top[1:], top[2:], strict=False)
    return labelled | {a.line for a, b, c in apart if not a.text and b.line > a.line + 1 and c.line == b.line + 1}


def with_one_header(rows: Sequence[Row], delimiter: str | None) -> Sequence[Row]:
    """The rows, with a header of two rows made into one, and without a row that only numbers the columns."""
    return _merged(rows, delimiter, _titles(rows))


def _merged(rows: Sequence[Row], delimiter: str | None, titles: set[int]) -> Sequence[Row]:
    for index in range(min(len(rows) - 2, _REACH)):
        if rows[index].line in titles:
            continue
        width = max(len(row.cells) for row in rows[index : index + 3])
        upper, lower, following = (_texts(row, width) for row in rows[index : index + 3])
        above = _texts(rows[index - 1], width) if index else upper
        both = [own or top for own, top in zip(upper, above, strict=False)]  # a header of two rows
        if _numbers_columns(upper, lower, following) or _numbers_columns(both, lower, following):
            return _merged([*rows[: index + 1], *rows[index + 2 :]], delimiter, titles)
        if delimiter and any(map(is_value, following)) and (names := _one_header(upper, lower, following)):
            header = Row(rows[index + 1].line, names, "")
            return _merged([*rows[:index], header, *rows[index + 2 :]], delimiter, titles)
    for index in range(min(len(rows) - 3, _REACH) if delimiter else 0):
        if not titles & {row.line for row in rows[index : index + 2]} and (names := _of_three(rows[index : index + 4])):
            return [*rows[:index], Row(rows[index + 2].line, names, ""), *rows[index + 3 :]]
    return rows
