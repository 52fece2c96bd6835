"""Finds a table's delimiter, its header and its first row of data, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from mtcore.formats.table.headings import in_english
from mtcore.formats.table.numbers import MISSING
from mtcore.formats.table.rows import COMMENT, UNIT, Row, is_value, split, split_rows
from mtcore.formats.table.stacked import with_one_header
from mtcore.formats.table.times import match_time

_DELIMITERS = (";", "\t", ",", "|", None)
_SAMPLE_ROWS = 60
_HEADER_REACH = 12  # rows above the data in which the header is looked for
_COUNTER = re.compile(r"(?i)(no|nr|nomor|num|number|n|fid|index)\.?")
_LABEL = re.compile(r"(?i)id|titik|stasiun|station|sta|point|site")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_NAME_AND_UNIT = re.compile(r'"[^"]*"|[^\s(\[（［【]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]|[（［【][^）］】]*.))?\S*|\S+')


@dataclass(frozen=True)
class Layout:
    """Data start at line `first`. `values` are the columns of numbers, times or angles.

    `header` and `units` are as wide as the table, or empty. Blanks split the column `joined` into date and time.
    """

    delimiter: str | None
    first: int
    width: int
    values: tuple[int, ...]
    header: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    joined: int | None = None
    notes: tuple[str, ...] = ()
    usual: int = 0  # the number of cells in most rows


def _body(rows: Sequence[Row]) -> tuple[int, list[list]]:
    """The usual width of the later rows that hold a value, and those rows."""
    filled = [row.cells for row in rows if any(map(is_value, row.cells))]
    most = max((sum(map(is_value, cells)) for cells in filled[-_SAMPLE_ROWS:]), default=0)
    filled = [cells for cells in filled[-_SAMPLE_ROWS:] if 3 * sum(map(is_value, cells)) > most]
    widths = Counter(len(cells) for cells in filled)
    width = max(widths, key=lambda w: (widths[w], w), default=0)
    return width, [cells for cells in filled if len(cells) == width]


def _is_word(cell: object) -> bool:
    return not is_value(cell) and not MISSING.fullmatch(str(cell))


def _counts_rows(cells: Sequence[object]) -> bool:
    return all(re.fullmatch(r"\d{1,9}(\.0)?", str(c)) for c in cells) and all(
        float(str(b)) == float(str(a)) + 1 for a, b in pairwise(cells)
    )


def _splits(row: Row, delimiter: str | None) -> list[list[str]]:
    """The ways to read a line as a header."""
    if not row.text:
        return [[COMMENT.sub("", str(cell), 1) if i == 0 else str(cell) for i, cell in enumerate(row.cells)]]
    found = COMMENT.match(row.text)
    text = '"' * found[0].count('"') + row.text[found.end() :].lstrip(" ") if found else row.text
    text = re.sub(r"(?i)^(columns?|channels?|fields?)\s*[:=]\s*", "", text)
    if delimiter and (delimiter in text or not found):
        return [split(text, delimiter)]
    words = [word.strip('",;') for word in _NAME_AND_UNIT.findall(re.sub(r"\s+\([^)]*, [^)]*\)\s*$", "", text))]
    others = [_WIDE_GAP.split(text.strip()), split(text, ","), split(text, ";")]
    return [list(filter(None, words)), *others, [text.strip()]]


def _realigned(names: list[str], layout: Layout, body: list[list]) -> list[str]:
    """Where tabs were doubled to line up the header or the rows, each name over its own column."""
    used = [column for column in range(layout.width) if any(cells[column] != "" for cells in body)]
    named = [column for column, name in enumerate(names) if name]
    if layout.delimiter != "\t" or len(names) == layout.width or len(used) != len(named) or not used:
        return names
    if all(len(columns) == columns[-1] - columns[0] + 1 for columns in (used, named)):
        return names
    moved = dict(zip(used, named, strict=True))
    return [names[moved[column]] if column in moved else "" for column in range(layout.width)]


def _starts_with_index(names: list[str], body: list[list]) -> bool:
    """Whether rows with one cell more than the header start with R's row numbers, or else end with the odd cell."""
    if len(body) < 2 or all(cells[-1] == "" for cells in body) or not _counts_rows([cells[0] for cells in body]):
        return False
    second = [cells[1] for cells in body]
    counted_again = _counts_rows(second) and float(second[0]) <= 1
    if _COUNTER.fullmatch(names[0]):
        return counted_again
    return not _LABEL.fullmatch(names[0]) or counted_again or any(map(_is_word, second))


