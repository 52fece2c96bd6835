"""From a file or a text to a table."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import HEAD_BYTES, TextOptions
from mtcore.formats.files import head_text, read_bytes, text_blocks, text_length
from mtcore.formats.strangers import stranger
from mtcore.formats.table.body import Body, as_text
from mtcore.formats.table.columns import Column, Table
from mtcore.formats.table.factors import with_factors_applied
from mtcore.formats.table.layout import Layout, find_layout, find_text_layout
from mtcore.formats.table.numbers import CellError, parse_numbers, plain_unit, unit_in_cells, without_unit
from mtcore.formats.table.reshaping import with_pairs_parted
from mtcore.formats.table.rows import COMMENT, NUMBERED_NAME, Row, split_rows
from mtcore.formats.table.workbook import SIGNATURES, Sheet, forget_sheets, read_sheets

MAX_COLUMNS = 2000
_HEAD_CHARACTERS, _HEAD_ROWS, _BLOCK_CHARACTERS, _FOOTER_LINES = 65536, 500, 1 << 20, 40
_AXIS = re.compile(r"(?i)bujur|lintang|long?|longitude|lat|latitude|easting|northing|elev\w*|ketinggian")
_PART = re.compile(rf"{_AXIS.pattern}|[xyz1-9]|jam|menit")
_UNIT = re.compile(r"\s*(?:[(\[（［【]([^)\]）］】]*)[)\]）］】]|,\s+(\S+)|\s/\s(\S+))\s*$")


def _is_workbook(path: Path) -> bool:
    """Rather than text. A file that is neither is refused by name."""
    head = read_bytes(path, HEAD_BYTES)
    if error := stranger(path, head):
        raise error
    return head.startswith(SIGNATURES)


def read_table(
    path: Path, options: TextOptions | None = None, wanted: Callable[[Table], bool] | None = None, ragged: bool = False
) -> Table:
    """Read delimited text or a workbook.

    Of several sheets it takes the one that `options` names, or the first that is `wanted`, or the largest.
    `ragged` allows rows of any length, where the format says that they differ only at their ends.
    """
    options = options or TextOptions()
    if _is_workbook(path):
        try:
            return _from_workbook(path, options, wanted)
        finally:
            forget_sheets()
    return _from_text(text_blocks(path, _BLOCK_CHARACTERS), path, options, ragged)


def _note_unread(tables: list[Table], sheets: list[Table]) -> None:
    """Of the other sheets, those that hold about as many columns of numbers as one that is read."""

    def numeric(table: Table) -> int:
        return sum(values.dtype.kind == "f" for values in table.columns)

    fewest, read = max(min(map(numeric, tables)) - 1, 2), {table.sheet for table in tables}
    for other in sheets:
        if other.sheet not in read and numeric(other) >= fewest:
            cure = f"if it is needed, head it like {tables[0].sheet}, or copy its columns there"
            for table in tables:
                table.advise(f"sheet {other.sheet} is not read; {cure}")


def read_tables(path: Path, options: TextOptions, wanted: Callable[[Table], bool]) -> list[Table]:
    """Every visible sheet that is `wanted`. With none, or with a sheet named in `options`, as `read_table` does."""
    if not options.sheet and _is_workbook(path):
        sheets = [sheet for sheet in read_sheets(path) if sheet.visible]
        heads = [(sheet, _from_sheet(sheet, path, options, _HEAD_ROWS)) for sheet in sheets]
        taken = [(sheet, head) for sheet, head in heads if head and wanted(head)]
        if tables := [_from_sheet(sheet, path, options, None) or head for sheet, head in taken]:
            forget_sheets()
            _note_unread(tables, [head for _, head in heads if head])
            return tables
    return [read_table(path, options, wanted)]


def parse_table(text: str, path: Path, options: TextOptions | None = None, ragged: bool = False) -> Table:
    """Read a table from text, such as the data block of a larger file."""

    def blocks(start: int = 0) -> Iterator[str]:
        while start < len(text):
            stop = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
            yield text[start:stop]
            start = stop

    return _from_text(blocks(), path, options or TextOptions(), ragged)


def peek_table(path: Path, head: bytes) -> Table | None:
    """The table in a file's first bytes, for detecting formats; None if they hold none."""
    if stranger(path, head):
        return None
    if not head.startswith(SIGNATURES):
        return _peek_text(path, head)
    try:
        return _from_workbook(path, TextOptions(), None, _HEAD_ROWS)
    except SfericError:
        return None


