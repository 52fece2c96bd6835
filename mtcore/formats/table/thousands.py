"""Tells 1.502 for 1502 from a decimal, column by column, by the range that the quantity can have."""

import contextlib
import re
from typing import NamedTuple

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table.columns import Table
from mtcore.formats.table.doubts import note_unit_in_title
from mtcore.formats.table.numbers import CellError, parse_numbers, without_unit
from mtcore.geography import FOOT

_SHORT = re.compile(r"[1-9]\d{0,2}(?:[.,](\d{1,3}))?")  # a spreadsheet makes 1.48 of 1.480


class Plausible(NamedTuple):
    """The range of a quantity that is written with thousands, and the most by which one survey's values differ."""

    low: float
    high: float
    widest: float = np.inf


ELEVATION_M = Plausible(100, 8850, 2000)
EASTING_M = Plausible(1e5, 9e5)
_LEAP_DECADES = 2
_METRES = {"km": 1000.0, "cm": 0.01} | dict.fromkeys(("ft", "feet", "kaki"), FOOT)
_LENGTH_UNIT = re.compile(rf"(?<![a-z])({'|'.join(_METRES)})(?:md|tvd)?(?![a-z])")


def _in_doubt(cells: list[str]) -> bool:
    """Whether most of the short numbers have three figures after their mark."""
    figures = [len(found[1]) for cell in cells if (found := _SHORT.fullmatch(cell)) and found[1]]
    return 2 * figures.count(3) >= len(figures) > 0


def _note_thousands(table: Table, column: int, cells: list[str], thousands: np.ndarray, row: int) -> None:
    read = f"{table.labels[column] or column + 1} is read in thousands, {cells[row]} as {thousands[row]:.0f}"
    table.advise(f"{read}; give the decimal mark if that is wrong", "read.decimal")


def plausible_numbers(table: Table, column: int, plausible: Plausible) -> np.ndarray:
    """A column's numbers. A decimal mark that the user gave is obeyed."""
    part = table.parts[column]
    typed = [without_unit(cell) if isinstance(cell, str) else f"{cell:.15g}" for cell in part.written]
    if table.options.decimal != "auto" or not _in_doubt(typed):
        return table.numbers(column)
    if part.values.dtype.kind == "f":  # spares a long table its text, where no cell could be thousands
        smallest, largest = np.fmin.reduce(part.values), np.fmax.reduce(part.values)
        if largest <= plausible.high < 1000 * smallest:
            return part.values
    cells = [without_unit(cell) for cell in table.text(column)]
    short = np.array([bool(_SHORT.fullmatch(cell)) for cell in cells])
    try:
        decimals = parse_numbers([c.replace(",", ".") if s else c for c, s in zip(cells, short, strict=True)], ".")
    except CellError:
        return table.numbers(column)
    short &= (decimals % 1 > 0) | (decimals < plausible.low) | np.array([not cell.isdecimal() for cell in cells])
    thousands = np.where(short, np.round(1000 * decimals), decimals)
    known = thousands[np.isfinite(thousands) & (thousands != 0)]
    if known.min() < plausible.low or known.max() > plausible.high:
        return decimals if np.median(thousands[short]) > plausible.high else table.numbers(column)
    with contextlib.suppress(SfericError):
        if np.array_equal(table.numbers(column), thousands, equal_nan=True):  # the other columns say the same
            return thousands
    row = int(short.argmax())
    if short.sum() == len(known) and np.ptp(known) > plausible.widest:
        table.advise(f"{part.label} is read as decimals; if {cells[row]} is {thousands[row]:.0f}, write it so")
        return decimals
    _note_thousands(table, column, cells, thousands, row)
    return thousands


def smooth_numbers(table: Table, column: int) -> np.ndarray:
    """A column that changes gradually from row to row, so that 1.400 after 700 is thousands."""

    def leaps(values: np.ndarray) -> int:
        return int((np.abs(np.diff(np.log10(values[values > 0]))) > _LEAP_DECADES).sum())

    values, cells = table.numbers(column), table.text(column)
    short = np.array([bool(_SHORT.fullmatch(cell)) and not cell.isdecimal() for cell in cells]) & (values < 10)
    thousands = np.where(short, np.round(1000 * values, 6), values)
    if table.options.decimal != "auto" or (values < 1).any() or leaps(thousands) >= leaps(values):
        return values
    _note_thousands(table, column, cells, thousands, int(short.argmax()))
    return thousands


def metres(table: Table, column: int, plausible: Plausible | None = None) -> np.ndarray:
    """A column of lengths, in whatever unit its heading or its cells name. `plausible` settles thousands."""
    found = _LENGTH_UNIT.search(f"{table.labels[column]} {table.units[column]}".lower())
    size = _METRES[found[1]] if found else 1.0
    if not found and plausible not in (None, EASTING_M):
        note_unit_in_title(table, column, "metres", "ft|feet|(?<=dalam )(?:kaki|km)|(?<=in )km")
    if plausible is None or size > 1:
        return size * table.numbers(column)
    in_own_unit = plausible._replace(high=plausible.high / size, widest=plausible.widest / size)
    return size * plausible_numbers(table, column, in_own_unit)