def _names_angles(names: list[str]) -> bool:
    """Each of which may stand over up to four columns."""
    headings = " ".join(in_english(names))
    return all(re.search(rf"\b({axis})\b", headings) for axis in ("lat|latitude|lintang", "long?|longitude|bujur"))


def _fit(names: list[str], layout: Layout, body: list[list]) -> Layout | None:
    """The layout under these names, if they can be its header."""
    names = _realigned(names, layout, body)
    width, filled = layout.width, [name for name in names if name]
    used = sum(any(cells[column] != "" for cells in body) for column in range(width))
    words = [name for name in filled if re.search(r"[^\W\d_]", name) and not is_value(name)]
    if 2 * len(words) <= len(filled) or (2 * len(filled) <= used and names[0] and not _names_angles(filled)):
        return None
    if len(names) == width or (layout.delimiter and len(names) > width):
        return replace(layout, width=len(names), header=tuple(names))
    if len(names) == width - 1:
        for column, (date, clock) in enumerate(pairwise(body[-1]) if layout.delimiter is None else ()):
            if ":" in clock and match_time(f"{date} {clock}"):
                values = tuple(c - (c > column) for c in layout.values if c != column + 1)
                return replace(layout, width=width - 1, values=values, header=tuple(names), joined=column)
        if _starts_with_index(names, body):
            doubt = "the rows have one cell more than the header, so the first is taken as a row number"
            notes = () if width - 1 in layout.values else (f"{doubt}; head every column if that is wrong",)
            return replace(layout, header=("", *names), notes=notes)
    if len(names) < width and max(layout.values) < len(names):  # notes follow the named columns
        return replace(layout, header=(*names, *[""] * (width - len(names))))
    return None


def _is_sparse(row: Row, layout: Layout) -> bool:
    """Whether a row has nothing but values and gaps in the columns of values."""
    return not any(_is_word(row.cells[column]) for column in layout.values if column < len(row.cells))


def _starts_as_data(row: Row, layout: Layout, body: list[list]) -> bool:
    """With a value where the rows have one, or with a numbered name like theirs, as MT00 above MT01."""
    if 0 in layout.values:
        return is_value(row.cells[0])
    own, usual = (re.sub(r"\d+", "1", str(cells[0])) for cells in (row.cells, body[0]))
    return own == usual and "1" in own


def _lined_up(row: Row, below: Row) -> list[list[str]]:
    """The headings of a line whose wide gaps match those of the row below, so that `Nama Titik` is one."""
    names, cells = (_WIDE_GAP.split(each.text.strip()) for each in (row, below))
    return [names] if row.cells and 2 < len(names) == len(cells) < len(row.cells) else []


def _with_header(layout: Layout, above: Sequence[Row], below: Row, body: list[list]) -> Layout:
    units: list[str] = []
    first, fallback = layout.first, layout
    # Rows with most cells empty may be any number. They are data, and do not put the header out of reach.
    end = len(above)
    while end and above[end - 1].cells and _is_sparse(above[end - 1], layout):
        end -= 1
    for row in reversed(above[max(end - _HEADER_REACH, 0) :]):
        ways = ([] if layout.delimiter else _lined_up(row, below)) + _splits(row, layout.delimiter)
        filled = [cell for cell in ways[0] if cell]
        fitting = next(filter(None, (_fit(names, layout, body) for names in ways if any(names))), None)
        if filled and not units and 3 * sum(bool(UNIT.fullmatch(cell)) for cell in filled) > 2 * len(filled):
            units, fallback = ways[0], replace(fitting or layout, first=first)
        elif len(row.cells) == layout.width and _starts_as_data(row, layout, body):
            # With bad cells, a first row of data looks like a header. It is one only if there is none above.
            if fitting and not fallback.header:
                fallback = replace(fitting, first=first)
            first = row.line
        elif fitting:
            fits = len(units) == fitting.width or (units and layout.delimiter)
            padded = (*units, *[""] * fitting.width)[: fitting.width] if fits else ()
            return replace(fitting, first=first, units=padded)
        elif any(map(is_value, found := [row.cells[c] for c in layout.values if c < len(row.cells)])):
            incomplete = layout.delimiter or not any(map(_is_word, found))
            first = row.line if incomplete else first  # under a header, it is a row of data all the same
    return fallback