@functools.lru_cache(8)
def _peek_text(path: Path, head: bytes) -> Table | None:
    if text_length(head) < len(head):
        return None
    text = head_text(head)
    with contextlib.suppress(SfericError):
        whole_lines = text if len(head) < 1024 else text[: text.rfind("\n") + 1]
        return None if "\0" in text else parse_table(whole_lines, path, ragged=True)
    return None


def _tidy(text: str) -> str:
    """Without the no-break spaces between thousands, or the marks of files that were joined."""
    return text if text.isascii() else re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d\d\d(?!\d))|[\ufeff\u200b]", "", text)


def _from_text(blocks: Iterable[str], path: Path, options: TextOptions, ragged: bool) -> Table:
    blocks = map(_tidy, blocks)
    text = next(blocks, "")
    stop = 0
    rows: list[Row] = []
    layout, lines = None, [""]
    while layout is None or (stop < len(text) and len(lines) - layout.first < 2):
        if stop >= len(text):
            raise SfericError("holds no rows of numbers; check that it is the right file", path)
        stop = text.find("\n", 4 * stop + _HEAD_CHARACTERS) + 1
        stop = stop if stop and text.count("\n", stop) > _FOOTER_LINES else len(text)
        lines = text[:stop].split("\n")
        layout, rows = find_text_layout(lines, options.decimal)
    _check(layout, rows, path)
    body = Body(layout, path, options.decimal, ragged)
    rest = filter(None, chain([text[stop:]], blocks))
    held, line = next(rest, ""), len(lines)
    body.add_rows(rows, last=not held, whole=not lines[-1])
    for block in rest:
        if block.count("\n") > _FOOTER_LINES:
            body.add_lines(held, line)
            held, line = "", line + held.count("\n")
        held += block
    if held:
        most, *footer = held.rsplit("\n", _FOOTER_LINES) if held.count("\n") > _FOOTER_LINES else ["", held]
        if most:
            body.add_lines(most + "\n", line)
        line += held.count("\n") - "\n".join(footer).count("\n")
        footer_rows = split_rows("\n".join(footer).split("\n"), layout.delimiter, line)
        body.add_rows(footer_rows, last=True, whole=held.endswith("\n"))
    return _build(body, [line.strip() for line in lines[: layout.first - 1]], options)


def _check(layout: Layout, rows: Sequence[Row], path: Path) -> None:
    if layout.width > MAX_COLUMNS:
        raise SfericError(f"has over the limit of {MAX_COLUMNS} columns; put each sample in a row of its own", path)
    above = [row for row in rows if row.cells and row.line < layout.first][-1:]
    if not layout.header and above and all(re.fullmatch(r"[^\W\d]\S*( ?[(\[].*)?", str(c)) for c in above[0].cells):
        count = len(above[0].cells)
        if layout.delimiter and 1 < count < layout.width and " " not in str(above[0].cells[0]):
            raise SfericError(
                f"line {above[0].line} names {count} columns, but the rows have {layout.width}; "
                "name them all, and save decimal commas with semicolons between the cells",
                path,
            )


def _is_comment(cell: str) -> bool:
    return bool(COMMENT.match(cell)) and not NUMBERED_NAME.fullmatch(cell)


