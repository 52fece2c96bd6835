"""The text export of the TEM-FAST 48."""

import re
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.files import head_text, read_text
from mtcore.formats.tdem.gates import MAX_BYTES, as_resistivity, check_sounding, number
from mtcore.sounding import Layout, Sounding
from mtcore.words import plural

_START = re.compile(r"^[ \t]*TEM-FAST\b", re.MULTILINE | re.IGNORECASE)
_COLUMNS = 5  # gate, time in microseconds, V/A, its error, resistivity
_AGREEMENT = 0.02  # decades


def detect(path: Path, head: bytes) -> bool:
    text = head_text(head)
    return bool(_START.search(text)) and "T-LOOP" in text.upper()


def _value(header: str, key: str, path: Path) -> float:
    found = re.search(rf"{key}(?:\s*\(m\))?[\s=]*(\S+)", header, re.IGNORECASE)
    value = number(found[1].replace(",", "."), key, path) if found else 0
    if not 0 < value < 1e5:
        raise SfericError(f"{key} is missing from the header or out of range; add it, or export the file again", path)
    return value


def _gates(lines: list[str], first_line: int, path: Path) -> np.ndarray:
    rows = []
    for place, line in enumerate(lines, first_line):
        if words := line.replace(",", ".").split():
            if len(words) != _COLUMNS:
                raise SfericError(
                    f"line {place} has {plural(len(words), 'value')}, not {_COLUMNS}; copy the file again", path
                )
            rows.append([number(word, f"line {place}", path) for word in words])
    return np.array(rows).reshape(-1, _COLUMNS)


def _sounding(lines: list[str], first_line: int, path: Path) -> Sounding:
    top = next((i for i, line in enumerate(lines) if line.strip().lower().startswith("channel")), None)
    if top is None:
        raise SfericError(f"the sounding at line {first_line} has no table of gates; copy the file again", path)
    header = "\n".join(line for line in lines[:top] if not line.lower().startswith(("place", "comment")))
    side, receiver, turns = (_value(header, key, path) for key in ("T-LOOP", "R-LOOP", "TURN"))
    _, microseconds, voltage, error, stated = _gates(lines[top + 1 :], first_line + top + 1, path).T
    coincident = side == receiver
    scale = receiver**2 * turns ** (2 if coincident else 1)
    with np.errstate(all="ignore"):
        rho, rho_err = as_resistivity(microseconds / 1e6, voltage / scale, error / scale, side**2)
        misfit = np.log10(rho / stated)
    misfit, warnings = misfit[np.isfinite(misfit)], []
    if len(misfit) and abs(np.median(misfit)) > _AGREEMENT:
        warnings.append(
            f"{path}: the voltages give {10 ** np.median(misfit):.3g} times the file's own resistivities, "
            "and are used; check T-LOOP, R-LOOP and TURN"
        )
    name = found[1].strip() if (found := re.search(r"#Set[ \t]*(.*)", header)) else ""
    layout: Layout = "coincident" if coincident else "central"
    sounding = Sounding(
        name or path.stem, microseconds / 1e6, rho, rho_err, (side, side), layout, warnings=(*warnings,)
    )
    return check_sounding(sounding, path)


def read_temfast(path: Path, options: TextOptions | None = None) -> list[Sounding]:
    """The file gives no ramp, and its x and y are on no stated grid, so neither is kept."""
    lines = read_text(path, MAX_BYTES).replace(";", "\t").split("\n")
    starts = [i for i, line in enumerate(lines) if _START.match(line)]
    if not starts:
        raise SfericError("no line starts with TEM-FAST; export the file again", path)
    return [_sounding(lines[a:b], a + 1, path) for a, b in zip(starts, [*starts[1:], len(lines)], strict=True)]
