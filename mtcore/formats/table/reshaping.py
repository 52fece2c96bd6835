"""Gives a table one quantity to a column: coordinates that share a cell are parted, and blocks are stacked."""

import re
from dataclasses import replace

import numpy as np

from mtcore.formats.table.body import as_text
from mtcore.formats.table.choice import standing_words
from mtcore.formats.table.columns import Column, Table
from mtcore.formats.table.numbers import MISSING
from mtcore.formats.table.packed_angles import states_packing
from mtcore.formats.table.pairs import Pair, is_beyond_latitude, pair_in
from mtcore.formats.utm import zone_named

_SAMPLE = 20  # cells by which a column is judged
_EAST_FIRST = re.compile(r"(?i)(lon|lng|bujur|\bbt\b|\bx\b).*(lat|lintang|\bl[su]\b|\by\b)")
_NORTH_FIRST = re.compile(r"(?i)(lat|lintang|\bl[su]\b).*(lon|lng|bujur|\bb[tb]\b)")


def _column(label: str, cells: list[str]) -> Column:
    return Column(label, label.lower().replace(" ", "_"), "", np.array(cells, object), cells, "")


def _east_first(table: Table, label: str, pairs: list[Pair]) -> bool:
    """Of pairs that do not say: by their size, or by the heading."""
    if not pairs or any(is_beyond_latitude(pair.east) for pair in pairs):
        return False
    if any(is_beyond_latitude(pair.north) for pair in pairs) or _EAST_FIRST.search(label):
        return True
    if not _NORTH_FIRST.search(label):
        table.advise(f"{label} is read as latitude, then longitude; head it lon, lat if it is the other way round")
    return False


def _parted(table: Table, column: int) -> list[Column]:
    part = table.parts[column]
    sample = [cell for cell in part.written[:_SAMPLE] if isinstance(cell, str) and not MISSING.fullmatch(cell)]
    if not part.label or part.values.dtype.kind == "f" or 2 * sum(bool(pair_in(c)) for c in sample) <= len(sample):
        return [part]
    pairs = []
    for cell in table.text(column):
        unread = "" if MISSING.fullmatch(cell) else f"{cell} (no pair)"  # refused when the column is read
        pairs.append(pair_in(cell) or Pair(unread, unread, True))
    if _east_first(table, part.label, [pair for pair in pairs if not pair.sure]):
        pairs = [pair if pair.sure else Pair(pair.east, pair.north, True) for pair in pairs]
    norths, easts, zones = ([getattr(pair, key) for pair in pairs] for key in ("north", "east", "zone"))
    heading = f"{part.label} {part.unit}"
    if any(zones):
        halves = {"Zone": zones, "Easting": easts, "Northing": norths}
    elif any(pair.metres for pair in pairs):
        halves = {"Zone": [zone] * len(pairs)} if (zone := zone_named(heading)) else {}
        halves |= {"X": easts, "Y": norths}
    else:
        south = " S" if re.search(r"(?i)\b(ls|selatan|south)\b", heading) else ""
        west = " W" if re.search(r"(?i)\b(bb|barat|west)\b", heading) else ""
        form = f" {part.unit or 'dd.mmss'}" if states_packing(heading) else ""
        halves = {f"Latitude{south}{form}": norths, f"Longitude{west}{form}": easts}
    return [_column(" ".join([name, *standing_words(part.label)]), cells) for name, cells in halves.items()]


def with_pairs_parted(table: Table) -> Table:
    """With a column of both coordinates made into one for each."""
    return replace(table, parts=tuple(part for column in range(len(table.parts)) for part in _parted(table, column)))


def _stacked(parts: tuple[Column, ...], kept: np.ndarray) -> Column:
    cells = [cell for part in parts for cell in (*part.written, *part.values[len(part.written) :].tolist())]
    numeric = all(part.values.dtype.kind == "f" for part in parts)
    values = np.concatenate([part.values if numeric else part.values.astype(object) for part in parts])
    written = [cell for cell, keep in zip(cells, kept, strict=True) if keep]
    return replace(parts[0], values=values[kept], written=written)


def one_below_another(table: Table) -> Table:
    """Where the whole header repeats across the page, with the blocks under one header."""
    headings = list(zip(table.names, table.units, strict=True))
    width = next((c for c in range(2, len(headings)) if headings[c] == headings[0]), 0)
    if not table.has_header or not width or headings != (headings[:width] * len(headings))[: len(headings)]:
        return table
    count, short = -(-len(headings) // width), -len(headings) % width
    if short > 1 or (short and width < 4):  # the last block may lack its remarks
        return table
    columns = (*table.parts, *[_column("", [""] * len(table))] * short)
    filled = np.array([[cell != "" for cell in as_text(part.values)] for part in columns])
    kept = filled.reshape(count, width, -1).any(axis=1).ravel()
    table.advise(f"the {count} tables side by side are read as one")
    parts = tuple(_stacked(columns[column::width], kept) for column in range(width))
    return replace(table, parts=parts, lines=np.tile(table.lines, count)[kept])
