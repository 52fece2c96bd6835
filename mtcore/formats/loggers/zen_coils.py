"""Calibrations of Zonge coils: rows of frequency, mV/nT and milliradians."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mtcore.formats.files import read_text
from mtcore.formats.loggers.sites import number
from mtcore.response import Response

_MOST_BYTES = 20_000_000
_HARMONICS = (6, 8)


def _response(rows: Sequence[Sequence[float]], source: str) -> Response | None:
    """None for a table whose units are in doubt."""
    table = np.array(rows, float).reshape(-1, 3)
    if len(table) < 3 or not ((table[:, :2] > 1e-9).all() and (np.abs(table) < 1e9).all()):
        return None
    f, millivolts, milliradians = table[np.argsort(table[:, 0])].T
    # Zonge measures at 6 and 8 times the powers of two. That tells hertz from radians a second.
    for hertz in (f, f / (2 * np.pi)):
        octaves = np.log2([hertz, hertz / 3])
        if np.median(np.abs(octaves - np.round(octaves)).min(axis=0)) < 0.01 and 5 < millivolts.max() < 5000:
            return Response(hertz, millivolts * np.exp(1e-3j * milliradians), source=source)
    return None


def _listed(serial: str, path: Path) -> list[list[float]]:
    """An AMTANT.CAL has a heading for each base frequency, and under it a line for each coil."""
    rows, base = [], np.nan
    for words in map(str.split, read_text(path, _MOST_BYTES).split("\n")):
        if len(words) >= 3 and "antenna" in words[0].lower():
            base = number(words[2])
        elif len(words) >= 5 and number(words[0]) == number(serial):
            rows += [[base * n, *map(number, words[at : at + 2])] for n, at in zip(_HARMONICS, (1, 3), strict=True)]
    return rows


def find_response(serial: str, records: str, files: Sequence[Path]) -> tuple[Response | None, Path | None]:
    """In mV/nT: from the first of `files` that lists the coil, which is given too; or else from its Z3D's `records`."""
    for file in files:
        if response := _response(_listed(serial, file), f"{file.name}, coil {serial}"):
            return response, file
    table = re.search(r"CAL\.ANT[^,]*,([^A-DF-Z]*)", records, re.IGNORECASE)
    cells = [cell.split(":") for cell in re.split(r"[,|]", table[1])] if table else []
    return _response([list(map(number, cell)) for cell in cells if len(cell) == 3], f"CAL.ANT of coil {serial}"), None