def _from_sheet(sheet: Sheet, path: Path, options: TextOptions, count: int | None) -> Table | None:
    numbered = enumerate(sheet.rows[:count], sheet.top + 1)
    rows = [Row(line, cells, "") for line, cells in numbered if cells.count("") < len(cells)]
    layout = find_layout(rows[:_HEAD_ROWS], "\t")
    if layout is None:
        return None
    _check(layout, [], path)
    body = Body(layout, path, options.decimal, False)
    body.add_rows((row for row in rows if not _is_comment(str(row.cells[0]))), last=True)
    above = [" ".join(str(cell) for cell in row.cells if cell != "") for row in rows if row.line < layout.first]
    return replace(_build(body, above, options), sheet=sheet.name) if body.lines else None


def _from_workbook(
    path: Path, options: TextOptions, wanted: Callable[[Table], bool] | None, count: int | None = None
) -> Table:
    sheets, name = read_sheets(path), options.sheet.strip().lower()
    listed = ", ".join(sheet.name for sheet in sheets)
    chosen = [sheet for sheet in sheets if sheet.name.strip().lower() == name]
    if name and not chosen:
        chosen = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
        if not chosen:
            raise SfericError(f"has no sheet {options.sheet!r}; choose one of {listed}", path, setting="read.sheet")
    chosen = chosen or [sheet for sheet in sheets if sheet.visible]
    heads = [(sheet, table) for sheet in chosen if (table := _from_sheet(sheet, path, options, _HEAD_ROWS))]
    if not heads:
        raise SfericError(
            f"holds no rows of numbers; check the file, or choose a sheet of {listed}", path, setting="read.sheet"
        )
    fitting = [pair for pair in heads if wanted and wanted(pair[1])]
    sheet, head = fitting[0] if fitting else max(heads, key=lambda pair: len(pair[1]) * len(pair[1].parts))
    alike = [pair[0] for pair in fitting or heads if fitting or pair[1].names == head.names]
    sheet = alike[0]
    table = _from_sheet(sheet, path, options, count) or head
    if len(alike) > 1:
        others = ", ".join(other.name for other in alike[1:])
        table.advise(f"sheet {sheet.name} is read, and not {others}; choose the sheet if that is wrong", "read.sheet")
    return table


def _build(body: Body, above: list[str], options: TextOptions) -> Table:
    if not body.lines:
        raise SfericError("holds no rows of numbers; check that it is the right file", body.path)
    layout, parts = body.layout, []
    labels, units = (row or [""] * layout.width for row in (layout.header, layout.units))
    for label, unit, values, written, mark in zip(labels, units, body.columns(), body.written, body.marks, strict=True):
        found = _UNIT.search(label[:200])
        name = re.sub(r"\s+", "_", (label[: found.start()] if found else label).strip(" :").lower())
        unit = (found[found.lastindex or 1] if found else unit.strip("()[]（）［］【】-")).strip()
        if len(name) == 1 and _AXIS.fullmatch(unit):  # X (Bujur)
            name, unit = unit.lower(), ""
        elif found and _PART.fullmatch(unit) and sum(other.startswith(label[: found.start()]) for other in labels) > 1:
            name, unit = f"{name}_{unit.lower()}", ""  # Koordinat (X) beside Koordinat (Y)
        if values.dtype.kind != "f" and (typed := unit_in_cells(written)) and typed[0] == plain_unit(unit or typed[0]):
            with contextlib.suppress(CellError):
                bare = [without_unit(cell, typed[0]) for cell in as_text(values)]
                values, unit = parse_numbers(bare, mark if options.decimal != "auto" else typed[1]), typed[0]
        if label or values.dtype.kind != "f" or not np.isnan(values).all() or any(cell != "" for cell in written):
            parts.append(Column(label, name, unit, values, written, mark))
    table = Table(body.path, tuple(parts), np.concatenate(body.lines), tuple(above), options, body.warnings())
    table = with_pairs_parted(with_factors_applied(replace(table, asides=body.asides)))
    # The index that pandas and R write has no name.
    return table.without_row_numbers() if table.has_header and not table.names[0] else table
