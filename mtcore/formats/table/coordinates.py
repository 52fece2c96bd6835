"""A latitude or longitude that is spread over columns of degrees, minutes, seconds and hemisphere."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table.choice import best_column
from mtcore.formats.table.columns import Table
from mtcore.formats.table.headings import in_english
from mtcore.formats.table.packed_angles import may_be_packed
from mtcore.formats.utm import is_utm_easting, system_of, zone_named

HEMISPHERE = {"latitude": r"[NSU]|L[SU]", "longitude": r"[EWO]|B[TB]", "zone": r"[C-X]|north|south"}
_MARKS = r"[°º'′’\"″”]+"  # which a form may print in columns of their own
_PART = re.compile(r"mm?|ss?|d|mnt|dtk|min\w*|men\w*|sec\w*|det\w*|hem\w*|dir\w*|arah|ns|ew|[new]|band")
_AXIS = re.compile(r"lat|latitude|lintang|l[su]|lon|long|lng|longitude|bujur|b[tb]")
_BACKWARDS = (r"\b(det|dtk|sec|s$)|[\"″”]|''", r"\b(men|mnt|min|m$)|['′’]", r"\b(der|drj|deg|d$)|[°º]")
_SAME_DEGREES = 3e-4  # a second of arc, to which one of two spellings may be rounded


def all_match(table: Table, column: int, pattern: str) -> bool:
    cells = [cell for cell in table.text(column) if cell not in ("", "nan")]
    return bool(cells) and all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in cells)


def _is_hemisphere(table: Table, column: int, role: str) -> bool:
    return table.columns[column].dtype.kind != "f" and all_match(
        table, column, rf"(?:{_MARKS} ?)?(?:{HEMISPHERE[role]})"
    )


def _is_whole(table: Table, column: int) -> bool:
    values = table.columns[column]
    if values.dtype.kind == "f" and (values % 1 > 0).any():
        return False
    return all_match(table, column, r"([NSEW] ?)?[-+]?\d{1,3} ?[°º]?")


def _is_backwards(table: Table, columns: Sequence[int]) -> bool:
    """Whether these are headed seconds, minutes and degrees, in that order."""
    names = [f"{table.labels[c]} {table.units[c]}".lower().strip() for c in columns if c < len(table.names)]
    return len(names) == 3 and all(map(re.search, _BACKWARDS, names))


def spread(table: Table, first: int, role: str, taken: Collection[int] = ()) -> list[int]:
    """A column, then those that hold its minutes and seconds, and last its hemisphere."""
    if _is_backwards(table, range(first, first + 3)):
        return [first + 2, first + 1, first]
    headings = [set(re.findall(r"[a-z]+", name)) for name in in_english(table.names)]
    if role != "zone" and first + 1 < len(headings) and _is_hemisphere(table, first, role):
        first += 1
    columns, whole = [first], role != "zone" and _is_whole(table, first)
    for column in range(first + 1, min(first + 8, len(headings))):
        if whole and table.columns[column].dtype.kind != "f" and all_match(table, column, _MARKS):
            continue
        if _is_hemisphere(table, column, role):
            return [*columns, column]
        own = [word for word in headings[column] - headings[first] if not _AXIS.fullmatch(word)]
        if column in taken or not whole or len(columns) == 3 or not all(map(_PART.fullmatch, own)):
            break
        columns.append(column)
    if role != "zone" and first and _is_hemisphere(table, first - 1, role):
        columns.append(first - 1)
    return columns


def spread_degrees(table: Table, columns: Sequence[int], role: str) -> np.ndarray:
    """Signed degrees from one column or from several."""
    columns = columns[::-1] if _is_backwards(table, columns) else columns
    first, *more = columns
    joined, texts = [], [table.text(column) for column in columns] if more else []
    if more:
        texts[0] = table.continued(first, texts[0], np.array([cell[:1].isdigit() for cell in texts[1]]))
    for cells in zip(*texts, strict=True):
        parts = [cell for cell in cells if cell.lower() not in ("", "nan")]
        # Between 0 and -1 degree, a spreadsheet can keep the sign only on the minutes or seconds.
        sign = "-" if any(part.startswith("-") for part in parts) else ""
        joined.append(sign + " ".join(part.lstrip("-") for part in parts) if cells[0] else "")
    values = table.degrees(first, joined)
    if more and (values < -1).any() and ((values > 0) & (values < 1)).any() and not (values >= 1).any():
        raise SfericError(
            f"a {role} of 0 degrees among negative ones may have lost its sign; add a column of hemispheres", table.path
        )
    return values


def note_if_packed(table: Table, north: int, east: int) -> None:
    """Where columns of plain numbers may be dd.mmss, though nothing says so."""
    parts = table.parts[north], table.parts[east]
    headings = " ".join([*(f"{part.label} {part.unit}" for part in parts), *table.preamble[-100:]])
    numbers = [part.values for part in parts if part.values.dtype.kind == "f"]
    if len(numbers) == 2 and may_be_packed(np.concatenate(numbers), headings):
        table.advise(
            "the positions are read as decimal degrees, but all of them also fit dd.mmss; "
            "add (dd.mmss) or (decimal) to both headings"
        )


def stated_system(table: Table, x: np.ndarray, y: np.ndarray) -> str:
    """The one UTM zone that a column of zones, the title or a heading gives for these places; or empty."""
    headings = " ".join((*table.preamble[-100:], *table.labels))
    column, known = table.find("zone", "zona", "utm zone", "zona utm"), np.isfinite(x + y)
    zones = {zone_named(headings)} if column is None else set(table.text(column))
    if len(zones := zones - {""}) != 1 or not known.any() or not is_utm_easting(np.median(x[known])):
        return ""
    try:
        return system_of(zones.pop(), y[known])
    except SfericError:
        return ""


def _agree(table: Table, groups: list[list[int]], role: str) -> bool:
    try:
        first, *others = (spread_degrees(table, group, role) for group in groups)
    except SfericError:
        return False
    return all(np.allclose(first, other, rtol=0, atol=_SAME_DEGREES, equal_nan=True) for other in others)


def best_angle(table: Table, named: Sequence[int], role: str, setting: str, taken: Collection[int] = ()) -> list[int]:
    """The columns of one coordinate, among those `named` for it. Two spellings of one angle are no rivals."""
    groups: dict[int, list[int]] = {}
    for column in named:
        if not any(column in group for group in groups.values()):
            group = spread(table, column, role, taken)
            groups[group[0]] = group
    if len(groups) > 1 and _agree(table, list(groups.values()), role):
        return min(groups.values(), key=lambda group: (len(group), table.columns[group[0]].dtype.kind != "f"))
    return groups[best_column(table, list(groups), role, setting, ask=True)]