def find_layout(rows: Sequence[Row], delimiter: str | None) -> Layout | None:
    """None if the rows hold no values."""
    rows = with_one_header(rows, delimiter)
    width, body = _body(rows)
    values = tuple(
        column
        for column in range(width)
        if sum(is_value(cells[column]) for cells in body) > sum(_is_word(cells[column]) for cells in body)
    )
    if not values:
        return None

    def is_data(cells: list) -> bool:
        found = [cells[column] for column in values if column < len(cells)]
        good, words = sum(map(is_value, found)), sum(map(_is_word, found))
        marked = sum(cell != "" for cell in found) - words
        fits = delimiter is not None or len(cells) >= width or (good == len(cells) and 2 * good > width)
        dashes = not good and not any(str(cell).strip("-") for cell in found if not _is_word(cell))
        return fits and not dashes and 2 * marked > len(values) and (bool(delimiter) or good >= len(cells) - width)

    index = next((i for i, row in enumerate(rows) if is_data(row.cells)), None)
    if index is None:
        return None
    top = [str(cell).removesuffix(".0") for cell in rows[index].cells if cell != ""]
    if len(top) > 2 and top == list(map(str, range(len(top)))) and index + 1 < len(rows):  # pandas' own names
        return Layout(delimiter, rows[index + 1].line, width, values)
    layout = _with_header(
        Layout(delimiter, rows[index].line, width, values, usual=width), rows[:index], rows[index], body
    )
    # Facts such as "Elevation, 1250" may pass for data above the real header.
    for later in range(index + 1, min(index + _HEADER_REACH, len(rows) - 1)):
        cells = [cell for cell in rows[later].cells if cell != ""]
        labelled = all(_is_word(row.cells[0]) for row in rows[index:later] if row.cells)
        named = len(cells) > 1 and all(map(_is_word, cells))
        if labelled and named and len(cells) == sum(cell != "" for cell in body[-1]) and not layout.header:
            return find_layout(rows[later:], delimiter) or layout
    return layout


def _digits_in_values(rows: Sequence[Row]) -> int:
    _, body = _body(rows)
    return sum(sum(map(str.isdigit, cell)) for cells in body for cell in cells if is_value(cell))


def find_text_layout(lines: Sequence[str], decimal: str) -> tuple[Layout | None, list[Row]]:
    """The layout and rows under the delimiter that leaves the most digits in whole values."""
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    sample = [line for line in lines if line.strip() and not COMMENT.match(line)][-_SAMPLE_ROWS:]
    present = [d for d in _DELIMITERS if d is None or 2 * sum(d in line for line in sample) >= len(sample)]
    scores = {d: _digits_in_values(list(split_rows(sample, d))) for d in present}
    # A consistent delimiter outranks blanks inside its cells, as in "7 15 00 S" or "Site 12".
    weights = {";": 4.0, "\t": 1.2, ",": 1.2}
    delimiter = stated[1] if stated else max(present, key=lambda d: scores[d] * weights.get(d or "", 1.0))
    rows = list(split_rows(lines, delimiter))
    layout = find_layout(rows, delimiter)
    if delimiter == "," and not stated and decimal != "point" and layout and not layout.header:
        data = [row.text.strip() for row in rows if row.cells and row.line >= layout.first]
        if sum(bool(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", text)) for text in data) > 0.9 * len(data):
            rows = list(split_rows(lines, None))  # one column with decimal commas
            layout = find_layout(rows, None)
    return layout, rows
